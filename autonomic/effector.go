package autonomic

import (
	"slices"
	"time"

	"github.com/manet/manet/routing"
)

// The agent cannot edit the base's table, so the effector acts on each datagram:
// it hides the base's routes through avoided nodes, and adds ways of its own.

const (
	maxWays = 3 // to one destination
	// How long a way is used. A plain node may not be told that one has broken.
	detourLife      = 10 * time.Second
	plainDetourLife = 4 * time.Second
	provenLife      = 3 * time.Second
	// A source-routed base learns a path from the first datagram to take it.
	handoverLife = 500 * time.Millisecond
)

// way is a route in the knowledge base: a path to the destination, or to a node
// that has a route onward. A search has found it, or an audit has proved it.
type way struct {
	path          []routing.ID
	hops          int // to the destination, or zero if unknown
	learnt, until time.Duration
	// parked is suspension of kind c, which lasts until the way is learnt again.
	parked bool
}

// update is UPD_ENT. It replaces any way with the same first hop.
func (a *learner) update(dst routing.ID, path []routing.ID, hops int, life time.Duration) {
	ways, _ := a.ways.Get(dst)
	now := a.host.Now()
	ways = slices.DeleteFunc(ways, func(w way) bool { return w.path[0] == path[0] || w.until <= now })
	ways = slices.Insert(ways, 0, way{path: path, hops: hops, learnt: now, until: now + life})
	a.countEviction(a.ways.Put(dst, ways[:min(len(ways), maxWays)]), "ways_evicted")
}

// park suspends the ways to dst that pass through id.
func (a *learner) park(dst, id routing.ID) {
	ways, _ := a.ways.Get(dst)
	for i := range ways {
		ways[i].parked = ways[i].parked || slices.Contains(ways[i].path, id)
	}
}

func (a *learner) forgetWaysThrough(id routing.ID) {
	for dst, ways := range a.ways.All() {
		if dst != id {
			a.ways.Put(dst, slices.DeleteFunc(ways, func(w way) bool { return slices.Contains(w.path, id) }))
		}
	}
}

// wayFor returns the newest way that d can take, or nil. A datagram that has
// been here before gets none, so stale ways cannot keep it in a loop.
func (a *learner) wayFor(d *routing.Datagram) *way {
	if d.Revisit {
		return nil
	}
	ways, _ := a.ways.Get(d.Destination)
	for i := range ways {
		w := &ways[i]
		if !w.parked && w.until > a.host.Now() && w.path[0] != d.Failed && w.path[len(w.path)-1] != d.Previous &&
			a.culprit(w.path, d.Destination) == 0 && a.isNeighbour(w.path[0]) {
			return w
		}
	}
	return nil
}

// culprit returns the first avoided relay of a path to dst, or zero.
func (a *learner) culprit(path []routing.ID, dst routing.ID) routing.ID {
	for _, id := range path {
		if id != dst && a.avoids(id) {
			return id
		}
	}
	return 0
}

func (a *learner) culpritOf(r routing.Route, dst routing.ID) routing.ID {
	if len(r.Path) > 0 {
		return a.culprit(r.Path, dst)
	}
	return a.culprit([]routing.ID{r.NextHop}, dst)
}

// cleanRoute returns the base's best route to dst that passes no avoided node.
func (a *learner) cleanRoute(dst routing.ID) (routing.Route, bool) {
	for _, r := range a.baseRoutes(dst) {
		if a.culpritOf(r, dst) == 0 && a.isNeighbour(r.NextHop) {
			return r, true
		}
	}
	return routing.Route{}, false
}

// Steer frees d from a path that leads into an avoided relay, if there is
// another, and has it wait a moment while a way round is sought.
func (a *learner) Steer(d *routing.Datagram) routing.Verdict {
	if d.Control {
		return routing.Proceed
	}
	a.advance(d, steered, 0)
	if a.avoided == 0 || d.Revisit {
		return routing.Proceed
	}
	var relay routing.ID
	var hops int
	if ahead := d.Ahead(); len(ahead) > 0 {
		if relay = a.culprit(ahead[:1], d.Destination); ahead[len(ahead)-1] == d.Destination {
			hops = len(ahead)
		}
	} else if routes := a.baseRoutes(d.Destination); len(routes) > 0 {
		relay, hops = a.culpritOf(routes[0], d.Destination), routes[0].Hops
	}
	if relay == 0 {
		return routing.Proceed
	}
	if _, ok := a.cleanRoute(d.Destination); ok {
		d.Unpin()
		return routing.Proceed
	}
	w := a.wayFor(d)
	if a.losesDatagrams(relay) && (w == nil || a.ageing(w)) {
		if hopeful := a.seek(d.Destination, relay, hops); hopeful && w == nil && d.Waited < patience {
			return routing.Hold
		}
	}
	if w != nil {
		d.Unpin()
	}
	return routing.Proceed
}

// ageing reports whether it is time to look for a successor to w.
func (a *learner) ageing(w *way) bool {
	return !a.traits.SourceRouted && w.until-a.host.Now() < patience
}

// Rank removes the routes through avoided nodes. With none left it restores a way
// from the knowledge base, and failing that leaves the routes as they were: the
// only route is used, however bad (suspension of kind b).
func (a *learner) Rank(d *routing.Datagram, routes []routing.Route) []routing.Route {
	if d.Control || a.avoided == 0 && len(routes) > 0 {
		return routes
	}
	clean := 0
	for i, r := range routes {
		if a.culpritOf(r, d.Destination) == 0 {
			routes[clean], routes[i] = r, routes[clean]
			clean++
		}
	}
	if clean > 0 {
		return routes[:clean]
	}
	w := a.wayFor(d)
	switch {
	case w == nil && len(routes) > 0:
		a.host.Count("only_route", 1)
		return routes
	case w == nil:
		return routes
	case len(routes) > 0:
		a.host.Count("detoured", 1)
	default:
		a.host.Count("restored", 1)
	}
	return append(routes[:0], routing.Route{Destination: d.Destination, NextHop: w.path[0], Hops: w.hops, Path: w.path})
}

// Pick keeps a later strategy from choosing a route that it has added through an
// avoided node. Where there is no such route, the choice is left to it.
func (a *learner) Pick(d *routing.Datagram, routes []routing.Route) (index int, ok bool) {
	tainted := func(r routing.Route) bool { return a.culpritOf(r, d.Destination) != 0 }
	if d.Control || a.avoided == 0 || !slices.ContainsFunc(routes, tainted) {
		return 0, false
	}
	index = slices.IndexFunc(routes, func(r routing.Route) bool { return !tainted(r) })
	return index, index >= 0
}
