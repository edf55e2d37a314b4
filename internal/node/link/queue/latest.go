package queue

import (
	"time"

	"github.com/manet/manet/internal/node/packet"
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
