package wire

import (
	"bytes"
	"encoding/binary"
)

// Datagrams that share a frame mostly differ in a few bytes outside their payloads. An
// ItemDelta gives just those, and names an earlier datagram of the frame for the rest.

// maxBases is how many of a frame's datagrams can be named, from its first on.
const maxBases = 64

// sourceAt is where the source lies in the body of a datagram.
const sourceAt = 3

// Deltas holds the datagrams of one frame. The zero value is ready.
type Deltas struct {
	bases  []base
	bodies []byte // of those that were expanded
}

// base is the body of a datagram, of which the bytes from start to end are the payload.
type base struct {
	body       []byte
	start, end int
}

// Reset starts another frame.
func (d *Deltas) Reset() {
	clear(d.bases)
	d.bases, d.bodies = d.bases[:0], d.bodies[:0]
}

// Note takes the body of the frame's next datagram, whichever way it came.
func (d *Deltas) Note(body []byte) { d.keep(baseOf(body)) }

func (d *Deltas) keep(b base) {
	if len(d.bases) < maxBases {
		d.bases = append(d.bases, b)
	}
}

func baseOf(body []byte) base {
	r := reader{b: body}
	flags := r.u8()
	r.bytes(2 + 4 + 4 + 8)
	r.millis()
	if flags&datagramPorts != 0 {
		r.bytes(4)
	}
	if flags&datagramPath != 0 {
		r.bytes(2 + 4*uint64(r.u8()))
	}
	size := r.uvarint(MaxPayload)
	start := len(body) - len(r.b)
	if r.bytes(size); r.bad {
		return base{}
	}
	return base{body, start, start + int(size)}
}

// at returns the index in the body of the i-th byte outside the payload.
func (b base) at(i int) int {
	if i < b.start {
		return i
	}
	return i + b.end - b.start
}

func (b base) outside() int { return len(b.body) - (b.end - b.start) }

// Shrink appends items to b, with each datagram as a delta where that is shorter.
func (d *Deltas) Shrink(b, items []byte) []byte {
	d.Reset()
	for len(items) > 0 {
		t, body, rest, _ := NextItem(items)
		item := items[:len(items)-len(rest)]
		if items = rest; t != ItemDatagram {
			b = append(b, item...)
			continue
		}
		before, next := len(b), baseOf(body)
		if b = d.appendDelta(b, next); len(b) == before || len(b)-before >= len(item) {
			b = append(b[:before], item...)
		}
		d.keep(next)
	}
	return b
}

// appendDelta appends an ItemDelta for next, if there is a base of its shape. One from the
// same source differs least.
func (d *Deltas) appendDelta(b []byte, next base) []byte {
	index, kin := -1, false
	for i, c := range d.bases {
		if next.body == nil || len(c.body) != len(next.body) || c.start != next.start || c.end != next.end {
			continue
		}
		if same := bytes.Equal(c.body[sourceAt:][:4], next.body[sourceAt:][:4]); same || !kin {
			index, kin = i, same
		}
	}
	if index < 0 {
		return b
	}
	var space [128]byte
	head, from := append(space[:0], byte(index)), d.bases[index]
	head = append(head, make([]byte, (next.outside()+7)/8)...)
	for i := range next.outside() {
		if at := next.at(i); from.body[at] != next.body[at] {
			head[1+i/8] |= 1 << (i % 8)
			head = append(head, next.body[at])
		}
	}
	b = binary.AppendUvarint(append(b, byte(ItemDelta)), uint64(len(head)+next.end-next.start))
	return append(append(b, head...), next.body[next.start:next.end]...)
}

// Expand returns the body of the ItemDatagram that the body of an ItemDelta stands for.
// It is valid until Reset.
func (d *Deltas) Expand(delta []byte) (body []byte, ok bool) {
	r := reader{b: delta}
	index := int(r.u8())
	if r.bad || index >= len(d.bases) || d.bases[index].body == nil {
		return nil, false
	}
	from, start := d.bases[index], len(d.bodies)
	changed := r.bytes(uint64(from.outside()+7) / 8)
	if r.bad || len(r.b) < from.end-from.start {
		return nil, false
	}
	d.bodies = append(d.bodies, from.body...)
	body = d.bodies[start:len(d.bodies):len(d.bodies)]
	for i := 0; i < from.outside() && !r.bad; i++ {
		if changed[i/8]&(1<<(i%8)) != 0 {
			body[from.at(i)] = r.u8()
		}
	}
	if copy(body[from.start:], r.bytes(uint64(from.end-from.start))); r.bad {
		d.bodies = d.bodies[:start]
		return nil, false
	}
	return body, true
}
