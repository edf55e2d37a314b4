package dsdv

import (
	"slices"
	"time"

	"github.com/manet/manet/internal/support/table"
	"github.com/manet/manet/routing"
)

// This file is what only a plain node does: the paper's choice of route, its
// settling time and sensing, and ns-3's buffer.

// settling measures how long the best route takes to follow the first one that
// bears a new number.
type settling struct {
	first, best time.Duration // when they came, for the present number
	average     time.Duration
	heardUntil  time.Duration // when it stops being a neighbour, or zero
}

// settled returns when d's route may go in an incremental update. A change of
// length waits for twice the average, since a better route may yet follow. Over
// the link layer the shorter route stays in use meanwhile, and nothing waits.
func (d *destination) settled() time.Duration {
	if d.first == 0 || d.next == 0 || d.sentHops == infinity || d.sentHops == d.route.hops {
		return 0
	}
	return d.first + 2*d.average
}

// considerPlain keeps one offer only: that of the newest number, or else of the
// fewest hops.
func (r *router) considerPlain(d *destination, o offer) {
	route, now := distance{o.seq, o.hops + 1}, r.host.Now()
	switch {
	case d.next == o.from && route == d.route:
		d.offers[0].until = o.until
		return
	case !d.feasible(o.distance) || d.known() && !route.beats(d.route):
		return
	case d.next == 0:
		d.first = now
	case o.seq != d.route.seq:
		d.average = time.Duration(settlingWeight*float64(d.average) + (1-settlingWeight)*float64(d.best-d.first))
		d.first = now
	}
	d.best, d.offers = now, append(d.offers[:0], o)
	r.choose(d)
}

// sense takes any update as proof of a link, until its validity ends.
func (r *router) sense(d *destination, until time.Duration) {
	if !r.plain {
		return
	}
	if d.heardUntil == 0 {
		r.host.Notify(routing.Event{Kind: routing.LinkSensed, Neighbour: d.id})
	}
	d.heardUntil = until
}

// buffer decides which of its own datagrams a plain node holds.
type buffer struct {
	slots *table.Table[routing.ID, []slot]
}

type slot struct {
	serial uint64
	seen   time.Duration
}

func newBuffer() buffer { return buffer{table.New[routing.ID, []slot](maxBuffers)} }

// admit holds the first few datagrams for each destination. The node offers a
// held datagram again four times a second, so one that stays away has left.
func (b buffer) admit(d *routing.Datagram, now time.Duration) routing.Verdict {
	slots, _ := b.slots.Get(d.Destination)
	slots = slices.DeleteFunc(slots, func(p slot) bool { return p.serial == d.Serial || now-p.seen > time.Second })
	verdict := routing.Drop
	if len(slots) < bufferLength && d.Waited < bufferTime {
		slots, verdict = append(slots, slot{d.Serial, now}), routing.Hold
	}
	b.slots.Put(d.Destination, slots)
	return verdict
}
