package dsr

import (
	"time"

	"github.com/manet/manet/internal/routekit"
	"github.com/manet/manet/internal/support/table"
	"github.com/manet/manet/routing"
)

// router is DSR on one node.
type router struct {
	routing.NopAgent
	settings Protocol
	host     routing.Host
	self     routing.ID
	plain    bool
	number   routing.Seq // of the last request

	cache  *cache
	floods *routekit.Floods[int] // the note counts the replies sent
	seeker *routekit.Seeker

	metric   *routekit.Metric
	race     *routekit.Race
	detours  *routekit.Detours
	renewing *table.Table[routing.ID, time.Duration] // until when a reply replaces the paths to each
	diverted routekit.Holdoff[notice]                // the errors about links that are only dear
	routes   []routing.Route                         // scratch

	broken    *table.Table[link, time.Duration] // when each broke
	errors    routekit.Holdoff[notice]
	shortcuts routekit.Holdoff[notice] // the Gratuitous Route Reply Table
	// lastBreak is the link to name in this node's requests, until lastBreakEnds.
	lastBreak     link
	lastBreakEnds time.Duration
}

// notice is the telling of one node about another.
type notice struct{ to, about routing.ID }

func newRouter(p Protocol, h routing.Host) *router {
	r := &router{
		settings:  p,
		host:      h,
		self:      h.ID(),
		plain:     h.Plain(),
		number:    routing.FirstSeq,
		floods:    routekit.NewFloods[int](h, maxFloods, floodHold),
		broken:    table.New[link, time.Duration](maxRecords),
		errors:    routekit.NewHoldoff[notice](h, maxRecords, errorGap),
		renewing:  table.New[routing.ID, time.Duration](maxRecords),
		diverted:  routekit.NewHoldoff[notice](h, maxRecords, brokenHold),
		shortcuts: routekit.NewHoldoff[notice](h, maxRecords, gratReplyHoldoff),
	}
	r.seeker = routekit.NewSeeker(h, r.ask)
	r.metric = routekit.NewMetric(h, nil)
	r.race, r.detours = routekit.NewRace(r.metric, r.floods), routekit.NewDetours(r.metric, r.askAgain)
	r.detours.FromSource = true
	r.cache = newCache(h, r.metric, p.CacheLifetime, r.seeker.Found)
	return r
}

func (r *router) Traits() routing.Traits { return routing.Traits{SourceRouted: true, Salvages: true} }

func (r *router) AppendRoutes(routes []routing.Route, dst routing.ID) []routing.Route {
	first := len(routes)
	r.cache.paths(dst, func(p path) bool {
		routes = append(routes, routing.Route{Destination: dst, NextHop: p.nodes[0], Hops: len(p.nodes), Path: p.nodes})
		return true
	})
	r.metric.Sort(routes[first:])
	return routes
}

func (r *router) Destinations() []routing.ID { return r.cache.destinations() }

func (r *router) Receive(m routing.Message) error {
	if !r.cache.adjacent(m.From) {
		r.host.Count("from_strangers", 1)
		return nil
	}
	switch m.Kind {
	case routing.KindRequest:
		return dispatch(m, r.self, r.onRequest)
	case routing.KindReply:
		return dispatch(m, r.self, r.onReply)
	case routing.KindError:
		return dispatch(m, r.self, r.onError)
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
		r.cache.linkUp(e.Neighbour)
		if !r.plain {
			r.seeker.Hurry()
		}
	case routing.NeighbourDown:
		r.cache.linkDown(e.Neighbour)
		r.broken.Put(between(r.self, e.Neighbour), r.host.Now())
	case routing.Received:
		if d := e.Datagram; len(d.Path) > 0 {
			r.learnBack(d.Path[:d.At])
		}
	case routing.Forwarded:
		r.learnAhead(e.Datagram.Ahead(), r.host.Now())
	case routing.Overheard:
		r.onOverheard(e.Datagram, e.Neighbour)
	case routing.PathBroken:
		r.onPathBroken(e.Datagram, e.Neighbour)
	}
}

// Steer takes a datagram off a dear link if it can.
func (r *router) Steer(d *routing.Datagram) routing.Verdict {
	if ahead := d.Ahead(); len(ahead) > 0 && r.metric.Dear(ahead[0]) {
		r.divert(d)
	}
	return routing.Proceed
}

// Rank ends the salvaging of a datagram on a plain relay (section 8.3.6), whose
// count includes the salvage in hand. On any other, its hop limit and lifetime do.
func (r *router) Rank(d *routing.Datagram, routes []routing.Route) []routing.Route {
	if r.plainRelay(d) && d.Salvages > maxSalvageCount {
		return routes[:0]
	}
	return routes
}

// NoRoute seeks a path. A plain relay, which could not salvage d from its
// cache, drops it instead.
func (r *router) NoRoute(d *routing.Datagram) routing.Verdict {
	if r.plainRelay(d) {
		return routing.Drop
	}
	return r.seeker.Want(d.Destination)
}

// plainRelay goes by the source of d. Previous would not do: a plain node reads that
// from the path of a failed frame, and a salvaged path starts at the relay.
func (r *router) plainRelay(d *routing.Datagram) bool { return r.plain && d.Source != r.self }
