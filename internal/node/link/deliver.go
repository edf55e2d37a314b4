package link

import (
	"time"

	"github.com/manet/manet/internal/node/packet"
	"github.com/manet/manet/internal/node/stats"
	"github.com/manet/manet/internal/node/wire"
)

// arrival is how an item came.
type arrival struct {
	from      *peer
	up        bool // its sender is a neighbour
	released  bool // it is of the first release
	broadcast bool
	counter   uint64        // of its frame
	age       time.Duration // since its frame was first sent
	transit   time.Duration // the least that a frame takes
}

// deliver passes up an item that is not the link layer's own. It reports whether
// the item was well formed.
func (r *framer) deliver(t wire.ItemType, body []byte, a arrival) bool {
	if t == wire.ItemDataPiece || t == wire.ItemControlPiece {
		piece, ok := wire.ParsePiece(t, body)
		if !ok {
			return false
		}
		var item []byte
		if item, a.age = r.join(a.from, piece, a.age); item == nil {
			return true
		}
		if t, body, _, ok = wire.NextItem(item); !ok {
			return false
		}
	}
	switch t {
	case wire.ItemControl, wire.ItemControlCopy:
		c, ok := wire.ParseControl(body)
		if ok && !a.up {
			r.discard(stats.Unconfirmed) // bases see only links that work both ways
		} else if ok {
			r.Upper.Control(a.from.key.ID, c, a.broadcast || t == wire.ItemControlCopy)
		}
		return ok
	case wire.ItemDatagram, wire.ItemRouted:
		p := r.parsePacket(t, body)
		if p != nil {
			spent := r.timeOnHop(p, len(body), a)
			p.Sent, p.Expires, p.Transit = p.Sent-spent, p.Expires-spent, 0
			p.Stamped = p.Stamped || p.Timed // if an older node left that out, the hops from here can be timed
			p.Previous, p.Here = a.from.key.ID, r.ID
			if p.Destination == 0 && len(p.Path) > 0 && a.released {
				a.from.covers.TakeIDs(p.Path, r.now())
			}
			r.Upper.Arrive(p)
		}
		return p != nil
	default:
		r.discard(stats.Unknown)
		return true
	}
}

func (r *framer) parsePacket(t wire.ItemType, body []byte) *packet.Packet {
	p := r.Pool.Get()
	lifetime, ok := p.Parse(t, body)
	if !ok {
		r.Pool.Put(p)
		return nil
	}
	span := p.Span
	if !p.Stamped && !p.Timed {
		span = wire.DefaultLifetime
	}
	p.Arrived, p.Expires = r.now(), r.now()+lifetime
	p.Sent = min(p.Expires-span, r.now())
	return p
}

// packetsIn returns the datagrams that are whole among items.
func (r *framer) packetsIn(items []byte) (packets []*packet.Packet) {
	for len(items) > 0 {
		t, body, rest, _ := wire.NextItem(items)
		items = rest
		if t != wire.ItemDatagram && t != wire.ItemRouted {
			continue
		}
		if p := r.parsePacket(t, body); p != nil {
			packets = append(packets, p)
		}
	}
	return packets
}

func (r *framer) overhear(in *received, items []byte) {
	for _, p := range r.packetsIn(items) {
		p.Previous, p.Here = in.From.ID, in.To.ID
		r.Upper.Overhear(p)
	}
}
