package wire

import (
	"encoding/binary"
	"math"
)

// Load follows the fleet broadcasts in a frame.
type Load struct {
	Frames uint8   // counts the sender's frames that hold any
	Rate   float64 // the bytes a second that all such frames take where the sender is
}

// loadUnit is the step of a Load's Rate.
const loadUnit = 16

// MaxLoad is the largest size of a Load item.
const MaxLoad = 2 + 1 + 4

// Append appends the item to b.
func (l Load) Append(b []byte) []byte {
	var space [MaxLoad]byte
	return appendItem(b, ItemLoad, binary.AppendUvarint(append(space[:0], l.Frames), uint64(min(l.Rate/loadUnit, 1<<28-1))), nil)
}

// ParseLoad decodes the body of an ItemLoad.
func ParseLoad(body []byte) (Load, bool) {
	r := reader{b: body}
	l := Load{Frames: r.u8(), Rate: float64(r.uvarint(math.MaxUint32)) * loadUnit}
	return l, !r.bad
}

// Probe times a broadcast frame. The station that it names returns it at once by unicast.
type Probe struct {
	For   Station
	Token uint16
}

// ProbeSize is the size of a Probe item.
const ProbeSize = 9

// Append appends the item to b.
func (p Probe) Append(b []byte) []byte {
	var space [ProbeSize]byte
	head := append(be.AppendUint32(space[:0], uint32(p.For.ID)), p.For.Radio)
	return appendItem(b, ItemProbe, be.AppendUint16(head, p.Token), nil)
}

// ParseProbe decodes the body of an ItemProbe.
func ParseProbe(body []byte) (Probe, bool) {
	r := reader{b: body}
	p := Probe{For: Station{r.id(), r.u8() & 7}, Token: r.u16()}
	return p, !r.bad
}
