package gradient

import (
	"slices"

	"github.com/manet/manet/routing"
)

// candidate is an offer with the hop to its neighbour added.
type candidate struct {
	distance
	via      *neighbour
	theirs   int // the metric that it offered
	total    int // ours, less the margin if it is in use
	feasible bool
}

// rank appends the live offers, best first.
func (r *router) rank(list []candidate, d *destination) []candidate {
	now := r.host.Now()
	add := func(via *neighbour, dist distance, feasible bool) {
		c := candidate{distance: dist, via: via, theirs: dist.Metric, feasible: feasible}
		c.Metric, c.Hops = c.Metric+r.price(via), c.Hops+1
		if c.total = c.Metric; via.id == d.next {
			c.total -= margin
		}
		if c.Metric < unreachable && c.Hops <= maxHops {
			list = append(list, c)
		}
	}
	if direct := r.neighbours[d.id]; direct != nil {
		add(direct, distance{Stamp: d.newest}, true)
	}
	for _, o := range d.offers {
		if !o.via.gone && o.via.id != d.id && now < o.expires {
			add(o.via, o.distance, d.admits(o.Stamp, o.least))
		}
	}
	slices.SortStableFunc(list, func(a, b candidate) int { return a.total - b.total })
	return list
}

func feasibleOnly(list []candidate) []candidate {
	return slices.DeleteFunc(list, func(c candidate) bool { return !c.feasible })
}

// appendRoutes appends the best candidate, and those others that are clearly nearer
// than we are.
func (d *destination) appendRoutes(routes []routing.Route, ranked []candidate) []routing.Route {
	for i, c := range ranked[:min(len(ranked), maxRoutes)] {
		if i == 0 || c.theirs+hopCost/2 <= ranked[0].Metric && !c.via.failing {
			routes = append(routes, routing.Route{Destination: d.id, NextHop: c.via.id, Hops: c.Hops, Price: float64(c.Metric) / hopCost})
		}
	}
	return routes
}

// tryFirst keeps a flow on a link that works until a better one has answered a probe. The
// first frames on a link wait for its address, and for a second if that request is lost.
func (r *router) tryFirst(d *destination, ranked []candidate) {
	i := slices.IndexFunc(ranked, func(c candidate) bool { return c.via.id == d.next })
	if i <= 0 || r.host.Now() >= d.usedUntil {
		return
	}
	if best, used := ranked[0], ranked[i]; !best.via.tried && used.via.tried && !used.via.failing && used.total < best.total+2*spareCost {
		r.probe(best.via)
		ranked[0], ranked[i] = used, best
	}
}

// refresh chooses the route to d again, if the last choice is out of date.
func (r *router) refresh(d *destination) {
	now := r.host.Now()
	if now < d.until {
		return
	}
	var space [maxOffers + 1]candidate
	ranked := feasibleOnly(r.rank(space[:0], d))
	r.tryFirst(d, ranked)
	d.routes, d.until = d.appendRoutes(d.routes[:0], ranked), now+priceLife

	event := routing.Event{Kind: routing.RouteLost, Destination: d.id, Neighbour: d.next}
	previous := d.next
	d.next, d.failing, d.dear = 0, false, false
	if len(ranked) > 0 {
		best := ranked[0]
		d.next, d.own, d.routedAt = best.via.id, best.distance, max(now, 1)
		d.failing, d.dear = best.via.failing, r.dear(best.via)
		event.Kind, event.Neighbour, event.Hops = routing.RouteChanged, d.next, best.Hops
		d.stop()
	}
	if d.next != previous && now < d.usedUntil {
		r.host.Notify(event)
	}
}

func (r *router) AppendRoutes(routes []routing.Route, dst routing.ID) []routing.Route {
	d, ok := r.destinations.Get(dst)
	switch {
	case !ok:
		d = &destination{id: dst}
	case r.host.Now() < d.until:
		return append(routes, d.routes...)
	}
	var space [maxOffers + 1]candidate
	return d.appendRoutes(routes, feasibleOnly(r.rank(space[:0], d)))
}
