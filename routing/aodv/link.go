package aodv

import (
	"slices"
	"time"

	"github.com/manet/manet/routing"
)

// link is a neighbour. Its times matter on a plain node only.
type link struct {
	heard   time.Duration
	hold    time.Duration // how much silence means that it is gone
	awaited time.Duration // until when a failure is put down to a reply
}

func (r *router) adjacent(id routing.ID) bool {
	_, ok := r.links.Get(id)
	return ok
}

func (r *router) linkUp(id routing.ID) *link {
	if oldest, _, _ := r.links.Oldest(); r.links.Full() && !r.adjacent(id) {
		r.host.Count("links_evicted", 1)
		r.linkDown(oldest, nil)
	}
	l := &link{hold: allowedHelloLoss * helloInterval}
	r.links.Put(id, l)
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
	r.links.Delete(id)
	r.parking.forget(id)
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
