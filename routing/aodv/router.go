package aodv

import (
	"time"

	"github.com/manet/manet/internal/routekit"
	"github.com/manet/manet/internal/support/table"
	"github.com/manet/manet/routing"
)

// router is AODV on one node.
type router struct {
	routing.NopAgent
	settings Protocol
	host     routing.Host
	self     routing.ID
	plain    bool
	seq      routing.Seq

	routes     *table.Table[routing.ID, *route]
	neighbours *table.Table[routing.ID, *neighbour]
	floods     *routekit.Floods[seenRequest]
	seeker     *routekit.Seeker
	metric     *routekit.Metric
	race       *routekit.Race
	detours    *routekit.Detours
	reports    *table.Table[report, time.Duration] // when each was last made
	errors     routekit.Limiter
	deferrals  deferrals
	sensing    // used on a plain node only
}

func newRouter(p Protocol, h routing.Host) *router {
	r := &router{
		settings:   p,
		host:       h,
		self:       h.ID(),
		plain:      h.Plain(),
		seq:        routing.FirstSeq,
		routes:     table.New[routing.ID, *route](maxRoutes),
		neighbours: table.New[routing.ID, *neighbour](maxNeighbours),
		floods:     routekit.NewFloods[seenRequest](h, maxFloods, pathDiscoveryTime),
		reports:    table.New[report, time.Duration](maxReports),
		errors:     routekit.Limiter{Every: time.Second / errorRateLimit, Burst: errorRateLimit},
	}
	r.seeker = routekit.NewSeeker(h, r.ask)
	r.metric = routekit.NewMetric(h, nil)
	r.race, r.detours = routekit.NewRace(r.metric, r.floods), routekit.NewDetours(r.metric, r.askAgain)
	r.detours.FromSource = true
	r.deferrals.timer = h.NewTimer(r.resume)
	if r.plain {
		r.startSensing()
	}
	return r
}

func (r *router) Traits() routing.Traits { return routing.Traits{} }

// AppendRoutes puts the link to dst first, unless it is dear. Such a route ends
// at once, so it can close no loop and needs no sequence number.
func (r *router) AppendRoutes(routes []routing.Route, dst routing.ID) []routing.Route {
	first := len(routes)
	if r.adjacent(dst) {
		routes = append(routes, routing.Route{Destination: dst, NextHop: dst, Hops: 1})
	}
	if e, ok := r.routes.Get(dst); ok {
		now := r.host.Now()
		for _, next := range e.via {
			if next.expires > now && next.id != dst {
				routes = append(routes, routing.Route{Destination: dst, NextHop: next.id, Hops: e.hops})
			}
		}
	}
	r.metric.Sort(routes[first:])
	return routes
}

func (r *router) Destinations() []routing.ID {
	list := r.neighbours.Keys()
	now := r.host.Now()
	for dst, e := range r.routes.All() {
		if e.expires() > now && !r.adjacent(dst) {
			list = append(list, dst)
		}
	}
	return list
}

func (r *router) Receive(m routing.Message) error {
	if r.plain {
		r.hear(m.From)
	} else if !r.adjacent(m.From) {
		r.host.Count("from_strangers", 1)
		return nil
	}
	switch m.Kind {
	case routing.KindRequest:
		return dispatch(m, r.onRequest)
	case routing.KindReply:
		return dispatch(m, r.onReply)
	case routing.KindError:
		return dispatch(m, r.onError)
	case routing.KindHello:
		return dispatch(m, r.onHello)
	case kindAhead:
		return dispatch(m, r.onAhead)
	case routekit.KindDetour:
		return r.detours.Receive(m)
	case routekit.KindLengths:
		return r.metric.Receive(m)
	}
	return nil
}

func (r *router) Observe(e *routing.Event) {
	r.metric.Observe(e)
	r.detours.Observe(e)
	switch e.Kind {
	case routing.NeighbourUp:
		if !r.plain {
			r.linkUp(e.Neighbour)
			r.seeker.Hurry()
		}
	case routing.NeighbourDown:
		if r.plain {
			r.suspectOneWay(e.Neighbour)
		}
		r.linkDown(e.Neighbour, e.Repairing)
	case routing.Received:
		if r.plain {
			r.hear(e.Neighbour)
		}
		r.keepAlive(e.Datagram.Source, e.Neighbour)
	case routing.Forwarded:
		r.onForwarded(e.Datagram, e.Neighbour)
	}
}

// loopHops is how far a datagram must have gone before its return to a node is
// taken for a loop, and not for a change of route behind it.
const loopHops = 16

// onForwarded keeps a route in use alive, and notes who depends on it.
func (r *router) onForwarded(d *routing.Datagram, next routing.ID) {
	if d.Revisit && d.Hops >= loopHops && len(d.Path) == 0 && next != d.Destination {
		// Only a node that has had to forget a number lets a loop form, but
		// then its traffic would keep it alive.
		r.host.Count("loops_cut", 1)
		r.report(r.withdraw(nil, lost{Target: d.Destination}, next))
		return
	}
	if e := r.keepAlive(d.Destination, next); e != nil {
		e.busy = r.host.Now() + activeRouteTimeout
		if d.Previous != 0 {
			e.addPrecursor(d.Previous)
		}
	}
}

// NoRoute reports the loss to the neighbour that sent d, and seeks a route. A
// plain relay drops d instead (section 6.11, case ii).
func (r *router) NoRoute(d *routing.Datagram) routing.Verdict {
	if d.Previous != 0 {
		r.reportNoRoute(d)
		if r.plain {
			return routing.Drop
		}
	}
	return r.seeker.Want(d.Destination)
}
