package transport

import (
	"bytes"
	"encoding/hex"
	"slices"
	"testing"
)

// deframe feeds stream in pieces of the given size.
func deframe(t testing.TB, stream []byte, piece int) (frames [][]byte, damaged uint64) {
	var d deframer
	for input := range slices.Chunk(stream, piece) {
		damaged += d.feed(input, func(data []byte) { frames = append(frames, bytes.Clone(data)) })
		if len(d.stuffed) > maxStuffed {
			t.Fatalf("holding %d bytes", len(d.stuffed))
		}
	}
	return frames, damaged
}

func framed(data []byte) []byte { return new(framer).frame(data) }

// The CRC-32C of "123456789" is its published check value, e3069283.
func TestFramingIsStable(t *testing.T) {
	if got, want := hex.EncodeToString(framed([]byte("123456789"))), "000e313233343536373839839206e300"; got != want {
		t.Errorf("got %s, want %s", got, want)
	}
}

func TestFramingRoundTripsAtBlockBoundaries(t *testing.T) {
	for _, size := range []int{1, 249, 250, 251, 253, 254, 255, 504, 508, 509, MaxMTU} {
		for _, data := range [][]byte{make([]byte, size), bytes.Repeat([]byte{7}, size), append(bytes.Repeat([]byte{7}, size-1), 0)} {
			stream := framed(data)
			if most := size + 7 + (size+4)/254; len(stream) > most {
				t.Errorf("%d bytes became %d, more than %d", size, len(stream), most)
			}
			if frames, damaged := deframe(t, stream, 100); len(frames) != 1 || !bytes.Equal(frames[0], data) || damaged != 0 {
				t.Errorf("%d bytes came back as %d frames and %d damaged", size, len(frames), damaged)
			}
		}
	}
}

func TestAFlippedBitCostsOneFrame(t *testing.T) {
	hit, next := framed([]byte("first\x00frame")), []byte("second")
	for bit := range 8 * len(hit) {
		stream := slices.Concat(hit, framed(next))
		stream[bit/8] ^= 1 << (bit % 8)
		if frames, damaged := deframe(t, stream, 5); len(frames) != 1 || !bytes.Equal(frames[0], next) || damaged == 0 {
			t.Errorf("bit %d: got %q and %d damaged", bit, frames, damaged)
		}
	}
}

func TestEndlessNoiseIsNotHoarded(t *testing.T) {
	stream := slices.Concat(bytes.Repeat([]byte{0xff}, 5*MaxMTU), framed([]byte("after")))
	for _, piece := range []int{4096, len(stream)} {
		if frames, damaged := deframe(t, stream, piece); len(frames) != 1 || damaged != 1 {
			t.Errorf("got %d frames and %d damaged", len(frames), damaged)
		}
	}
}

// Whatever comes first, and however reads divide it, the next frame is found.
func FuzzDeframer(f *testing.F) {
	f.Add([]byte{}, []byte("x"), uint8(0))
	f.Add([]byte{0xff, 1, 0, 1, 1, 1, 1, 1, 0, 9}, make([]byte, 300), uint8(3))
	f.Add(framed([]byte("whole")), bytes.Repeat([]byte{1}, 254), uint8(200))
	f.Add(framed([]byte("cut short"))[:7], []byte{0}, uint8(1))
	f.Fuzz(func(t *testing.T, noise, data []byte, piece uint8) {
		if len(data) == 0 || len(data) > MaxMTU {
			return
		}
		stream := slices.Concat(noise, framed(data))
		frames, damaged := deframe(t, stream, int(piece)+1)
		if len(frames) == 0 || !bytes.Equal(frames[len(frames)-1], data) {
			t.Fatalf("the frame after the noise was lost: got %x", frames)
		}
		if whole, count := deframe(t, stream, len(stream)); !slices.EqualFunc(frames, whole, bytes.Equal) || count != damaged {
			t.Fatal("the result depends on the size of the reads")
		}
	})
}
