package mesh

import (
	"maps"
	"slices"
	"time"

	"github.com/manet/manet/transport"
)

// The requests and the queue are Linux's. The jitter and the lifetime are ns-3's.
const (
	arpRequests = 3
	arpInterval = time.Second
	arpQueue    = 101 // frames for each address
	arpJitter   = 10 * time.Millisecond
	arpLifetime = 120 * time.Second
)

// arpKind marks the packets of ARP. They have no data, because ARP's message is
// exactly as long as the UDP and IPv4 headers that every packet is charged for.
type arpKind uint8

const (
	notARP arpKind = iota
	arpRequest
	arpReply
)

// arpCache is the addresses that a station has resolved, and those it is asking for.
type arpCache struct {
	heard   map[transport.Addr]time.Duration // when each resolved one last was
	queries []*arpQuery
	retry   timer // serves all the queries, as in ns-3
}

type arpQuery struct {
	address  transport.Addr
	waiting  []*packet
	requests int
	first    timer
}

// confirm keeps a resolved address alive when a frame comes from it.
func (c *arpCache) confirm(a transport.Addr, now time.Duration) {
	if c.knows(a, now) {
		c.heard[a] = now
	}
}

func (c *arpCache) knows(a transport.Addr, now time.Duration) bool {
	at, ok := c.heard[a]
	return ok && now-at <= arpLifetime
}

// learn adds an address. A cache that is full of live ones starts afresh.
func (c *arpCache) learn(a transport.Addr, now time.Duration) {
	if len(c.heard) >= maxLinks {
		maps.DeleteFunc(c.heard, func(_ transport.Addr, at time.Duration) bool { return now-at > arpLifetime })
	}
	if c.heard == nil || len(c.heard) >= maxLinks {
		c.heard = map[transport.Addr]time.Duration{}
	}
	c.heard[a] = now
}

// find returns the index of the query for an address, or -1.
func (c *arpCache) find(a transport.Addr) int {
	return slices.IndexFunc(c.queries, func(q *arpQuery) bool { return q.address == a })
}

// resolve reports whether a unicast may go now. If not, it holds or drops it.
func (c *channel) resolve(p *packet) bool {
	s, m := p.sender, c.mesh
	if s.arp.knows(p.to, m.now()) {
		return true
	}
	i := s.arp.find(p.to)
	if i < 0 && len(s.arp.queries) < maxLinks {
		i = len(s.arp.queries)
		q := &arpQuery{address: p.to, requests: 1}
		q.first.fire = func() { c.sendARP(s, arpRequest, q.address) }
		m.timers.set(&q.first, m.now()+time.Duration(m.rand.Int64N(int64(arpJitter))))
		if i == 0 && !s.arp.retry.running() {
			m.timers.set(&s.arp.retry, m.now()+arpInterval)
		}
		s.arp.queries = append(s.arp.queries, q)
	}
	if i < 0 || len(s.arp.queries[i].waiting) >= arpQueue {
		m.shed(p, QueueFull)
		return false
	}
	p.holders++
	s.arp.queries[i].waiting = append(s.arp.queries[i].waiting, p)
	return false
}

// askAgain repeats each of a station's queries, or gives it up.
func (c *channel) askAgain(s *station) {
	m := c.mesh
	s.arp.queries = slices.DeleteFunc(s.arp.queries, func(q *arpQuery) bool {
		if q.requests++; q.requests <= arpRequests {
			c.sendARP(s, arpRequest, q.address)
			return false
		}
		for _, p := range q.waiting {
			m.drop(p, Unresolved)
			m.fail(p)
			m.release(p)
		}
		return true
	})
	if len(s.arp.queries) > 0 {
		m.timers.set(&s.arp.retry, m.now()+arpInterval)
	}
}

// sendARP asks everyone for an address, or replies to one.
func (c *channel) sendARP(s *station, kind arpKind, a transport.Addr) {
	var f transport.Frame
	if kind == arpReply {
		f.Peer = a
	}
	p := s.newPacket(f)
	p.arp, p.wanted = kind, a
	c.enqueue(p)
	c.mesh.release(p)
}

func (c *channel) hearARP(p *packet, s *station) {
	if p.wanted != (transport.Addr{Station: s.address}) {
		return
	}
	switch i := s.arp.find(p.from); {
	case p.arp == arpRequest:
		if i < 0 {
			s.arp.learn(p.from, c.mesh.now())
		}
		c.sendARP(s, arpReply, p.from)
	case i >= 0:
		q := s.arp.queries[i]
		s.arp.queries = slices.Delete(s.arp.queries, i, i+1)
		s.arp.learn(p.from, c.mesh.now())
		c.mesh.timers.stop(&q.first)
		for _, held := range q.waiting {
			c.enqueue(held)
			c.mesh.release(held)
		}
	}
}
