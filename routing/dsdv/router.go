package dsdv

import (
	"slices"
	"time"

	"github.com/manet/manet/internal/routekit"
	"github.com/manet/manet/internal/support/table"
	"github.com/manet/manet/routing"
)

// router is DSDV on one node.
type router struct {
	routing.NopAgent
	host  routing.Host
	plain bool

	seq       routing.Seq // this node's number, always even
	seqUnsent bool

	dumpOwed      bool
	newNeighbours *table.Table[routing.ID, int] // how often each was asked for its table

	ids   []routing.ID   // in order
	table []*destination // in the same order

	dumps          *routekit.Announcer
	increment      *routekit.Trigger
	review, sender *routekit.Trigger
	expiry         routekit.Expiry
	seeker         *routekit.Seeker
	metric         *routekit.Metric
	detours        *routekit.Detours
	outbox         []queuedRow
	buffer         buffer

	incoming, outgoing []row // memory that each message uses again
}

func newRouter(h routing.Host, interval time.Duration) *router {
	r := &router{host: h, plain: h.Plain(), seq: routing.FirstSeq}
	r.newNeighbours = table.New[routing.ID, int](maxNeighbours)
	rate := updateRate
	if r.plain {
		rate, r.buffer = plainRate, newBuffer()
	}
	r.dumps = routekit.NewAnnouncer(h, routing.Topology, interval, r.sendDump)
	r.increment = routekit.NewTrigger(h, rate, r.sendIncrement)
	r.review = routekit.NewTrigger(h, routekit.Limiter{Every: reviewDelay}, r.reviewRoutes)
	r.expiry = routekit.NewExpiry(h, routekit.MinInterval, r.expire)
	r.sender = routekit.NewTrigger(h, routekit.Limiter{}, r.flush)
	r.seeker = routekit.NewSeeker(h, r.seek)
	r.metric = routekit.NewMetric(h, r.lengthChanged)
	r.detours = routekit.NewDetours(r.metric, r.askAgain)
	if r.plain {
		r.seqUnsent = true
		r.increment.Within(time.Duration(h.Rand().Int64N(int64(time.Second))))
	}
	return r
}

func (r *router) Traits() routing.Traits { return routing.Traits{Proactive: true} }

// AppendRoutes offers the route in use and then every other feasible one.
func (r *router) AppendRoutes(routes []routing.Route, dst routing.ID) []routing.Route {
	_, d := r.search(dst)
	if d == nil || d.next == 0 {
		return routes
	}
	routes = append(routes, routing.Route{Destination: dst, NextHop: d.next, Hops: d.links})
	for _, o := range d.offers {
		if o.from != d.next && d.feasible(o.distance) {
			routes = append(routes, routing.Route{Destination: dst, NextHop: o.from, Hops: o.links()})
		}
	}
	return routes
}

func (r *router) Destinations() []routing.ID {
	var ids []routing.ID
	for _, d := range r.table {
		if d.next != 0 {
			ids = append(ids, d.id)
		}
	}
	return ids
}

func (r *router) Receive(m routing.Message) error {
	switch m.Kind {
	case routing.KindUpdate, routing.KindReply:
		return r.receiveUpdate(m)
	case routing.KindRequest, routing.KindHello:
		return r.receiveRequest(m)
	}
	return nil
}

func (r *router) Observe(e *routing.Event) {
	if r.plain {
		return
	}
	r.metric.Observe(e)
	r.detours.Observe(e)
	switch e.Kind {
	case routing.NeighbourUp:
		if r.worthSwapping(e.Neighbour) {
			r.swapTables(e.Neighbour)
		}
		r.seeker.Hurry()
	case routing.NeighbourDown:
		r.newNeighbours.Delete(e.Neighbour)
		for _, d := range r.table {
			d.dumped = d.dumped && d.id != e.Neighbour
			if d.withdraw(e.Neighbour) {
				r.choose(d)
			}
		}
		// The far end needs a new number before it can take a longer way here.
		r.advance(r.seq + 2)
	}
}

func (r *router) NoRoute(dg *routing.Datagram) routing.Verdict {
	_, d := r.search(dg.Destination)
	if r.plain {
		if dg.Previous != 0 || d != nil && d.next != 0 {
			return routing.Drop
		}
		return r.buffer.admit(dg, r.host.Now())
	}
	if d != nil && d.next != 0 {
		return routing.Hold // a strategy has ruled the route out
	}
	if dg.Previous != 0 && dg.Waited < askGap && (d == nil || len(d.offers) == 0) {
		r.enqueue(dg.Previous, routing.KindReply, row{id: dg.Destination}) // it has missed the withdrawal
	}
	return r.seeker.Want(dg.Destination)
}

// lengthChanged measures the offers of a neighbour again.
func (r *router) lengthChanged(neighbour routing.ID) {
	for _, d := range r.table {
		if i := slices.IndexFunc(d.offers, func(o offer) bool { return o.from == neighbour }); i >= 0 {
			r.consider(d, d.offers[i])
		}
	}
	if _, d := r.search(neighbour); !r.metric.Dear(neighbour) && (d == nil || !d.dumped) {
		r.swapTables(neighbour)
	}
}

// choose selects the route to d after any change to its offers.
func (r *router) choose(d *destination) {
	now := r.host.Now()
	var best *offer
	if d.asked(now) {
		best = d.shortest(func(o *offer) bool { return d.feasible(o.distance) && !d.wanted.After(o.seq) })
	}
	if best == nil {
		best = d.shortest(func(o *offer) bool { return d.feasible(o.distance) })
	}
	if best != nil {
		r.setRoute(d, best.from, distance{best.seq, best.length()}, best.links())
	} else {
		r.setRoute(d, 0, distance{d.route.seq | 1, infinity}, 0)
	}
	if r.plain {
		return
	}
	r.pursue(d, now)
	if d.blocked() != nil {
		r.review.Within(reviewDelay)
	} else {
		d.reviews = 0
	}
}

// setRoute installs a route, or none, and tells the node and the neighbours.
func (r *router) setRoute(d *destination, next routing.ID, route distance, links int) {
	oldNext, old, oldLinks := d.next, d.route, d.links
	if next == oldNext && (next == 0 || route == old && links == oldLinks) {
		return
	}
	d.next, d.route, d.links = next, route, links
	switch {
	case next == 0:
		r.host.Notify(routing.Event{Kind: routing.RouteLost, Destination: d.id, Neighbour: oldNext})
	case next != oldNext || links != oldLinks:
		r.host.Notify(routing.Event{Kind: routing.RouteChanged, Destination: d.id, Neighbour: next, Hops: links})
		r.seeker.Found(d.id)
	}
	if route != old || links != oldLinks {
		r.dumps.Changed = r.dumps.Changed || route.hops != old.hops
		r.publish(d)
	}
}
