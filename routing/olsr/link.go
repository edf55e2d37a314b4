package olsr

import (
	"cmp"
	"slices"
	"time"

	"github.com/manet/manet/internal/routekit"
	"github.com/manet/manet/routing"
)

// link joins what RFC 3626 keeps of one neighbour in its link, neighbour, 2-hop
// neighbour, MPR and MPR selector sets (sections 4.2 and 4.3).
type link struct {
	node        *node
	symmetric   bool
	willingness Willingness
	relay       bool // this node has chosen it
	selector    bool // it has chosen this node
	omitsUs     bool // its hello leaves this node out, though the link layer has it up
	sought      bool // the next TC advertises it, since a node has asked
	twoHop      []*node

	shunned      bool             // the link layer has it up, but it is dear and there is a shorter way round
	trialUntil   time.Duration    // by when a route must have taken the way round
	failedTrials int              // in a row
	neededUntil  time.Duration    // it is not shunned again before then
	lengths      routekit.Lengths // the dear links among twoHop

	helloValid bool          // its last hello has not lapsed
	helloUntil time.Duration // L_ASYM_time, N_time and MS_time
	hysteresis hysteresis

	// Only a plain node senses links for itself.
	symUntil, keepUntil time.Duration // L_SYM_time, L_time
}

// hysteresis judges a link by the hellos that it loses (section 14).
type hysteresis struct {
	started bool
	last    routing.Seq
	quality float64
	pending bool
}

// hear takes in the hello numbered n, and reports false if a later one has come.
func (h *hysteresis) hear(n routing.Seq) bool {
	if !h.started {
		// The link layer has confirmed the link, so it starts with credit.
		*h = hysteresis{started: true, last: n, quality: 1}
	}
	if !n.After(h.last) {
		return n == h.last
	}
	for range min(n-h.last-1, 8) {
		h.quality *= 1 - hystScaling
	}
	h.pending = h.pending || h.quality < hystThresholdLow
	h.quality = h.quality*(1-hystScaling) + hystScaling
	h.pending = h.pending && h.quality <= hystThresholdHigh
	h.last = n
	return true
}

// carries reports whether routes may pass through the neighbour.
func (l *link) carries() bool { return l.symmetric && l.willingness != WillNever }

func (r *router) link(id routing.ID) *link {
	if n, ok := r.nodes.Get(id); ok {
		return n.link
	}
	return nil
}

// addLink finds or makes the link to id, and returns nil if there is no room.
func (r *router) addLink(id routing.ID) *link {
	i, ok := slices.BinarySearchFunc(r.links, id, func(l *link, id routing.ID) int { return cmp.Compare(l.node.id, id) })
	if ok {
		return r.links[i]
	}
	if len(r.links) == maxLinks {
		r.host.Count("links_refused", 1)
		return nil
	}
	n := r.node(id, maxNodes+maxLinks)
	if n == nil {
		return nil
	}
	n.link = &link{node: n}
	r.links = slices.Insert(r.links, i, n.link)
	return n.link
}

func (r *router) removeLink(l *link) {
	r.setSymmetric(l, false)
	r.links = slices.DeleteFunc(r.links, func(other *link) bool { return other == l })
	l.node.link = nil
	r.hellos.Changed = r.hellos.Changed || !l.shunned
}

func (r *router) linkUp(id routing.ID) *link {
	l := r.addLink(id)
	switch {
	case l == nil:
	case r.metric.Dear(id):
		l.shunned = true // until the calculation finds that it is needed
		r.computation.Within(computeDelay)
	default:
		r.setSymmetric(l, true)
	}
	return l
}

func (r *router) linkDown(id routing.ID) {
	if l := r.link(id); l != nil {
		r.removeLink(l)
		r.compute() // the datagrams that failed are about to be routed again
	}
}

// setSymmetric makes or loses a neighbour (section 8.5).
func (r *router) setSymmetric(l *link, on bool) {
	if l.symmetric == on {
		return
	}
	if l.symmetric = on; !on {
		if l.relay = false; !l.shunned {
			l.twoHop = nil
		}
		r.setSelector(l, false)
		if r.advertises(l) {
			r.tcs.Changed = true
			r.trigger(r.nearTC, helloDelay)
			r.trigger(r.changeTC, changeDelay)
		}
	}
	r.hellos.Changed = true
	r.trigger(r.earlyHello, helloDelay)
	r.neighbourhoodChanged()
	if r.plain {
		r.host.Notify(routing.Event{Kind: routing.LinkSensed, Neighbour: l.node.id})
	}
}

func (r *router) setSelector(l *link, on bool) {
	if l.selector == on {
		return
	}
	l.selector, r.tcs.Changed = on, true
	if on && !r.advertises(l) {
		r.trigger(r.changeTC, changeDelay)
	}
}

// sense updates a plain node's link from a hello that covers this node, and
// lists it with the given status if at all (section 7.1.1).
func (r *router) sense(l *link, listed bool, s status) {
	switch {
	case listed && s == lost:
		r.setSymmetric(l, false)
	case listed:
		l.symUntil = l.helloUntil
		l.keepUntil = l.symUntil + r.hellos.Validity().Duration()
		r.setSymmetric(l, true)
	}
}

func (r *router) expireLinks() {
	for _, l := range slices.Backward(r.links) {
		if l.helloValid && r.expiry.Lapsed(l.helloUntil) {
			l.helloValid, l.twoHop, l.hysteresis = false, nil, hysteresis{}
			r.hellos.Changed = true
			r.setSelector(l, false)
			r.neighbourhoodChanged()
		}
		for _, until := range []*time.Duration{&l.neededUntil, &l.trialUntil} {
			if *until != 0 && r.expiry.Lapsed(*until) {
				*until = 0
				r.computation.Within(computeDelay)
			}
		}
		if !r.plain {
			continue
		}
		if l.symmetric && r.expiry.Lapsed(l.symUntil) {
			r.setSymmetric(l, false)
		}
		if r.expiry.Lapsed(max(l.keepUntil, l.helloUntil)) {
			r.removeLink(l)
		}
	}
}
