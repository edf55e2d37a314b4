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
	if g.repairs.Len() == 0 {
		return routing.Proceed
	}
	if ahead := dg.Ahead(); len(ahead) > 0 {
		if g.up(ahead[0]) {
			return routing.Proceed
		}
		if m := g.current(dg.Destination, ahead[0]); m != nil && m.state == spliced && g.intact(m) {
			g.divert(m, dg)
		}
		return routing.Proceed
	}
	m := g.current(dg.Destination, 0)
	switch {
	case m == nil:
		return routing.Proceed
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
