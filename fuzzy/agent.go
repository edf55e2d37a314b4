package fuzzy

import (
	"slices"
	"time"

	"github.com/manet/manet/internal/routekit"
	"github.com/manet/manet/internal/support/table"
	"github.com/manet/manet/routing"
)

// activeLife is how long after its last datagram a route or a splice is in use.
const activeLife = 3 * time.Second

// agent is the strategy on one node.
type agent struct {
	routing.NopAgent
	settings  Repair
	host      routing.Host
	responder *responder

	repairs      *table.Table[routing.ID, *localRepair]
	activeRoutes *table.Table[routing.ID, *activeRoute]
	timer        routing.Timer
	rate         routekit.Limiter
	routes       []routing.Route // scratch
}

// activeRoute is how the last datagram without a pinned path left for a destination.
type activeRoute struct {
	next routing.ID
	hops int // zero if the base does not know
	at   time.Duration
	lost bool // the link to next has gone since
}

func newAgent(r Repair, h routing.Host) *agent {
	g := &agent{
		settings: r, host: h, responder: newResponder(h),
		repairs:      table.New[routing.ID, *localRepair](maxDestinations),
		activeRoutes: table.New[routing.ID, *activeRoute](maxDestinations),
		rate:         routekit.Limiter{Every: time.Second / questionRate, Burst: 2 * questionRate},
	}
	g.timer = h.NewTimer(g.decideDue)
	return g
}

func (g *agent) Receive(m routing.Message) error {
	switch m.Kind {
	case routing.KindRequest:
		q, err := routing.Decode[question](m.Body)
		if err != nil || !q.valid(m.From) {
			return errInvalid
		}
		g.responder.onQuestion(m.From, q)
	case routing.KindReply:
		o, err := routing.Decode[offer](m.Body)
		if err != nil || len(o.Legs) < 1 || len(o.Legs) > 2 || len(m.Path) != len(o.Legs)+1 || !routekit.ValidPath(m.Path) {
			return errInvalid
		}
		g.onOffer(m.Path, o)
	case routing.KindError:
		w, err := routing.Decode[withdrawal](m.Body)
		if err != nil {
			return errInvalid
		}
		g.onWithdrawal(m.Origin, w)
	}
	return nil
}

func (g *agent) Observe(e *routing.Event) {
	switch e.Kind {
	case routing.Forwarded:
		if u, ok := g.activeRoutes.Get(e.Destination); ok && len(e.Datagram.Path) == 0 {
			u.next, u.at, u.lost = e.Neighbour, g.host.Now(), false
		}
	case routing.PathBroken:
		g.responder.deadEnd(e.Datagram)
	case routing.ControlReceived:
		if e.Message == routing.KindError && g.host.Traits().SourceRouted {
			g.onBaseError(e.Neighbour)
		}
	case routing.NeighbourSuspect:
		g.host.Notify(routing.Event{Kind: routekit.Repairing, Neighbour: e.Neighbour})
		g.lose(e.Neighbour)
	case routing.NeighbourDown, routing.LinkSensed:
		// Without failed-frame reports, the second is all that a plain node
		// learns. Of a link that carries datagrams it means a loss.
		g.lose(e.Neighbour)
	}
}

// lose notes that a link has gone, or does not answer. The next datagram that needs it starts the repair.
func (g *agent) lose(neighbour routing.ID) {
	g.activeRoutes.DeleteFunc(func(_ routing.ID, u *activeRoute) bool {
		u.lost = u.lost || u.next == neighbour
		return g.host.Now()-u.at > activeLife
	})
	for _, m := range g.repairs.All() {
		if m.state == spliced && m.path[0] == neighbour {
			m.broken = true
		}
	}
}

// onBaseError ends the splices that an error from a neighbour has made the base
// forget. That error may name a link which the source has never heard of, and
// would then leave it sending into the splice.
func (g *agent) onBaseError(from routing.ID) {
	for dst, m := range g.repairs.All() {
		if m.state == spliced && m.path[0] == from && g.inUse(m) && !g.baseGoes(dst, from) {
			g.giveUp(m, "withdrawn")
		}
	}
}

// Rank only notes how far the destination is, which the base forgets at a break.
func (g *agent) Rank(dg *routing.Datagram, routes []routing.Route) []routing.Route {
	if len(routes) > 0 && len(routes[0].Path) == 0 {
		u, ok := g.activeRoutes.Get(dg.Destination)
		if !ok {
			u = new(activeRoute)
			if g.activeRoutes.Put(dg.Destination, u) {
				g.host.Count("uses_evicted", 1)
			}
		}
		u.hops = routes[0].Hops
	}
	return routes
}

func (g *agent) up(id routing.ID) bool {
	_, up := g.host.Neighbour(id)
	return up
}

// answers reports whether the link to a neighbour is up, and not suspect.
func (g *agent) answers(id routing.ID) bool {
	n, up := g.host.Neighbour(id)
	return up && !n.Suspect
}

// hasRoute reports whether the base would send datagrams for dst to a sound next
// hop other than not. A relay that is too flat to operate is not sound.
func (g *agent) hasRoute(dst, not routing.ID) bool {
	for _, r := range g.routesTo(dst) {
		if n, up := g.host.Neighbour(r.NextHop); up && !n.Suspect && r.NextHop != not {
			return r.NextHop == dst || inputs{energy: energy(n.Telemetry)}.operable()
		}
	}
	return false
}

// baseGoes reports whether the base has a route to dst that starts with next.
func (g *agent) baseGoes(dst, next routing.ID) bool {
	return slices.ContainsFunc(g.routesTo(dst), func(r routing.Route) bool { return r.NextHop == next })
}

func (g *agent) routesTo(dst routing.ID) []routing.Route {
	g.routes = g.host.AppendRoutes(g.routes[:0], dst)
	return g.routes
}
