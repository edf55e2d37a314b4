package fuzzy

import (
	"slices"
	"time"

	"github.com/manet/manet/routing"
)

// settling is how long a splice is preferred to a new route of the base's,
// which may rest on what the neighbours believed before the break.
const settling = 2 * time.Second

// Repair holds dg while its break is being repaired, and starts that if need be.
func (g *agent) Repair(dg *routing.Datagram) bool {
	if m := g.current(dg.Destination, dg.Failed); m != nil {
		// A splice that is intact needs no wait. Either Steer is yet to see dg, which
		// the radio has given back, or the splice does not fit its path.
		if m.state == spliced && !g.intact(m) {
			g.renew(m)
		}
		if m.state == spliced && !m.pinned && dg.Failed == m.lost && len(dg.Ahead()) == 0 && !g.host.Plain() {
			// The splice was made while the link was suspect. The base hears of the break
			// only now, and must not report it.
			g.host.Wake(dg.Destination)
			return true
		}
		return m.state == asking
	}
	if len(dg.Ahead()) > 0 {
		return g.begin(dg, dg.Ahead(), 0)
	}
	if !g.host.Plain() && g.hasRoute(dg.Destination, dg.Failed) {
		return false // the base has a second next hop, which costs no wait
	}
	hops := 0
	if u, ok := g.activeRoutes.Get(dg.Destination); ok {
		hops = u.hops
	}
	return g.begin(dg, []routing.ID{dg.Failed}, hops)
}

// Steer sends datagrams over the splice, in place of the link that has gone.
func (g *agent) Steer(dg *routing.Datagram) routing.Verdict {
	if len(dg.Ahead()) > 0 {
		return g.steerPinned(dg)
	}
	if g.pinSuspectPath(dg) {
		verdict := g.steerPinned(dg)
		if !g.answers(dg.Ahead()[0]) {
			dg.Unpin() // there is no splice yet, and the base may find a path first
		}
		return verdict
	}
	m := g.current(dg.Destination, 0)
	switch {
	case m == nil:
		return g.forestall(dg)
	case m.state != spliced, m.pinned: // whoever pinned the broken path chooses the next one
	case dg.Revisit:
		g.giveUp(m, "loops")
	case g.host.Now()-m.since > settling && g.hasRoute(dg.Destination, 0):
		g.repairs.Delete(dg.Destination)
	case g.intact(m):
		g.divert(m, dg)
	default:
		g.renew(m)
	}
	if m.state == asking {
		return routing.Hold
	}
	return routing.Proceed
}

// pinSuspectPath pins a path of a source-routed base that starts on a suspect link, so
// that a first link is repaired as any other is. No repair starts while the base has a
// sound path, but one that it learns from an offer does not forestall the election.
func (g *agent) pinSuspectPath(dg *routing.Datagram) bool {
	if g.host.Plain() || !g.host.Traits().SourceRouted {
		return false
	}
	routes := g.routesTo(dg.Destination)
	i := slices.IndexFunc(routes, func(r routing.Route) bool { return g.up(r.NextHop) && !g.answers(r.NextHop) })
	if i < 0 {
		return false
	}
	sound := slices.ContainsFunc(routes, func(r routing.Route) bool { return g.answers(r.NextHop) })
	return (!sound || g.current(dg.Destination, routes[i].NextHop) != nil) && dg.Pin(routes[i].Path)
}

// steerPinned is Steer for a datagram that has a path. Once its next link is down,
// Repair is asked. Until then, a link that is suspect is repaired from here.
func (g *agent) steerPinned(dg *routing.Datagram) routing.Verdict {
	next := dg.Ahead()[0]
	if g.answers(next) {
		return routing.Proceed
	}
	switch m := g.current(dg.Destination, next); {
	case m != nil && m.state == spliced && g.intact(m):
		g.divert(m, dg)
	case !g.up(next):
	case m == nil && g.begin(dg, dg.Ahead(), 0), m != nil && m.state == asking:
		return routing.Hold
	}
	return routing.Proceed
}

// forestall repairs a route in use whose link is suspect, unless the base has a sound
// next hop to move to. The node would otherwise move it to any.
func (g *agent) forestall(dg *routing.Datagram) routing.Verdict {
	u, ok := g.activeRoutes.Get(dg.Destination)
	if !ok || !u.lost || !g.up(u.next) || g.answers(u.next) || g.hasRoute(dg.Destination, u.next) {
		return routing.Proceed
	}
	if g.begin(dg, []routing.ID{u.next}, u.hops) {
		return routing.Hold
	}
	return routing.Proceed
}

// NoRoute repairs a route in use whose link was lost between two datagrams.
func (g *agent) NoRoute(dg *routing.Datagram) routing.Verdict {
	if u, ok := g.activeRoutes.Get(dg.Destination); ok && u.lost {
		g.activeRoutes.Delete(dg.Destination)
		if g.host.Now()-u.at <= activeLife && g.current(dg.Destination, u.next) == nil && g.begin(dg, []routing.ID{u.next}, u.hops) {
			return routing.Hold
		}
	}
	g.responder.deadEnd(dg)
	return routing.Proceed
}

func (g *agent) divert(m *localRepair, dg *routing.Datagram) {
	if m.pin(dg) {
		m.used = g.host.Now()
	}
}

// pin puts the splice into the path of dg, and reports whether it fits there. If
// the join is not on that path, dg goes on by the path that was repaired.
func (m *localRepair) pin(dg *routing.Datagram) bool {
	var space [routing.MaxPath + 2]routing.ID
	path := m.path
	if i := slices.Index(dg.Ahead(), m.path[m.join]); i >= 0 {
		path = append(append(space[:0], m.path[:m.join]...), dg.Ahead()[i:]...)
	}
	behind := dg.Path[:dg.At]
	return !slices.ContainsFunc(path, func(id routing.ID) bool { return slices.Contains(behind, id) }) && dg.Pin(path)
}
