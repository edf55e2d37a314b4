package link

import (
	"slices"

	"github.com/manet/manet/internal/wire"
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

// push adds p if there is room. It returns p's flow, if that was waiting already.
func (q *fairQueue) push(p *Packet, pool *Pool) (*flow, bool) {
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
	if !pool.Admit(p, f.packets, f.bytes) {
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
