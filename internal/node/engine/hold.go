package engine

import (
	"slices"
	"time"

	"github.com/manet/manet/internal/node/packet"
	"github.com/manet/manet/internal/node/stats"
	"github.com/manet/manet/internal/node/wire"
	"github.com/manet/manet/routing"
)

const (
	maxHeldDestinations = 512
	// heldBacklog is the queue at which the neighbour that feeds it is paused.
	heldBacklog = 128
	retryPeriod = 250 * time.Millisecond
)

// heldQueue is the datagrams that wait for a route to one destination.
type heldQueue struct {
	packets []*packet.Packet
	flows   map[heldFlow]heldSize // each has limits of its own
}

type heldFlow struct {
	source   routing.ID
	port     uint16
	priority wire.Priority
}

type heldSize struct{ packets, bytes int }

func heldFlowOf(p *packet.Packet) heldFlow { return heldFlow{p.Source, p.ToPort, p.Priority} }

// enqueue adds p to q. If it returns a reason, p is still the caller's.
func (e *Engine) enqueue(q *heldQueue, p *packet.Packet) stats.Reason {
	if p.Latest && !e.supersedeHeld(q, p) {
		return stats.Superseded
	}
	flow := heldFlowOf(p)
	size := q.flows[flow]
	if !e.pool.Admit(p, size.packets, size.bytes) {
		return stats.QueueFull
	}
	if q.flows == nil {
		q.flows = map[heldFlow]heldSize{}
	}
	q.packets, q.flows[flow] = append(q.packets, p), heldSize{size.packets + 1, size.bytes + len(p.Payload)}
	return ""
}

// supersedeHeld drops the rival of p from q. It reports false if that is the later.
func (e *Engine) supersedeHeld(q *heldQueue, p *packet.Packet) bool {
	i := slices.IndexFunc(q.packets, p.Rivals)
	if i < 0 {
		return true
	}
	old := q.packets[i]
	if !p.Rank().After(old.Rank()) {
		old.Inherit(p)
		return false
	}
	p.Inherit(old)
	size := q.flows[heldFlowOf(old)]
	q.packets, q.flows[heldFlowOf(old)] = slices.Delete(q.packets, i, i+1), heldSize{size.packets - 1, size.bytes - len(old.Payload)}
	e.drop(old, stats.Superseded)
	e.pool.Admit(p, 0, 0) // in its room, so that a refusal cannot lose both
	return true
}

func (e *Engine) hold(p *packet.Packet) stats.Reason {
	q, ok := e.held.Get(p.Destination)
	if !ok {
		q = &heldQueue{}
	}
	if !ok && e.held.Full() {
		return stats.QueueFull
	}
	if why := e.enqueue(q, p); why != "" {
		return why
	}
	if len(q.packets) > heldBacklog && p.Waited == 0 {
		e.link.Pause(p.Previous, p.Destination, retryPeriod)
	}
	e.held.Put(p.Destination, q)
	e.retry.Within(retryPeriod)
	return ""
}

func (e *Engine) wakeLater(dst routing.ID) {
	_, waits := e.held.Get(dst)
	if dst == 0 {
		waits = e.held.Len()+e.anycast.searches.Len() > 0
	}
	if waits && len(e.woken) < maxDeferred {
		e.woken = append(e.woken, dst)
	}
}

// wake routes again what is held for dst, or everything for zero.
func (e *Engine) wake(dst routing.ID) {
	if dst == 0 {
		for _, dst := range e.held.Keys() {
			e.wake(dst)
		}
		e.wakeAnycasts()
		return
	}
	q, ok := e.held.Get(dst)
	if !ok {
		return
	}
	e.held.Delete(dst)
	// Datagrams that came back from a broken link are older than those held since.
	slices.SortStableFunc(q.packets, func(a, b *packet.Packet) int { return int(min(max(a.Arrived-b.Arrived, -1), 1)) })
	for _, p := range q.packets {
		switch {
		case p.Expires <= e.Now():
			e.drop(p, stats.NoRoute)
		case p.Seeking && e.providerChanged(p):
			e.seekAgain(p)
		default:
			e.forward(p)
		}
	}
}
