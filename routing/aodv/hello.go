package aodv

import (
	"time"

	"github.com/manet/manet/internal/support/table"
	"github.com/manet/manet/routing"
)

const (
	// sweepInterval is how often silent neighbours are looked for.
	sweepInterval = 200 * time.Millisecond
	// replyFailsWithin is how long a radio may take to give up on a reply.
	replyFailsWithin = 100 * time.Millisecond
)

// sensing is how a plain node finds its neighbours and their one-way links.
// On any other node the link layer does both.
type sensing struct {
	blacklist   *table.Table[routing.ID, time.Duration] // until when
	announced   time.Duration                           // the interval in the last hello
	broadcasted bool                                    // since the hello timer last fired
}

func (r *router) startSensing() {
	r.blacklist = table.New[routing.ID, time.Duration](maxNeighbours)
	r.host.Every(routing.Sensing, helloInterval, r.sendHello)
	r.host.Every(routing.Housekeeping, sweepInterval, r.sweep)
}

func (r *router) broadcast(kind routing.Kind, body []byte) {
	r.broadcasted = true
	r.host.Broadcast(kind, body, jitter)
}

// sendHello is section 6.9. Any other broadcast stands in for a hello, unless
// the neighbours have yet to learn of a longer interval.
func (r *router) sendHello(next time.Duration) {
	if !r.broadcasted || next > r.announced {
		r.announced = next
		r.host.Broadcast(routing.KindHello, routing.Encode(&hello{Seq: r.seq, Interval: toMillis(next)}), 0)
	}
	r.broadcasted = false
}

func (r *router) onHello(from routing.ID, h hello) {
	if !r.plain {
		return
	}
	l := r.hear(from)
	l.hold = allowedHelloLoss * h.Interval.duration()
	r.consider(offer{dst: from, from: from, seq: h.Seq, hops: 1, lifetime: l.hold})
}

// hear notes a sign of life from a neighbour.
func (r *router) hear(id routing.ID) *neighbour {
	l, ok := r.neighbours.Get(id)
	if !ok {
		l = r.linkUp(id)
	}
	l.heard = r.host.Now()
	return l
}

func (r *router) sweep(time.Duration) {
	now := r.host.Now()
	for id, l := range r.neighbours.All() {
		if now-l.heard > l.hold {
			r.linkDown(id, nil)
		}
	}
}

// suspectOneWay blacklists a neighbour that a reply has just failed to reach
// (section 6.8), so that the next request is taken from another.
func (r *router) suspectOneWay(id routing.ID) {
	if l, ok := r.neighbours.Get(id); ok && r.host.Now() < l.awaited {
		r.blacklist.Put(id, r.host.Now()+blacklistTimeout)
	}
}

func (r *router) blacklisted(id routing.ID) bool {
	if !r.plain {
		return false
	}
	until, _ := r.blacklist.Get(id)
	return r.host.Now() < until
}
