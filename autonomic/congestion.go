package autonomic

import (
	"time"

	"github.com/manet/manet/routing"
)

// An audit costs four frames and their acknowledgements, which a channel near
// its limit cannot spare. Round trips show when it is near.

const (
	// A round trip is a sign of congestion if it is congestedTrip over the node's quickest.
	congestedTrip = 10 * time.Millisecond
	// congestionMemory is how long a sign counts.
	congestionMemory = 5 * time.Second
	// congestedGap is the time between a node's routine audits meanwhile.
	congestedGap = 15 * time.Second
)

type congestion struct {
	quickest time.Duration // round trip to any relay, or zero
	until    time.Duration // when the last sign lapses
	nextTurn time.Duration // when a routine audit may go in spite of it
}

// timeRelay takes in the round trip to a relay, if the link layer has one.
func (a *learner) timeRelay(relay routing.ID) {
	n, _ := a.host.Neighbour(relay)
	c, now := &a.congestion, a.host.Now()
	switch {
	case n.RoundTrip == 0:
	case c.quickest == 0 || n.RoundTrip < c.quickest:
		c.quickest = n.RoundTrip
	case n.RoundTrip > c.quickest+congestedTrip:
		if now >= c.until {
			c.nextTurn = now + congestedGap
		}
		c.until = now + congestionMemory
	}
}

// mayAudit reports whether to put a question. A relay under suspicion is always
// audited. Others take turns while the channel is congested.
func (a *learner) mayAudit(relay routing.ID) bool {
	a.timeRelay(relay)
	now := a.host.Now()
	p, known := a.knowledge.nodes.Get(relay)
	switch {
	case now >= a.congestion.until, known && p.accused:
		return true
	case now < a.congestion.nextTurn:
		return false
	}
	a.congestion.nextTurn = now + congestedGap
	return true
}
