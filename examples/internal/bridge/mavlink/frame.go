// Package mavlink reads as much of MAVLink 1 and 2 as a bridge needs: where
// frames end, whom they are for, how urgent they are, and what a vehicle says
// of its position and battery. It never writes or alters a frame.
package mavlink

import (
	"encoding/binary"
	"iter"
)

const (
	startV1, startV2   = 0xfe, 0xfd
	headerV1, headerV2 = 6, 10
	checksumBytes      = 2
	signatureBytes     = 13
	flagSigned         = 0x01
)

// Status says how far a [Frame] can be believed.
type Status uint8

const (
	// Noise is a run of bytes that is no frame: another protocol, a frame cut
	// short, or a frame whose checksum is wrong.
	Noise Status = iota
	// Unknown is shaped like a frame, but its checksum cannot be tested, as
	// that takes a constant for each type of message.
	Unknown
	// Verified is a message of a known type with the right checksum. Its
	// signature, if any, is for the two ends to check.
	Verified
)

// Frame is one piece of a datagram. All but Status is zero unless it is
// [Verified].
type Frame struct {
	// Status says what the piece is.
	Status Status
	// System and Component name the sender.
	System, Component uint8

	id      uint32
	payload payload
}

// Frames splits a datagram. The frames refer to its bytes.
func Frames(datagram []byte) iter.Seq[Frame] {
	return func(yield func(Frame) bool) {
		adrift := false
		for rest := datagram; len(rest) > 0; {
			f, size := firstFrame(rest)
			// After noise any byte may look like a start, and believing its
			// length would skip real frames. Only a checksum ends the doubt.
			if f.Status == Noise || f.Status == Unknown && adrift {
				if !adrift && !yield(Frame{}) {
					return
				}
				adrift, rest = true, rest[1:]
				continue
			}
			if !yield(f) {
				return
			}
			adrift, rest = false, rest[size:]
		}
	}
}

// firstFrame reads the frame at the start of b, and returns its size in bytes.
func firstFrame(b []byte) (f Frame, size int) {
	var header, trailer int
	switch {
	case len(b) >= headerV1 && b[0] == startV1:
		header, trailer = headerV1, checksumBytes
		f = Frame{System: b[3], Component: b[4], id: uint32(b[5])}
	case len(b) >= headerV2 && b[0] == startV2 && b[2]&^flagSigned == 0:
		header, trailer = headerV2, checksumBytes
		if b[2]&flagSigned != 0 {
			trailer += signatureBytes
		}
		f = Frame{System: b[5], Component: b[6], id: binary.LittleEndian.Uint32(b[6:]) >> 8}
	default:
		return Frame{}, 0
	}
	end := header + int(b[1])
	if size = end + trailer; size > len(b) {
		return Frame{}, 0
	}
	m, known := messages[f.id]
	if !known {
		return Frame{Status: Unknown}, size
	}
	if checksum(b[1:end], m.crcExtra) != binary.LittleEndian.Uint16(b[end:]) {
		return Frame{}, 0
	}
	f.Status, f.payload = Verified, b[header:end]
	return f, size
}

// checksum is CRC-16/MCRF4XX over b and then extra.
func checksum(b []byte, extra byte) uint16 {
	crc := uint16(0xffff)
	for _, c := range b {
		crc = crc>>8 ^ crcTable[byte(crc)^c]
	}
	return crc>>8 ^ crcTable[byte(crc)^extra]
}

var crcTable = func() (table [256]uint16) {
	const polynomial = 0x8408 // x^16 + x^12 + x^5 + 1, lowest bit first
	for i := range table {
		crc := uint16(i)
		for range 8 {
			crc = crc>>1 ^ polynomial*(crc&1)
		}
		table[i] = crc
	}
	return table
}()

// payload reads as if zeros followed it, because MAVLink 2 leaves out trailing
// zeros and MAVLink 1 leaves out extension fields.
type payload []byte

func (p payload) uint8(at int) uint8 {
	if at >= len(p) {
		return 0
	}
	return p[at]
}

func (p payload) uint16(at int) uint16 { return uint16(p.uint8(at)) | uint16(p.uint8(at+1))<<8 }

func (p payload) int32(at int) int32 { return int32(p.uint16(at)) | int32(p.uint16(at+2))<<16 }
