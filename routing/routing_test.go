package routing

import (
	"bytes"
	"reflect"
	"runtime"
	"slices"
	"testing"
	"time"

	"pgregory.net/rapid"

	"github.com/manet/manet/transport"
)

type older struct {
	Node ID
	Path []ID
}

type newer struct {
	Node  ID
	Path  []ID
	Extra []older
	Note  []byte
}

func TestBodiesOfOtherVersionsDecode(t *testing.T) {
	full := newer{7, []ID{1, 2}, []older{{Node: 3}}, []byte("x")}
	if got, err := Decode[older](Encode(&full)); err != nil || !reflect.DeepEqual(got, older{7, []ID{1, 2}}) {
		t.Errorf("a longer body gave %+v, %v", got, err)
	}
	body := Encode(&full)
	got, err := Decode[newer](body)
	if clear(body); err != nil || !reflect.DeepEqual(got, full) {
		t.Errorf("the same body gave %+v, %v", got, err)
	}
	if got, err := Decode[newer](Encode(&older{Node: 9})); err != nil || !reflect.DeepEqual(got, newer{Node: 9}) {
		t.Errorf("a shorter body gave %+v, %v", got, err)
	}
}

func TestHostileBodiesAreRefusedCheaply(t *testing.T) {
	var before, after runtime.MemStats
	runtime.ReadMemStats(&before)
	for name, body := range map[string][]byte{
		"empty":      nil,
		"no array":   {0x07},
		"long list":  {0x92, 1, 0xdd, 0x7f, 0xff, 0xff, 0xff},
		"long bytes": {0x94, 1, 0xc0, 0xc0, 0xc6, 0x7f, 0xff, 0xff, 0xff},
		"deep":       bytes.Repeat([]byte{0xdc, 0x01, 0x00}, 466),
		"wrong type": {0x91, 0xa1, 'x'},
		"overflow":   {0x91, 0xcf, 1, 0, 0, 0, 0, 0, 0, 0},
	} {
		if got, err := Decode[newer](body); err == nil {
			t.Errorf("%s: decoded as %+v", name, got)
		}
	}
	if runtime.ReadMemStats(&after); after.TotalAlloc-before.TotalAlloc > 1<<20 {
		t.Errorf("allocated %d bytes", after.TotalAlloc-before.TotalAlloc)
	}
}

func FuzzDecode(f *testing.F) {
	f.Add(Encode(&newer{7, []ID{1, 1 << 31}, []older{{Node: 3}}, []byte("x")}))
	f.Fuzz(func(t *testing.T, body []byte) {
		v, err := Decode[newer](body)
		if err != nil {
			return
		}
		again, err := Decode[newer](Encode(&v))
		if err != nil || !bytes.Equal(Encode(&again), Encode(&v)) || len(v.Path)+len(v.Extra)+len(v.Note) > len(body) {
			t.Fatalf("%x gave %+v, then %+v, %v", body, v, again, err)
		}
	})
}

func TestPinnedPathNeverRepeatsANode(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		d := Datagram{Here: 1}
		for _, ahead := range rapid.SliceOfN(rapid.SliceOfN(rapid.Map(rapid.Uint32Range(1, 12), func(v uint32) ID { return ID(v) }), 1, 8), 1, 6).Draw(t, "pins") {
			last := ahead[len(ahead)-1]
			if d.Pin(ahead) != (last != d.Here) {
				t.Fatalf("Pin(%v) at %d", ahead, d.Here)
			} else if last == d.Here {
				continue
			}
			if d.Path[d.At] != d.Here || d.Path[len(d.Path)-1] != last || len(slices.Compact(slices.Sorted(slices.Values(d.Path)))) != len(d.Path) {
				t.Fatalf("path %v at index %d", d.Path, d.At)
			}
			d.Here = d.Ahead()[0]
			d.At++
		}
	})
}

func TestLinkLifetime(t *testing.T) {
	at := func(x, vx, vy float64) transport.Telemetry {
		return transport.Telemetry{
			Position: transport.Vector{X: x}, Velocity: transport.Vector{X: vx, Y: vy}, Range: 250, HasPosition: true, HasVelocity: true,
		}
	}
	for other, want := range map[transport.Telemetry]time.Duration{
		at(150, 10, 0): 10 * time.Second, at(150, -10, 0): 40 * time.Second, at(150, 0, 10): 20 * time.Second,
		at(150, 0, 0): time.Hour, at(300, -10, 0): 0,
	} {
		if got, ok := LinkLifetime(at(0, 0, 0), other); !ok || got != want {
			t.Errorf("%+v: got %v, want %v", other, got, want)
		}
	}
	earth := at(1, 0, 0)
	earth.EarthCentred = true
	if _, ok := LinkLifetime(at(0, 0, 0), earth); ok {
		t.Error("readings on different axes were compared")
	}
}
