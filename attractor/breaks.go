package attractor

import (
	"slices"
	"time"

	"github.com/manet/manet/internal/routekit"
	"github.com/manet/manet/routing"
)

const (
	// noticeGap is the least time between notices to a source about one path.
	noticeGap = 200 * time.Millisecond
	// inFlight is how long datagrams may still be on a path that has been left.
	inFlight = time.Second
)

func (g *agent) Observe(e *routing.Event) {
	g.metric.Observe(e)
	g.detours.Observe(e)
	switch e.Kind {
	case routing.NeighbourUp:
		g.neighbours++
	case routing.NeighbourDown:
		g.neighbours--
		g.abandon(func(q *pathEntry) bool { return q.path[0] == e.Neighbour })
	case routing.PathBroken:
		g.report(e.Datagram, e.Neighbour)
	case routing.LinkSensed:
		// Without failed-frame reports, this is all that a plain node learns.
		g.routes = g.host.AppendRoutes(g.routes[:0], e.Neighbour)
		if slices.ContainsFunc(g.routes, func(r routing.Route) bool { return r.NextHop == e.Neighbour }) {
			g.sensed(e.Neighbour)
		} else if g.host.Traits().Proactive {
			g.lostNeighbours.Put(e.Neighbour, struct{}{})
			g.abandon(func(q *pathEntry) bool { return q.path[0] == e.Neighbour })
		}
	case routing.Received:
		g.sensed(e.Neighbour)
		g.noteReversePath(e.Datagram)
	}
}

// sensed notes that a neighbour is there, whatever the base thought.
func (g *agent) sensed(id routing.ID) {
	if g.lostNeighbours.Len() > 0 {
		g.lostNeighbours.Delete(id)
	}
}

// report tells the source of d that the path it pinned cannot go on to next.
func (g *agent) report(d *routing.Datagram, next routing.ID) {
	if d.At == 0 {
		g.abandon(func(q *pathEntry) bool { return q.path[0] == next })
		return
	}
	if d.Path[0] != d.Source || !g.notices.Allow([2]routing.ID{d.Source, d.Destination}) {
		return
	}
	g.host.SendAlong(routekit.AppendReversed(nil, d.Path[:d.At]), routing.KindError, routing.Encode(&notice{Destination: d.Destination, Lost: next}))
}

// onNotice also believes word of a link that is not in the path, once no datagram
// can be on an older one: another strategy may have spliced that link in.
func (g *agent) onNotice(sender routing.ID, n notice) {
	g.abandon(func(q *pathEntry) bool {
		if n.Lost == 0 {
			return q.Node == 0 && q.Service == n.Service && q.end() == sender
		}
		return routekit.Crosses(q.path, sender, n.Lost) || q.end() == n.Destination && g.host.Now()-q.chosen > inFlight
	})
}

// abandon stops using the paths for which broken is true.
func (g *agent) abandon(broken func(*pathEntry) bool) {
	for _, q := range g.entries.All() {
		if q.path != nil && broken(q) {
			q.path = nil
			g.host.Count("breaks", 1)
		}
	}
}
