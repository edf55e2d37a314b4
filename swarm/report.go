package swarm

import (
	"time"

	"github.com/manet/manet/internal/support/table"
	"github.com/manet/manet/routing"
)

const (
	// maxInterests is the most destinations that a node reports on.
	maxInterests = 64
	// The most that a report takes on the wire when empty, and for each trail.
	reportBytes, trailBytes = 7, 18
)

// reporter stands in for overhearing, which few transports can do. The nodes
// that carry a flow tell their neighbours of its trail, and those tell theirs,
// so that there is a second trail beside the first before it is needed.
type reporter struct {
	interests *table.Table[routing.ID, interest]
	timer     routing.Timer
	reported  time.Duration
}

// interest says until when a destination is worth reporting.
type interest struct {
	busy   time.Duration // because its datagrams pass through this node
	beside time.Duration // or through a neighbour
}

func (c *colony) noteInterest(dst routing.ID, busy bool) {
	now := c.host.Now()
	i, known := c.interests.Get(dst)
	if !known && c.interests.Full() {
		c.host.Count("interests_refused", 1)
		return
	}
	if busy {
		i.busy = now + c.Refresh
	} else {
		i.beside = now + c.Refresh
	}
	c.interests.Put(dst, i)
	if !c.timer.Running() {
		c.schedule()
	}
}

// schedule sets the time of the next report. Over the link layer it is late
// enough for a beacon to take the report first, at no cost in frames.
func (c *colony) schedule() {
	period := c.Refresh / 2
	wait := period - time.Duration(c.host.Rand().Int64N(int64(period/4)))
	if !c.plain {
		wait += period / 2
	}
	c.timer.Reset(wait)
}

func (c *colony) onBeacon() {
	if c.timer.Running() && c.host.Now()-c.reported >= c.Refresh/4 {
		c.report()
	}
}

func (c *colony) report() {
	now := c.host.Now()
	room := max((c.host.MaxBody()-reportBytes)/trailBytes, 1)
	var r report
	for dst, i := range c.interests.All() {
		if now >= max(i.busy, i.beside) {
			c.interests.Delete(dst)
			continue
		}
		if t, ok := c.trailTo(dst); ok {
			t.Busy = now < i.busy
			r.Trails = append(r.Trails, t)
		} else {
			r.Lost = append(r.Lost, dst)
		}
		if len(r.Trails)+len(r.Lost) == room {
			c.sendReport(&r)
		}
	}
	c.sendReport(&r)
	if c.timer.Stop(); c.interests.Len() > 0 {
		c.schedule()
	}
}

// trailTo returns what the neighbours should know of dst. A link in doubt counts
// as a hop more, so that they move to another trail if they have one.
func (c *colony) trailTo(dst routing.ID) (trail, bool) {
	if dst == c.self {
		return trail{Destination: dst}, true
	}
	usable, sound := c.usable(dst)
	if len(usable) == 0 {
		return trail{}, false
	}
	e := usable[0]
	if sound == 0 {
		e.hops++
	}
	return trail{Destination: dst, Via: e.neighbour, Scent: toWire(e.scent, c.host.Now())}, true
}

// sendReport sends r unless it is empty, and empties it.
func (c *colony) sendReport(r *report) {
	if len(r.Trails)+len(r.Lost) > 0 {
		c.reported = c.host.Now()
		c.host.Count("reports", 1)
		c.host.Broadcast(routing.KindUpdate, routing.Encode(r), 0)
		*r = report{}
	}
}

func (c *colony) onReport(from routing.ID, r report) {
	if !c.adjacent(from) {
		return
	}
	for _, dst := range r.Lost {
		c.forget(dst, from)
	}
	for _, t := range r.Trails {
		if t.Destination == c.self {
			continue
		}
		if t.Via == c.self {
			c.forget(t.Destination, from)
		} else {
			c.mark(t.Destination, from, t.Scent.scent(c.host.Now()), true)
		}
		if t.Busy {
			c.noteInterest(t.Destination, false)
		}
	}
}
