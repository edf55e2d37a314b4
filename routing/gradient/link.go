package gradient

import (
	"time"

	"github.com/manet/manet/routing"
)

// The metric is in sixteenths of a sound hop on Wi-Fi.
const (
	hopCost     = 16
	unreachable = 1<<20 - 1
	// failingCost is added to a link that is gone or about to go. It loses to any
	// reasonable detour, and is still used when there is none.
	failingCost = 12 * hopCost

	// A link starts to cost more at horizon before its predicted end, and counts
	// as failing at lastMoment.
	horizon    = 5 * time.Second
	lastMoment = 400 * time.Millisecond
	// edge is the share of the range beyond which frames may fade, and an error
	// of position may matter.
	edge = 0.8

	// priceLife is how long a cost or a choice of route is kept.
	priceLife = 100 * time.Millisecond
)

// link is a neighbour, and what the hop to it costs.
type link struct {
	id      routing.ID
	gone    bool
	cost    int
	failing bool
	fare    int           // the cost of its transport
	until   time.Duration // when cost must be worked out again
}

func (r *router) price(l *link) int {
	now := r.host.Now()
	if now < l.until {
		return l.cost
	}
	n, ok := r.host.Neighbour(l.id)
	if !ok {
		return unreachable
	}
	// Each loss costs a timeout, so quality counts more than in proportion.
	quality := max(n.Quality, 0.2)
	hops := float64(n.Cost) / (quality * quality)
	l.failing, l.fare = n.Suspect, n.Cost

	own := r.host.Telemetry()
	if left, ok := routing.LinkLifetime(own, n.Telemetry); ok && !r.IgnoreMotion {
		distance, _ := routing.Distance(own, n.Telemetry)
		reach := min(own.Range, n.Telemetry.Range)
		// A neighbour that is heard from well beyond its range has the range wrong.
		if distance-n.RadialSpeed*n.Silence.Seconds() < 1.1*reach {
			nearness := 1 - min(left.Seconds()/horizon.Seconds(), 1)
			hops += 2*nearness*nearness + 2*min(max(distance/reach-edge, 0), 1-edge)
			l.failing = l.failing || left < lastMoment
		}
	}
	if missed := n.Silence - n.Interval; missed > 0 {
		hops += 1 + 2*missed.Seconds()/n.Interval.Seconds()
	}

	l.cost, l.until = int(hops*hopCost), now+priceLife
	if l.failing {
		l.cost += failingCost
	}
	return l.cost
}

// dear reports whether l is on a dearer transport than some other link.
func (r *router) dear(l *link) (cheaper bool) {
	if r.price(l); l.fare <= 1 {
		return false
	}
	for _, other := range r.links {
		r.price(other)
		cheaper = cheaper || other.fare < l.fare
	}
	return cheaper
}

// lose forgets a neighbour.
func (r *router) lose(id routing.ID) {
	l := r.links[id]
	if l == nil {
		return
	}
	l.gone = true
	delete(r.links, id)
	for _, d := range r.destinations.All() {
		if d.until = 0; d.next == id {
			r.refresh(d)
		}
	}
}

// doubt looks for a way round a link whose acknowledgements are overdue.
func (r *router) doubt(id routing.ID) {
	l := r.links[id]
	if l == nil {
		return
	}
	l.until = 0
	for _, d := range r.destinations.All() {
		if d.next == id && r.host.Now() < d.usedUntil {
			d.until = 0
			if r.refresh(d); d.failing {
				r.askAhead(d)
			}
		}
	}
}
