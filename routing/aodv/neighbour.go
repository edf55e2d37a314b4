package aodv

import (
	"slices"
	"time"

	"github.com/manet/manet/routing"
)

// neighbour is what is known of an adjacent node. Its times matter on a plain node only.
type neighbour struct {
	heard   time.Duration
	hold    time.Duration // how much silence means that it is gone
	awaited time.Duration // until when a failure is put down to a reply
}

func (r *router) adjacent(id routing.ID) bool {
	_, ok := r.neighbours.Get(id)
	return ok
}

func (r *router) linkUp(id routing.ID) *neighbour {
	if oldest, _, _ := r.neighbours.Oldest(); r.neighbours.Full() && !r.adjacent(id) {
		r.host.Count("links_evicted", 1)
		r.linkDown(oldest, nil)
	}
	l := &neighbour{hold: allowedHelloLoss * helloInterval}
	r.neighbours.Put(id, l)
	r.seeker.Found(id)
	r.host.Notify(routing.Event{Kind: routing.RouteChanged, Destination: id, Neighbour: id, Hops: 1})
	if r.plain {
		r.host.Notify(routing.Event{Kind: routing.LinkSensed, Neighbour: id})
	}
	return l
}

// linkDown is case i of section 6.11.
func (r *router) linkDown(id routing.ID, repairing []routing.ID) {
	if !r.adjacent(id) {
		return
	}
	r.neighbours.Delete(id)
	r.deferrals.forget(id)
	if r.plain {
		r.host.Notify(routing.Event{Kind: routing.LinkSensed, Neighbour: id})
	}
	// The table announces the fate of its own routes through id, but not that
	// of the direct route, which stood in front of any entry for id.
	switch e := r.lookup(id); {
	case !e.valid():
		r.host.Notify(routing.Event{Kind: routing.RouteLost, Destination: id, Neighbour: id})
	case e.via[0].id != id:
		r.announce(id, e)
	}
	var losses []loss
	for dst, e := range r.routes.All() {
		if e.index(id) >= 0 {
			losses = r.withdraw(losses, lost{Target: dst}, id)
		}
	}
	r.report(slices.DeleteFunc(losses, func(l loss) bool { return slices.Contains(repairing, l.Target) }))
}
