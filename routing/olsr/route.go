package olsr

import (
	"cmp"
	"iter"
	"math/bits"
	"slices"

	"github.com/manet/manet/routing"
)

// route is an entry of the routing table. The zero route leads nowhere.
type route struct {
	hops int
	next routing.ID
	via  hopSet // the first hops of all the shortest paths
}

// hopSet is a set of indexes into router.firstHops.
type hopSet [maxLinks / 64]uint64

func (s *hopSet) all() iter.Seq[int] {
	return func(yield func(int) bool) {
		for i, word := range s {
			for ; word != 0; word &= word - 1 {
				if !yield(i*64 + bits.TrailingZeros64(word)) {
					return
				}
			}
		}
	}
}

// AppendRoutes offers every first hop of a shortest path. Each is nearer to dst
// than this node, so any mixture of them is free of loops.
func (r *router) AppendRoutes(routes []routing.Route, dst routing.ID) []routing.Route {
	n, ok := r.nodes.Get(dst)
	if !ok || n.route.hops == 0 {
		return routes
	}
	routes = append(routes, routing.Route{Destination: dst, NextHop: n.route.next, Hops: n.route.hops})
	if r.plain {
		return routes // an alternative would act on the radio's failed-frame report
	}
	for i := range n.route.via.all() {
		if id := r.firstHops[i]; id != n.route.next {
			routes = append(routes, routing.Route{Destination: dst, NextHop: id, Hops: n.route.hops})
		}
	}
	return routes
}

// Rank sends a datagram the way that its route has just stopped showing, while it asks
// for the topology. A link that is left out or breaks vanishes before the new relays
// have spoken, and the nodes nearer to it already know the way round.
func (r *router) Rank(d *routing.Datagram, routes []routing.Route) []routing.Route {
	if len(routes) > 0 || r.plain || d.Revisit || d.Failed != 0 {
		return routes
	}
	n, ok := r.nodes.Get(d.Destination)
	if !ok || n.route.hops > 0 || n.missed == 0 || r.host.Now()-n.missed >= lastHopLife || n.lastHop == d.Previous {
		return routes
	}
	if l := r.link(n.lastHop); l == nil || !l.carries() || !r.metric.Sound(n.lastHop) || r.host.Avoided(n.lastHop) {
		return routes
	}
	r.seeker.Want(d.Destination)
	return append(routes, routing.Route{Destination: d.Destination, NextHop: n.lastHop})
}

func (r *router) Destinations() []routing.ID {
	ids := make([]routing.ID, len(r.reached))
	for i, n := range r.reached {
		ids[i] = n.id
	}
	return ids
}

// computeRoutes recalculates the routing table, and reports the differences.
func (r *router) computeRoutes() {
	before := r.reached
	r.firstHops, r.oldFirstHops = r.oldFirstHops, r.firstHops
	r.reached, r.spare = r.search(r.spare[:0]), before
	now := r.host.Now()
	for _, n := range before {
		if n.fresh.hops == 0 {
			r.host.Notify(routing.Event{Kind: routing.RouteLost, Destination: n.id, Neighbour: n.route.next})
			n.route, n.lastHop, n.missed = route{}, n.route.next, now
		}
	}
	for _, n := range r.reached {
		old := n.route
		n.route, n.fresh = n.fresh, route{}
		favourite := old.next
		if r.plain && old.hops == n.route.hops {
			favourite = cmp.Or(r.newFirstHop(&old.via, &n.route.via), favourite)
		}
		n.route.next = r.nextHop(&n.route.via, favourite)
		if n.route.next != old.next || n.route.hops != old.hops {
			r.host.Notify(routing.Event{Kind: routing.RouteChanged, Destination: n.id, Neighbour: n.route.next, Hops: n.route.hops})
		}
		if old.hops == 0 {
			r.seeker.Found(n.id)
			if n.missed == 0 || now-n.missed >= absence {
				r.advertiseEarly()
			}
		}
	}
}

// search is the breadth-first search of RFC 3626, section 10. It appends the
// nodes that it reaches to queue, and leaves their routes in fresh.
func (r *router) search(queue []*node) []*node {
	r.firstHops = r.firstHops[:0]
	for i, l := range r.links {
		r.firstHops = append(r.firstHops, l.node.id)
		if l.symmetric {
			l.node.fresh.hops = 1
			l.node.fresh.via[i/64] = 1 << (i % 64)
			queue = append(queue, l.node)
		}
	}
	for i := 0; i < len(queue); i++ {
		n := queue[i]
		for _, far := range n.onward() {
			if far.fresh.hops == 0 {
				far.fresh.hops = n.fresh.hops + 1
				queue = append(queue, far)
			}
			if far.fresh.hops > n.fresh.hops {
				for w, word := range n.fresh.via {
					far.fresh.via[w] |= word
				}
			}
		}
	}
	return queue
}

// onward returns the nodes that routes may reach through n. A neighbour's hello is
// newer and fuller than its TC, if there is one.
func (n *node) onward() []*node {
	switch l := n.link; {
	case l == nil || !l.symmetric:
	case !l.carries():
		return nil
	case l.helloValid:
		return l.twoHop
	}
	return n.topology.links
}

// nextHop chooses among equally short paths. It keeps the present one against all
// but a more willing neighbour or a better link, so that routes do not flap.
func (r *router) nextHop(via *hopSet, present routing.ID) routing.ID {
	var best *link
	for i := range via.all() {
		l := r.links[i]
		if best == nil || cmp.Or(
			cmp.Compare(l.willingness, best.willingness),
			cmp.Compare(r.metric.Length(best.node.id), r.metric.Length(l.node.id)),
			prefer(l.node.id == present, best.node.id == present),
			prefer(!l.hysteresis.pending, !best.hysteresis.pending),
			prefer(l.selector, best.selector),
		) > 0 {
			best = l
		}
	}
	return best.node.id
}

// newFirstHop returns a first hop that has just become possible, or zero. A
// plain node moves to it, as ns-3 does: among moving nodes the youngest path
// lasts longest, and a plain node learns of a break only after seconds.
func (r *router) newFirstHop(old, now *hopSet) routing.ID {
	for i := range now.all() {
		if j, ok := slices.BinarySearch(r.oldFirstHops, r.firstHops[i]); !ok || old[j/64]&(1<<(j%64)) == 0 {
			return r.firstHops[i]
		}
	}
	return 0
}
