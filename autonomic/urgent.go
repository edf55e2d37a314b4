package autonomic

import (
	"time"

	"github.com/manet/manet/internal/routekit"
	"github.com/manet/manet/routing"
)

const (
	// activeFor is how long after its last datagram a link counts as in use.
	activeFor = 3 * time.Second
	// noticeGap is the least time between two notices of one dead end.
	noticeGap = 500 * time.Millisecond
)

// decideAtOnce is the alternate decision module. It acts on breaks without
// waiting for scores.
func (a *learner) decideAtOnce(e *routing.Event) {
	switch d := e.Datagram; e.Kind {
	case routing.NeighbourDown:
		a.linkBroke(e.Neighbour)
	case routing.RouteLost:
		a.park(e.Destination, e.Neighbour)
	case routing.PathBroken:
		a.tellDeadEnd(d)
	case routing.Received:
		endsHere := len(d.Path) > 0 && len(d.Ahead()) == 0 && d.Destination != a.self
		if endsHere && len(a.baseRoutes(d.Destination)) == 0 {
			a.tellDeadEnd(d)
		}
		if d.Revisit && len(d.Path) == 0 {
			a.ways.Delete(d.Destination) // one of them may have led it back
		}
	}
}

// linkBroke suspends the ways over a link, and calls off its audits: what the
// neighbour never got is not its fault.
func (a *learner) linkBroke(id routing.ID) {
	for dst := range a.ways.All() {
		a.park(dst, id)
	}
	now := a.host.Now()
	for key, l := range a.lanes.All() {
		if key.node != id {
			continue
		}
		if a.lanes.Delete(key); now-l.used < activeFor {
			a.profile(id).broken = now
		}
	}
}

// tellDeadEnd tells the node that pinned the path of d that it leads no further.
// A source-routed base does that itself.
func (a *learner) tellDeadEnd(d *routing.Datagram) {
	if d.Control || d.At == 0 || a.traits.SourceRouted {
		return
	}
	key, now := laneKey{d.Path[0], d.Destination}, a.host.Now()
	if at, ok := a.notices.Get(key); ok && now-at < noticeGap {
		return
	}
	a.countEviction(a.notices.Put(key, now), "notices_evicted")
	a.host.SendAlong(routekit.AppendReversed(nil, d.Path[:d.At]), routing.KindError, routing.Encode(&deadEnd{d.Destination}))
}

// onDeadEnd deletes the way by which the destination can no longer be reached.
func (a *learner) onDeadEnd(m routing.Message, n *deadEnd) {
	ways, _ := a.ways.Get(n.Destination)
	for i, w := range ways {
		if w.path[0] == m.From {
			a.ways.Put(n.Destination, append(ways[:i], ways[i+1:]...))
			return
		}
	}
}
