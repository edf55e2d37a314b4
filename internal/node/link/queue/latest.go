package queue

import (
	"bytes"
	"time"

	"github.com/manet/manet/internal/node/packet"
	"github.com/manet/manet/internal/node/wire"
)

// A datagram that replaces another takes its place in the queue. At the back, one
// that is renewed faster than the queue moves would never leave. An Ordered one
// does go to the back, since it must not pass others of its flow.

// Supersede looks for a rival of p, and returns the earlier of the two, which is
// the caller's to drop. placed reports that p is now in the queue.
func (q *Queue) Supersede(p *packet.Packet, pool *packet.Pool, now time.Duration) (loser *packet.Packet, placed bool) {
	for i := range q.classes {
		c := &q.classes[i]
		for j := range c.flows {
			f := &c.flows[j]
			if f.key != (flowKey{p.Source, p.Destination, p.ToPort}) && j < maxFlows-1 {
				continue
			}
			at := &f.head
			for *at != nil && !p.Rivals(*at) {
				at = &(*at).Next
			}
			switch old := *at; {
			case old == nil:
			case !p.Rank().After(old.Rank()):
				old.Inherit(p)
				return p, false
			case p.Ordered || p.Priority != old.Priority || !pool.Admit(p, f.packets-1, f.bytes-len(old.Payload)):
				c.withdraw(f, nil, func(other *packet.Packet) bool { return other == old })
				c.tidy(now)
				return old, false
			default:
				if *at, p.Next, p.Queued, old.Next = p, old.Next, now, nil; f.tail == old {
					f.tail = p
				}
				c.count(f, old, -1)
				c.count(f, p, 1)
				return old, true
			}
		}
	}
	return nil, false
}

// Supersede removes any rival of p that has not begun to leave. The caller knows p to
// be the later. placed reports that a copy of p has its place, and will leave then.
func (q *Broadcasts) Supersede(p *packet.Packet, pieces *uint32, now time.Duration) (leaves time.Duration, found, placed bool) {
	var old packet.Packet
	for i, items := range q.items {
		for rest := items; len(rest) > 0; {
			start := len(items) - len(rest)
			var body []byte
			if body, rest = nextDatagram(rest); body == nil {
				continue
			}
			if _, ok := old.Parse(wire.ItemDatagram, body); !ok || !p.Rivals(&old) {
				continue
			}
			rest, q.items[i] = bytes.Clone(rest), items[:start]
			leaves, _ = q.Leaves(p.Priority, now)
			if placed = !p.Ordered && p.Priority == old.Priority && leaves < p.Expires && len(rest)+start <= maxBroadcastBytes; placed {
				q.Push(p.Priority, p.AppendBroadcast(nil, leaves), pieces)
			}
			q.items[i] = append(q.items[i], rest...)
			return leaves, true, placed
		}
	}
	return 0, false, false
}

// nextDatagram splits off the first item, or all its pieces. body is nil unless that
// is the whole of an app's datagram.
func nextDatagram(items []byte) (body, rest []byte) {
	t, body, rest, _ := wire.NextItem(items)
	if t == wire.ItemDataPiece {
		piece, _ := wire.ParsePiece(t, body)
		if piece.Offset > 0 {
			return nil, rest
		}
		whole := append(make([]byte, 0, piece.Total), piece.Bytes...)
		for len(whole) < piece.Total && len(rest) > 0 {
			t, body, rest, _ = wire.NextItem(rest)
			next, _ := wire.ParsePiece(t, body)
			whole = append(whole, next.Bytes...)
		}
		t, body, _, _ = wire.NextItem(whole)
	}
	if t != wire.ItemDatagram {
		return nil, rest
	}
	return body, rest
}
