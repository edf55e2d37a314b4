package link

import (
	"math"
	"slices"
	"time"

	"github.com/manet/manet/internal/node/wire"
	"github.com/manet/manet/routing"
)

// maxFlows is how many flows of one priority a link tells apart. Further flows
// share the last.
const maxFlows = 64

// fairQueue holds the packets of one priority. It serves the flow that has sent
// the fewest bytes, so each gets an equal share of the link.
type fairQueue struct {
	flows []flow // none is empty
	clock uint64 // bytes served of the flow that went last

	// A packet too large for a frame leaves in pieces, one packet at a time.
	splitting *Packet
	item      []byte
	piece     wire.Piece
}

type flow struct {
	key            flowKey
	head, tail     *Packet
	packets, bytes int
	served         uint64
}

type flowKey struct {
	source, destination routing.ID
	port                uint16
}

func (q *fairQueue) empty() bool { return len(q.flows) == 0 && q.splitting == nil }

// stale reports whether the head of f should be dropped. Under steady overload
// every head is about to expire, and would use the air only to die on the way. So
// one that has spent its time in this queue makes room for a much fresher one.
func (f *flow) stale(now time.Duration) bool {
	p := f.head
	left, fresher := p.Expires-now, time.Duration(8)
	if p.Timed {
		fresher = 2
	}
	return left <= 0 || now-p.queued > left && f.tail.Expires-now > fresher*left
}

// backlogLimit is the most bytes behind which a new datagram of the app's is
// taken: on a slow medium, those that fill half of its lifetime.
func (p *port) backlogLimit(pk *Packet, now time.Duration) int {
	if p.BitsPerSecond == 0 || pk.Previous != 0 || pk.charged > 0 || pk.Control {
		return math.MaxInt
	}
	return int(min((pk.Expires-now).Seconds()/2*float64(p.BitsPerSecond)/8, maxQueueBytes))
}

// push adds p if there is room, and its flow holds at most limit bytes. It
// returns that flow, if it was waiting already.
func (q *fairQueue) push(p *Packet, pool *Pool, limit int) (*flow, bool) {
	key := flowKey{p.Source, p.Destination, p.ToPort}
	if p.OneHop {
		key = flowKey{}
	}
	i := slices.IndexFunc(q.flows, func(f flow) bool { return f.key == key })
	if i < 0 && len(q.flows) == maxFlows {
		i = maxFlows - 1
	}
	if i < 0 {
		if !pool.Admit(p, 0, 0) {
			return nil, false
		}
		q.flows = append(q.flows, flow{key: key, head: p, tail: p, packets: 1, bytes: len(p.Payload), served: q.clock})
		return nil, true
	}
	f := &q.flows[i]
	if f.bytes > limit || !pool.Admit(p, f.packets, f.bytes) {
		return f, false
	}
	f.tail.next, f.tail = p, p
	f.packets++
	f.bytes += len(p.Payload)
	return f, true
}

// turn returns the index of the flow to serve. The queue has one.
func (q *fairQueue) turn() int {
	best := 0
	for i := range q.flows {
		if q.flows[i].served < q.flows[best].served {
			best = i
		}
	}
	return best
}

// pop removes the head of flow i.
func (q *fairQueue) pop(i int) *Packet {
	const perPacket = 32 // so that empty datagrams cost something
	f := &q.flows[i]
	p := f.head
	f.head, p.next = p.next, nil
	f.packets--
	f.bytes -= len(p.Payload)
	f.served += uint64(len(p.Payload) + perPacket)
	q.clock = f.served
	if f.head == nil {
		q.flows = slices.Delete(q.flows, i, i+1)
	}
	return p
}

// drain appends the packets that have not begun to leave, and removes them.
func (q *fairQueue) drain(packets []*Packet) []*Packet {
	for len(q.flows) > 0 {
		packets = append(packets, q.pop(q.turn()))
	}
	return packets
}
