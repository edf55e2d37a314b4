package autonomic

import (
	"slices"
	"time"

	"github.com/manet/manet/routing"
)

// The agent cannot edit the base's table, so the effector acts on each datagram:
// it hides the base's routes through avoided nodes, and adds routes of its own.

const (
	maxStored = 3 // to one destination
	// How long a stored route is used. A plain node may not be told that one has broken.
	detourLife      = 10 * time.Second
	plainDetourLife = 4 * time.Second
	provenLife      = 3 * time.Second
	// A source-routed base learns a path from the first datagram to take it.
	handoverLife = 500 * time.Millisecond
)

// storedRoute is a route in the knowledge base: a path to the destination, or to
// a node that has a route onward. A search has found it, or an audit has proved it.
type storedRoute struct {
	path          []routing.ID
	hops          int // to the destination, or zero if unknown
	learnt, until time.Duration
	// inactive is suspension of kind c, which lasts until the route is learnt again.
	inactive bool
}

// update is UPD_ENT. It replaces any stored route with the same first hop.
func (a *learner) update(dst routing.ID, path []routing.ID, hops int, life time.Duration) {
	stored, _ := a.stored.Get(dst)
	now := a.host.Now()
	stored = slices.DeleteFunc(stored, func(w storedRoute) bool { return w.path[0] == path[0] || w.until <= now })
	stored = slices.Insert(stored, 0, storedRoute{path: path, hops: hops, learnt: now, until: now + life})
	a.countEviction(a.stored.Put(dst, stored[:min(len(stored), maxStored)]), "ways_evicted")
}

// suspendThrough suspends the stored routes to dst that pass through id.
func (a *learner) suspendThrough(dst, id routing.ID) {
	stored, _ := a.stored.Get(dst)
	for i := range stored {
		stored[i].inactive = stored[i].inactive || slices.Contains(stored[i].path, id)
	}
}

func (a *learner) deleteThrough(id routing.ID) {
	for dst, stored := range a.stored.All() {
		if dst != id {
			a.stored.Put(dst, slices.DeleteFunc(stored, func(w storedRoute) bool { return slices.Contains(w.path, id) }))
		}
	}
}

// storedRouteFor returns the newest stored route that d can take, or nil. A datagram
// that has been here before gets none, so stale routes cannot keep it in a loop.
func (a *learner) storedRouteFor(d *routing.Datagram) *storedRoute {
	if d.Revisit || a.off(partStoredRoutes) {
		return nil
	}
	stored, _ := a.stored.Get(d.Destination)
	for i := range stored {
		w := &stored[i]
		if !w.inactive && w.until > a.host.Now() && w.path[0] != d.Failed && w.path[len(w.path)-1] != d.Previous &&
			a.firstAvoided(w.path, d.Destination) == 0 && a.isNeighbour(w.path[0]) {
			return w
		}
	}
	return nil
}

// firstAvoided returns the first avoided relay of a path to dst, or zero.
func (a *learner) firstAvoided(path []routing.ID, dst routing.ID) routing.ID {
	for _, id := range path {
		if id != dst && a.avoids(id) {
			return id
		}
	}
	return 0
}

func (a *learner) avoidedOn(r routing.Route, dst routing.ID) routing.ID {
	if len(r.Path) > 0 {
		return a.firstAvoided(r.Path, dst)
	}
	return a.firstAvoided([]routing.ID{r.NextHop}, dst)
}

// cleanRoute returns the base's best route to dst that passes no avoided node.
func (a *learner) cleanRoute(dst routing.ID) (routing.Route, bool) {
	for _, r := range a.baseRoutes(dst) {
		if a.avoidedOn(r, dst) == 0 && a.isNeighbour(r.NextHop) {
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
		if relay = a.firstAvoided(ahead[:1], d.Destination); ahead[len(ahead)-1] == d.Destination {
			hops = len(ahead)
		}
	} else if routes := a.baseRoutes(d.Destination); len(routes) > 0 {
		relay, hops = a.avoidedOn(routes[0], d.Destination), routes[0].Hops
	}
	if relay == 0 {
		return routing.Proceed
	}
	if _, ok := a.cleanRoute(d.Destination); ok {
		d.Unpin()
		return routing.Proceed
	}
	w := a.storedRouteFor(d)
	if a.losesDatagrams(relay) && !a.off(partSearch) && (w == nil || a.ageing(w)) {
		if offerBy := a.seek(d.Destination, relay, hops); offerBy && w == nil && a.company && d.Waited < maxHold {
			return routing.Hold
		}
	}
	if w != nil {
		d.Unpin()
	}
	return routing.Proceed
}

// ageing reports whether it is time to look for a successor to w.
func (a *learner) ageing(w *storedRoute) bool {
	return !a.traits.SourceRouted && w.until-a.host.Now() < maxHold
}

// Rank removes the routes through avoided nodes. With none left it restores one
// from the knowledge base, and failing that leaves the routes as they were: the
// only route is used, however bad (suspension of kind b).
func (a *learner) Rank(d *routing.Datagram, routes []routing.Route) []routing.Route {
	if d.Control || a.avoided == 0 && len(routes) > 0 {
		return routes
	}
	clean := 0
	for i, r := range routes {
		if a.avoidedOn(r, d.Destination) == 0 {
			routes[clean], routes[i] = r, routes[clean]
			clean++
		}
	}
	if clean > 0 {
		return routes[:clean]
	}
	w := a.storedRouteFor(d)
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
	isAvoided := func(r routing.Route) bool { return a.avoidedOn(r, d.Destination) != 0 }
	if d.Control || a.avoided == 0 || !slices.ContainsFunc(routes, isAvoided) {
		return 0, false
	}
	index = slices.IndexFunc(routes, func(r routing.Route) bool { return !isAvoided(r) })
	return index, index >= 0
}
