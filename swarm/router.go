package swarm

import (
	"slices"
	"time"

	"github.com/manet/manet/internal/routekit"
	"github.com/manet/manet/routing"
)

// baseIsSwarm is an event of our own, far from the node's. It tells a Termite
// on the same node that its work is being done.
const baseIsSwarm routing.EventKind = 0xf5

// router is Termite as the base of one node.
type router struct {
	routing.NopAgent
	*colony
	settings Protocol

	seeker     *routekit.Seeker
	race       *routekit.Race
	detours    *routekit.Detours
	number     routing.Seq                  // of the last request
	requests   *routekit.Floods[routing.ID] // the note is where each first came from
	walked     routekit.Holdoff[routing.ID] // the destinations that walkers have set out for
	neighbours []routing.Neighbour          // scratch
}

func newRouter(p Protocol, h routing.Host) *router {
	r := &router{
		colony: newColony(p.Pheromone, h), settings: p, number: routing.FirstSeq,
		requests: routekit.NewFloods[routing.ID](h, maxRequests, requestHold),
		walked:   routekit.NewHoldoff[routing.ID](h, maxHoldoffs, walkGap),
	}
	r.seeker, r.changed = routekit.NewSeeker(h, r.ask), r.announce
	r.race, r.detours = routekit.NewRace(r.metric, r.requests), routekit.NewDetours(r.metric, r.askAgain)
	r.detours.FromSource = true
	h.Notify(routing.Event{Kind: baseIsSwarm})
	if r.plain && p.NoFlood {
		// With no beacons and no floods, a walker would know of nowhere to go.
		h.Every(routing.Sensing, time.Second, func(time.Duration) { h.Broadcast(routing.KindHello, nil, 0) })
	}
	return r
}

func (r *router) Traits() routing.Traits { return routing.Traits{Salvages: true} }

// AppendRoutes puts the link to dst first, if there is one. While that link is in
// doubt, it comes after the sound trails.
func (r *router) AppendRoutes(routes []routing.Route, dst routing.ID) []routing.Route {
	first := len(routes)
	usable, sound := r.usable(dst)
	for _, e := range usable {
		if e.neighbour != dst {
			routes = append(routes, routing.Route{Destination: dst, NextHop: e.neighbour, Hops: e.hops})
		}
	}
	if n, ok := r.host.Neighbour(dst); ok {
		if r.inDoubt(&n) {
			first += sound
		}
		routes = slices.Insert(routes, first, routing.Route{Destination: dst, NextHop: dst, Hops: 1})
	}
	return routes
}

func (r *router) Destinations() []routing.ID {
	list := r.columns.Keys()
	for _, n := range r.host.AppendNeighbours(nil) {
		if _, ok := r.columns.Get(n.ID); !ok {
			list = append(list, n.ID)
		}
	}
	return list
}

func (r *router) Receive(m routing.Message) error {
	switch {
	case m.Kind == routekit.KindDetour:
		return r.detours.Receive(m)
	case m.Kind == routekit.KindLengths:
		return r.metric.Receive(m)
	case m.Kind != routing.KindRequest && m.Kind != routing.KindReply:
		return r.receive(m)
	case !r.adjacent(m.From):
		r.host.Count("from_strangers", 1)
		return nil
	case m.Kind == routing.KindReply:
		return dispatch(m, r.onReply)
	case m.Broadcast:
		return dispatch(m, r.onFlood)
	}
	return dispatch(m, r.onWalker)
}

func (r *router) Observe(e *routing.Event) {
	r.observe(e)
	r.detours.Observe(e)
	switch id := e.Neighbour; e.Kind {
	case routing.NeighbourUp:
		r.seeker.Found(id)
		r.seeker.Hurry()
		if c, ok := r.columns.Get(id); ok {
			c.announced = id
		}
		r.host.Notify(routing.Event{Kind: routing.RouteChanged, Destination: id, Neighbour: id, Hops: 1})
	case routing.NeighbourDown:
		if _, ok := r.columns.Get(id); ok {
			r.announce(id)
		} else {
			r.host.Notify(routing.Event{Kind: routing.RouteLost, Destination: id, Neighbour: id})
		}
	}
}

// announce tells the node when dst is gained or lost, or has a shorter trail.
// Trails of one length take turns at being the freshest, which is no news.
func (r *router) announce(dst routing.ID) {
	c, _ := r.columns.Get(dst)
	if r.adjacent(dst) {
		c.announced = dst
		return
	}
	best, ok := r.best(dst, 0)
	if !ok {
		if c.announced != 0 {
			r.host.Notify(routing.Event{Kind: routing.RouteLost, Destination: dst, Neighbour: c.announced})
			c.announced = 0
		}
		return
	}
	r.seeker.Found(dst)
	if old, ok := r.find(dst, c.announced); ok && old.hops <= best.hops {
		r.host.Wake(dst)
		return
	}
	c.announced = best.neighbour
	r.host.Notify(routing.Event{Kind: routing.RouteChanged, Destination: dst, Neighbour: best.neighbour, Hops: best.hops})
}

// Steer is the optional drop of section 2.2.1.
func (r *router) Steer(d *routing.Datagram) routing.Verdict {
	if r.settings.DropRevisits && d.Revisit {
		r.host.Count("revisits_dropped", 1)
		return routing.Drop
	}
	return routing.Proceed
}

// Pick is section 2.4. A route that no trail stands behind is the link to the
// destination itself, or a strategy's, and wins if it is first.
func (r *router) Pick(d *routing.Datagram, routes []routing.Route) (int, bool) {
	options := r.options(d.Destination, routes)
	if routes[0].NextHop == d.Destination || !slices.ContainsFunc(options, func(o option) bool { return o.index == 0 }) {
		return 0, false
	}
	return r.draw(options, r.host.Rand()), true
}

// NoRoute turns the neighbours away, and has d wait for a search from here.
func (r *router) NoRoute(d *routing.Datagram) routing.Verdict {
	r.warn(d)
	return r.seeker.Want(d.Destination)
}
