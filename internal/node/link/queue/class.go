package queue

import (
	"slices"
	"time"

	"github.com/manet/manet/internal/node/packet"
	"github.com/manet/manet/routing"
)

const (
	// maxFlows is how many flows of one priority a link tells apart. Further flows
	// share the last.
	maxFlows = 64
	// perPacket is about the header of a datagram, so that empty ones cost something.
	perPacket = 32
)

func size(p *packet.Packet) int { return len(p.Payload) + perPacket }

// class holds the packets of one priority. It serves the flow that has sent the
// fewest bytes.
type class struct {
	flows          []flow // only an overloaded one may be empty
	packets, bytes int    // bytes counts headers too
	clock          uint64 // bytes served of the flow that went last
	split          split
}

type flow struct {
	key            flowKey
	head, tail     *packet.Packet
	packets, bytes int
	served         uint64
	meter          meter
}

type flowKey struct {
	source, destination routing.ID
	port                uint16
}

func (f *flow) backlog() int { return f.bytes + f.packets*perPacket }

// ease returns how long the neighbour that feeds f should pause, or zero.
func (f *flow) ease(now time.Duration) time.Duration {
	if f.packets < 2 || f.tail.Previous == 0 {
		return 0
	}
	return min(f.meter.excess(f.backlog(), now-f.head.Queued, now), maxPause)
}

// stale reports whether the head of f should be dropped. Under steady overload
// every head is about to expire, and would use the air only to die on the way. So
// one that has spent its time in this queue makes room for a much fresher one. An
// app that sets a lifetime values freshness, so there an overloaded flow also sheds
// what it took before the overload was plain.
func (f *flow) stale(now time.Duration) bool {
	p := f.head
	left, waited, fresher := p.Expires-now, now-p.Queued, time.Duration(8)
	if p.Timed {
		fresher = 2
	}
	return left <= 0 || waited > left && f.tail.Expires-now > fresher*left ||
		p.Timed && p.Previous == 0 && f.meter.swamped(f.backlog(), waited, now)
}

// flowOf returns the flow of p, which is valid until the flows next change.
func (c *class) flowOf(p *packet.Packet, now time.Duration) *flow {
	key := flowKey{p.Source, p.Destination, p.ToPort}
	if p.OneHop {
		key = flowKey{}
	}
	for i := range c.flows {
		if f := &c.flows[i]; f.key == key || i == maxFlows-1 {
			if f.head == nil {
				f.served = c.clock
			}
			return f
		}
	}
	c.flows = append(c.flows, flow{key: key, served: c.clock, meter: meter{start: now}})
	return &c.flows[len(c.flows)-1]
}

func (c *class) count(f *flow, p *packet.Packet, sign int) {
	f.packets, f.bytes = f.packets+sign, f.bytes+sign*len(p.Payload)
	c.packets, c.bytes = c.packets+sign, c.bytes+sign*size(p)
}

func (c *class) push(f *flow, p *packet.Packet) {
	if f.head == nil {
		f.head = p
	} else {
		f.tail.Next = p
	}
	f.tail = p
	c.count(f, p, 1)
}

func (c *class) pushFront(f *flow, p *packet.Packet) {
	if f.head == nil {
		f.tail = p
	}
	p.Next, f.head = f.head, p
	c.count(f, p, 1)
}

// turn returns the flow to serve, or nil.
func (c *class) turn(pauses []pause, now time.Duration) (best *flow) {
	for i := range c.flows {
		if f := &c.flows[i]; f.head != nil && (best == nil || f.served < best.served) && !paused(pauses, f.head.Destination, now) {
			best = f
		}
	}
	return best
}

func paused(pauses []pause, destination routing.ID, now time.Duration) bool {
	for _, p := range pauses {
		if p.until > now && (p.destination == destination || p.destination == 0) {
			return true
		}
	}
	return false
}

// pop removes the head of f, which is then no longer valid.
func (c *class) pop(f *flow, now time.Duration) *packet.Packet {
	p := f.head
	f.head, p.Next = p.Next, nil
	c.count(f, p, -1)
	if f.head == nil {
		c.tidy(now)
	}
	return p
}

// serve is pop for a packet that is being sent.
func (c *class) serve(f *flow, now time.Duration) *packet.Packet {
	f.served += uint64(size(f.head))
	c.clock = f.served
	f.meter.served += size(f.head)
	return c.pop(f, now)
}

func (c *class) withdraw(f *flow, packets []*packet.Packet, match func(*packet.Packet) bool) []*packet.Packet {
	for at := &f.head; *at != nil; {
		if p := *at; match(p) {
			*at, p.Next = p.Next, nil
			c.count(f, p, -1)
			packets = append(packets, p)
		} else {
			f.tail, at = p, &p.Next
		}
	}
	return packets
}

// tidy forgets the flows that are empty, unless they are overloaded.
func (c *class) tidy(now time.Duration) {
	for i := len(c.flows) - 1; i >= 0; i-- {
		if f := &c.flows[i]; f.head == nil && !f.meter.overloaded(now) {
			c.flows = slices.Delete(c.flows, i, i+1)
		}
	}
}
