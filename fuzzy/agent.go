package fuzzy

import (
	"slices"
	"time"

	"github.com/manet/manet/internal/proto"
	"github.com/manet/manet/internal/table"
	"github.com/manet/manet/routing"
)

const (
	// settling is how long a splice is preferred to a new route of the base's,
	// which may rest on what the neighbours believed before the break.
	settling = 2 * time.Second
	// useLife is how long after its last datagram a route counts as in use.
	useLife = 3 * time.Second
)

// agent is the strategy on one node.
type agent struct {
	routing.NopAgent
	settings Repair
	host     routing.Host
	helper   *helper

	mends  *table.Table[routing.ID, *mend]
	uses   *table.Table[routing.ID, *use]
	timer  routing.Timer
	rate   proto.Limiter
	routes []routing.Route // scratch
}

// use is how the last datagram without a pinned path left for a destination.
type use struct {
	next routing.ID
	hops int // zero if the base does not know
	at   time.Duration
	lost bool // the link to next has gone since
}

func newAgent(r Repair, h routing.Host) *agent {
	g := &agent{
		settings: r, host: h, helper: newHelper(h),
		mends: table.New[routing.ID, *mend](maxDestinations),
		uses:  table.New[routing.ID, *use](maxDestinations),
		rate:  proto.Limiter{Every: 100 * time.Millisecond, Burst: 20},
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
		g.helper.onQuestion(m.From, q)
	case routing.KindReply:
		o, err := routing.Decode[offer](m.Body)
		if err != nil || len(o.Legs) < 1 || len(o.Legs) > 2 || len(m.Path) != len(o.Legs)+1 || !proto.ValidPath(m.Path) {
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
		if u, ok := g.uses.Get(e.Destination); ok && len(e.Datagram.Path) == 0 {
			u.next, u.at, u.lost = e.Neighbour, g.host.Now(), false
		}
	case routing.PathBroken:
		g.helper.deadEnd(e.Datagram)
	case routing.NeighbourDown:
		g.lose(e.Neighbour)
	case routing.LinkSensed:
		// Without failed-frame reports, this is all that a plain node learns.
		if !g.baseOffers(e.Neighbour, func(r routing.Route) bool { return r.NextHop == e.Neighbour }) {
			g.lose(e.Neighbour)
			for _, m := range g.mends.All() {
				if m.state == bridging && m.way[0] == e.Neighbour {
					g.renew(m)
				}
			}
		}
	}
}

func (g *agent) lose(neighbour routing.ID) {
	g.uses.DeleteFunc(func(_ routing.ID, u *use) bool {
		u.lost = u.lost || u.next == neighbour
		return g.host.Now()-u.at > useLife
	})
}

// Rank only notes how far the destination is, which the base forgets at a break.
func (g *agent) Rank(dg *routing.Datagram, routes []routing.Route) []routing.Route {
	if len(routes) > 0 && len(routes[0].Path) == 0 {
		u, ok := g.uses.Get(dg.Destination)
		if !ok {
			u = new(use)
			g.uses.Put(dg.Destination, u)
		}
		u.hops = routes[0].Hops
	}
	return routes
}

// Repair holds dg while its break is being repaired, and starts that if need be.
func (g *agent) Repair(dg *routing.Datagram) bool {
	m := g.current(dg.Destination)
	switch {
	case m != nil && m.covers(dg.Failed):
		return g.resume(m, dg)
	case m != nil && m.state == asking:
		return false
	case len(dg.Ahead()) > 0:
		return g.begin(dg, dg.Ahead(), 0)
	case !g.host.Plain() && g.hasRoute(dg.Destination, dg.Failed):
		return false // the base has a second next hop, which costs no wait
	}
	hops := 0
	if u, ok := g.uses.Get(dg.Destination); ok {
		hops = u.hops
	}
	return g.begin(dg, []routing.ID{dg.Failed}, hops)
}

// resume is Repair for a break that m already deals with.
func (g *agent) resume(m *mend, dg *routing.Datagram) bool {
	switch {
	case m.state != bridging:
		return m.state == asking
	case !g.up(m.way[0]):
		return g.renew(m)
	}
	// The radio has given back a datagram that was sent before the splice was
	// made. If Steer has seen it already, the splice does not fit its path.
	trial := *dg
	trial.Path = slices.Clone(dg.Path)
	if len(dg.Ahead()) == 0 && m.pinned || !m.pin(&trial) {
		return false
	}
	g.host.Wake(dg.Destination)
	return true
}

// Steer sends datagrams over the splice, in place of the link that has gone.
func (g *agent) Steer(dg *routing.Datagram) routing.Verdict {
	m := g.current(dg.Destination)
	if m == nil || m.state == resting {
		return routing.Proceed
	}
	if ahead := dg.Ahead(); len(ahead) > 0 {
		if m.state == bridging && m.covers(ahead[0]) && !g.up(ahead[0]) && g.up(m.way[0]) {
			m.pin(dg)
		}
		return routing.Proceed
	}
	switch {
	case m.state == asking:
		return routing.Hold
	case m.pinned:
		// Whoever pinned the broken path chooses the next one.
	case dg.Revisit:
		g.giveUp(m, "loops")
	case g.host.Now()-m.since > settling && g.hasRoute(dg.Destination, 0):
		g.retire(m)
		g.mends.Delete(dg.Destination)
	case g.up(m.way[0]):
		m.pin(dg)
	case g.renew(m):
		return routing.Hold
	}
	return routing.Proceed
}

// NoRoute repairs a route in use whose link was lost between two datagrams.
func (g *agent) NoRoute(dg *routing.Datagram) routing.Verdict {
	if u, ok := g.uses.Get(dg.Destination); ok && u.lost {
		g.uses.Delete(dg.Destination)
		if g.host.Now()-u.at <= useLife && g.current(dg.Destination) == nil && g.begin(dg, []routing.ID{u.next}, u.hops) {
			return routing.Hold
		}
	}
	g.helper.deadEnd(dg)
	return routing.Proceed
}

func (g *agent) up(id routing.ID) bool {
	_, up := g.host.Neighbour(id)
	return up
}

// hasRoute reports whether the base has a sound next hop for dst other than not.
func (g *agent) hasRoute(dst, not routing.ID) bool {
	return g.baseOffers(dst, func(r routing.Route) bool {
		n, up := g.host.Neighbour(r.NextHop)
		return up && !n.Suspect && r.NextHop != not
	})
}

func (g *agent) baseOffers(dst routing.ID, suits func(routing.Route) bool) bool {
	g.routes = g.host.AppendRoutes(g.routes[:0], dst)
	return slices.ContainsFunc(g.routes, suits)
}
