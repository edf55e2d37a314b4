package wire

import (
	"encoding/binary"
	"time"

	"github.com/manet/manet/routing"
)

const (
	// MaxPayload is the largest payload of a datagram.
	MaxPayload = 64 << 10
	// DefaultLifetime is what an app's datagram starts with unless it is Timed, so
	// what is left of it shows the age of one that has no Trailer.
	DefaultLifetime = 30 * time.Second
	// MaxLifetime bounds how long a datagram may be on its way.
	MaxLifetime = 5 * time.Minute
	// MaxCover is the most nodes that a fleet broadcast lists as covered.
	MaxCover = 255
)

// Priority orders the datagrams that wait for a link. Lower goes first.
type Priority uint8

// The priorities.
const (
	PriorityControl Priority = iota
	PriorityCommand
	PriorityNormal
	PriorityBulk
	Priorities = 4
)

// Datagram travels over several hops. With no Destination it is a fleet
// broadcast, and its Path lists the nodes that the last transmission covered.
// In a control message the two ports hold the Channel and the Kind.
type Datagram struct {
	routing.Datagram
	TTL              int // hops left
	Priority         Priority
	FromPort, ToPort uint16
	Confirm          bool // the destination sends a receipt
	Timed            bool // the app chose the lifetime, so it holds in the inbox too
	Record           bool // each node that it reaches appends its ID to the payload
	Strict           bool // it is dropped, not routed again, if its path breaks
	Payload          []byte
	Trailer          // of an app's datagram only
}

const (
	datagramConfirm = 1 << (iota + 2) // the two low bits are the priority
	datagramTimed
	datagramRecord
	datagramPorts
	datagramPath
	datagramStrict
)

// Append appends the item to b, with the lifetime that is left.
func (d *Datagram) Append(b []byte, lifetime time.Duration) []byte {
	var space [40]byte
	head := space[:0]
	if len(d.Path) > 0 {
		head = make([]byte, 0, len(space)+4*routing.MaxPath) // on the stack too, but dearer to clear
	}
	head = append(head, byte(d.Priority), byte(d.TTL), byte(min(d.Hops, 255)))
	head = be.AppendUint32(be.AppendUint32(head, uint32(d.Source)), uint32(d.Destination))
	head = appendMillis(be.AppendUint64(head, d.Serial), lifetime)
	if d.Confirm {
		head[0] |= datagramConfirm
	}
	if d.Timed {
		head[0] |= datagramTimed
	}
	if d.Record {
		head[0] |= datagramRecord
	}
	if d.Strict {
		head[0] |= datagramStrict
	}
	if d.FromPort != 0 || d.ToPort != 0 {
		head[0] |= datagramPorts
		head = be.AppendUint16(be.AppendUint16(head, d.FromPort), d.ToPort)
	}
	if len(d.Path) > 0 {
		head[0] |= datagramPath
		head = append(head, byte(len(d.Path)), byte(d.At), byte(min(d.Salvages, 255)))
		for _, id := range d.Path {
			head = be.AppendUint32(head, uint32(id))
		}
	}
	head = binary.AppendUvarint(head, uint64(len(d.Payload)))
	if d.Control {
		return appendItem(b, ItemRouted, head, d.Payload)
	}
	if !d.Stamped {
		return appendItem(b, ItemDatagram, head, d.Payload)
	}
	trailer := d.appendTrailer(make([]byte, 0, maxTrailer))
	b = binary.AppendUvarint(append(b, byte(ItemDatagram)), uint64(len(head)+len(d.Payload)+len(trailer)))
	return append(append(append(b, head...), d.Payload...), trailer...)
}

// IsOriginal reports whether the body of an ItemDatagram is on its first hop.
func IsOriginal(body []byte) bool { return len(body) > 2 && body[2] == 0 }

// Parse decodes the body of an ItemDatagram or an ItemRouted into d, and copies
// the path and the payload into the slices that d already has.
func (d *Datagram) Parse(t ItemType, body []byte) (lifetime time.Duration, ok bool) {
	r := reader{b: body}
	flags := r.u8()
	path, payload := d.Path[:0], d.Payload[:0]
	*d = Datagram{
		Priority: Priority(flags & 3), TTL: int(r.u8()),
		Confirm: flags&datagramConfirm != 0, Timed: flags&datagramTimed != 0, Record: flags&datagramRecord != 0,
		Strict: flags&datagramStrict != 0,
	}
	d.Control, d.Hops = t == ItemRouted, int(r.u8())
	d.Source, d.Destination, d.Serial = r.id(), r.id(), r.u64()
	lifetime = min(r.millis(), MaxLifetime)
	if flags&datagramPorts != 0 {
		d.FromPort, d.ToPort = r.u16(), r.u16()
	}
	if flags&datagramPath != 0 {
		count := r.u8()
		d.At, d.Salvages = int(r.u8()), int(r.u8())
		for range count {
			path = append(path, r.id())
		}
	}
	d.Path = path
	d.Payload = append(payload, r.bytes(r.uvarint(MaxPayload))...)
	if d.Size = len(d.Payload); !d.Control {
		d.parseTrailer(&r)
	}
	return lifetime, !r.bad && d.Source != 0 && d.At < max(len(path), 1)
}
