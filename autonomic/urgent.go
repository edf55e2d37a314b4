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
		a.suspendThrough(e.Destination, e.Neighbour)
	case routing.PathBroken:
		a.tellDeadEnd(d)
	case routing.Received:
		endsHere := len(d.Path) > 0 && len(d.Ahead()) == 0 && d.Destination != a.self
		if endsHere && len(a.baseRoutes(d.Destination)) == 0 {
			a.tellDeadEnd(d)
		}
		if d.Revisit && len(d.Path) == 0 {
			a.stored.Delete(d.Destination) // one of them may have led it back
		}
	}
}

// linkBroke suspends the stored routes over a link, and calls off its audits:
// what the neighbour never got is not its fault.
func (a *learner) linkBroke(id routing.ID) {
	for dst := range a.stored.All() {
		a.suspendThrough(dst, id)
	}
	now := a.host.Now()
	for key, l := range a.audits.All() {
		if key.node != id {
			continue
		}
		// A base that prices links has already counted the outage.
		if a.audits.Delete(key); now-l.used < activeFor && !a.traits.Priced {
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
	key, now := routeKey{d.Path[0], d.Destination}, a.host.Now()
	if at, ok := a.notices.Get(key); ok && now-at < noticeGap {
		return
	}
	a.countEviction(a.notices.Put(key, now), "notices_evicted")
	a.host.SendAlong(routekit.AppendReversed(nil, d.Path[:d.At]), routing.KindError, routing.Encode(&deadEnd{d.Destination}))
}

// onDeadEnd deletes the stored route by which the destination can no longer be reached.
func (a *learner) onDeadEnd(m routing.Message, n *deadEnd) {
	stored, _ := a.stored.Get(n.Destination)
	for i, w := range stored {
		if w.path[0] == m.From {
			a.stored.Put(n.Destination, append(stored[:i], stored[i+1:]...))
			return
		}
	}
}
