package aodv

import (
	"slices"
	"time"

	"github.com/manet/manet/routing"
)

// Every request carries a new number, so its first copy takes over the route to
// its origin. Copies race, and a flow to a node that floods often would flap
// between equal paths. So a request that would move a busy route, and make it no
// shorter, is parked until the copy from the present next hop has had its chance.

const (
	parkTime  = 3 * jitter
	maxParked = 32
)

type parking struct {
	queue []parked // in order of arrival
	timer routing.Timer
}

type parked struct {
	request
	from  routing.ID
	trail *trail
	until time.Duration
}

// leavesRouteAlone reports whether this copy of q may be processed at once.
func (r *router) leavesRouteAlone(from routing.ID, q request) bool {
	e := r.lookup(q.Origin)
	return !e.valid() || e.busy <= r.host.Now() || e.via[0].id == from || int(q.Hops)+1 < e.hops
}

// park reports whether it has put the first copy of q aside.
func (r *router) park(from routing.ID, q request, t *trail) bool {
	p := &r.parking
	if r.plain || len(p.queue) == maxParked || r.leavesRouteAlone(from, q) {
		return false
	}
	t.parked = true
	if p.queue = append(p.queue, parked{q, from, t, r.host.Now() + parkTime}); len(p.queue) == 1 {
		p.timer.Reset(parkTime)
	}
	return true
}

// unpark processes the oldest parked copy, or learns what it can from it if
// another has been processed meanwhile.
func (r *router) unpark() {
	p := &r.parking
	head := p.queue[0]
	if p.queue = slices.Delete(p.queue, 0, 1); len(p.queue) > 0 {
		p.timer.Reset(p.queue[0].until - r.host.Now())
	}
	switch {
	case head.from == 0:
	case head.trail.parked:
		r.process(head.from, head.request, head.trail)
	case !head.trail.refused:
		r.onCopy(head.from, head.request, head.trail)
	}
}

// forget voids the copies from a neighbour that has gone. It may come back
// restarted, and then no longer has the route that they offer.
func (p *parking) forget(id routing.ID) {
	for i := range p.queue {
		if p.queue[i].from == id {
			p.queue[i].from = 0
		}
	}
}
