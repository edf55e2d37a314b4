package olsr

import (
	"cmp"
	"slices"
)

// candidate is a neighbour that could be a multipoint relay.
type candidate struct {
	*link
	reach  []*node // its strict 2-hop neighbours, whose number is D(y)
	chosen bool
}

// refreshRelays brings the MPR set up to date.
func (r *router) refreshRelays() {
	if !r.relaysStale {
		return
	}
	r.relaysStale = false
	r.candidates = r.candidates[:0]
	r.reaches = r.reaches[:0]
	for _, l := range r.links {
		if !l.carries() || l.omitsUs {
			r.setRelay(l, false)
			continue
		}
		start := len(r.reaches)
		for _, n := range l.twoHop {
			if n.link == nil || !n.link.symmetric || n.link.omitsUs {
				r.reaches = append(r.reaches, n)
			}
		}
		r.candidates = append(r.candidates, candidate{link: l, reach: r.reaches[start:]})
	}
	selectRelays(r.candidates, !r.plain)
	for _, c := range r.candidates {
		r.setRelay(c.link, c.chosen)
	}
}

func (r *router) setRelay(l *link, on bool) {
	if l.relay == on {
		return
	}
	l.relay, r.hellos.Changed = on, true
	if on {
		r.trigger(r.earlyHello, 0)
	}
}

// selectRelays chooses candidates that between them reach every strict 2-hop
// neighbour, by the heuristic of RFC 3626, section 8.3.1. If sticky, a present
// relay goes before a new one, since each new one costs a hello and a flood.
func selectRelays(candidates []candidate, sticky bool) {
	for _, c := range candidates {
		for _, n := range c.reach {
			n.coverers, n.covered = 0, 0
		}
	}
	for _, c := range candidates {
		for _, n := range c.reach {
			n.coverers++
		}
	}
	for i, c := range candidates { // steps 1 and 3
		if c.willingness == WillAlways || slices.ContainsFunc(c.reach, func(n *node) bool { return n.coverers == 1 }) {
			candidates[i].choose(true)
		}
	}
	for c := bestCandidate(candidates, sticky); c != nil; c = bestCandidate(candidates, sticky) { // step 4
		c.choose(true)
	}
	for w := WillNever; w < WillAlways; w++ { // step 5
		for i := range candidates {
			c := &candidates[i]
			if c.chosen && c.willingness == w && !slices.ContainsFunc(c.reach, func(n *node) bool { return n.covered == 1 }) {
				c.choose(false)
			}
		}
	}
}

func (c *candidate) choose(on bool) {
	c.chosen = on
	for _, n := range c.reach {
		if on {
			n.covered++
		} else {
			n.covered--
		}
	}
}

// bestCandidate returns the next relay, or nil once all is covered.
func bestCandidate(candidates []candidate, sticky bool) (best *candidate) {
	bestGain := 0
	for i := range candidates {
		c, gain := &candidates[i], 0
		for _, n := range c.reach {
			if n.covered == 0 {
				gain++
			}
		}
		if gain == 0 {
			continue
		}
		if best == nil || cmp.Or(
			cmp.Compare(c.willingness, best.willingness),
			prefer(!c.hysteresis.pending, !best.hysteresis.pending),
			prefer(sticky && c.relay, sticky && best.relay),
			cmp.Compare(gain, bestGain),
			cmp.Compare(len(c.reach), len(best.reach)),
		) > 0 {
			best, bestGain = c, gain
		}
	}
	return best
}

// prefer compares two truths as cmp.Compare does, with true the greater.
func prefer(a, b bool) int {
	switch {
	case a == b:
		return 0
	case a:
		return 1
	}
	return -1
}
