package aodv

import (
	"slices"
	"time"

	"github.com/manet/manet/routing"
)

// route is an entry of the routing table (section 6.2). It is kept when it has
// no next hop left, because its number must never go back.
type route struct {
	seq        routing.Seq
	hops       int
	via        []nextHop // equally long; the first is in use
	precursors []routing.ID
	busy       time.Duration // until when it counts as carrying a flow
	// boot is the destination's boot number if seq came in a request, or zero.
	boot uint32
}

type nextHop struct {
	id      routing.ID
	expires time.Duration
}

func (e *route) valid() bool { return e != nil && len(e.via) > 0 }

// improvedBy is the test that keeps routes free of loops. An entry only ever
// moves to a later number, or to fewer hops under the same number, and it loses
// its last next hop only by moving to a later number. So every next hop is
// strictly better off than the node that points at it.
func (e *route) improvedBy(seq routing.Seq, hops int) bool {
	return seq.After(e.seq) || seq == e.seq && (!e.valid() || hops < e.hops)
}

// remove takes out the next hops for which gone is true, and reports whether
// that has made the route invalid.
func (e *route) remove(gone func(nextHop) bool) bool {
	if !e.valid() {
		return false
	}
	if e.via = slices.DeleteFunc(e.via, gone); e.valid() {
		return false
	}
	e.seq++
	return true
}

func (e *route) index(next routing.ID) int {
	return slices.IndexFunc(e.via, func(h nextHop) bool { return h.id == next })
}

// expires returns when the last next hop lapses.
func (e *route) expires() (last time.Duration) {
	for _, next := range e.via {
		last = max(last, next.expires)
	}
	return last
}

// addPrecursor notes a neighbour to be told if the route breaks. One that is
// pushed out learns of it from the next datagram that it sends.
func (e *route) addPrecursor(id routing.ID) {
	if slices.Contains(e.precursors, id) {
		return
	}
	if len(e.precursors) == maxPrecursors {
		e.precursors = slices.Delete(e.precursors, 0, 1)
	}
	e.precursors = append(e.precursors, id)
}

// lookup returns the entry for dst, without its lapsed next hops, or nil.
func (r *router) lookup(dst routing.ID) *route {
	e, ok := r.routes.Get(dst)
	if !ok {
		return nil
	}
	now := r.host.Now()
	if e.remove(func(h nextHop) bool { return h.expires <= now }) {
		e.precursors = e.precursors[:0]
	}
	return e
}

// offer is a neighbour's word that dst is hops away through it.
type offer struct {
	dst, from routing.ID
	seq       routing.Seq
	hops      int
	lifetime  time.Duration
}

// consider takes o if it is safe, and returns the entry for its destination.
func (r *router) consider(o offer) *route {
	next := nextHop{id: o.from, expires: r.host.Now() + o.lifetime}
	e := r.lookup(o.dst)
	if e == nil {
		e = &route{seq: o.seq}
	}
	switch i := e.index(o.from); {
	case e.improvedBy(o.seq, o.hops):
		changed := i != 0 || o.hops != e.hops
		if i >= 0 {
			next.expires = max(next.expires, e.via[i].expires)
		}
		if o.seq != e.seq {
			e.boot = 0
		}
		e.seq, e.hops, e.via = o.seq, o.hops, append(e.via[:0], next)
		if r.routes.Put(o.dst, e) {
			r.host.Count("routes_evicted", 1)
		}
		if changed {
			r.announce(o.dst, e)
		}
	case o.seq != e.seq || o.hops != e.hops:
	case i >= 0:
		e.via[i].expires = max(next.expires, e.via[i].expires)
	case !r.plain && len(e.via) < maxNextHops:
		e.via = append(e.via, next)
	}
	return e
}

// announce says that e, which is valid, has a new first next hop or length.
func (r *router) announce(dst routing.ID, e *route) {
	r.seeker.Found(dst)
	if !r.adjacent(dst) || r.metric.Dear(dst) {
		r.host.Notify(routing.Event{Kind: routing.RouteChanged, Destination: dst, Neighbour: e.via[0].id, Hops: e.hops})
	}
}

// keepAlive extends the route to dst through next, and returns it. It returns
// nil if there is no such route.
func (r *router) keepAlive(dst, next routing.ID) *route {
	e := r.lookup(dst)
	if e == nil {
		return nil
	}
	i := e.index(next)
	if i < 0 {
		return nil
	}
	e.via[i].expires = max(e.via[i].expires, r.host.Now()+r.settings.ActiveRouteTimeout)
	r.routes.Put(dst, e)
	return e
}
