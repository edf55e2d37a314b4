package olsr

import (
	"slices"

	"github.com/manet/manet/internal/routekit"
	"github.com/manet/manet/routing"
)

// status is how a hello lists l (section 6.2). Over the link layer every link
// works both ways, and heard asks the neighbour for a hello.
func (r *router) status(l *link) status {
	switch {
	case l.relay:
		return relay
	case l.symmetric && (r.plain || l.helloValid):
		return symmetric
	case l.symmetric || l.helloValid:
		return heard
	}
	return lost
}

func (r *router) sendHello(v routekit.Validity) {
	r.refreshRelays()
	r.earlyHello.Cancel()
	r.hellos.Changed = false
	entries := make([]entry, 0, len(r.links))
	for _, l := range r.links {
		if !l.shunned {
			entries = append(entries, entry{l.node.id, r.status(l)})
		}
	}
	if body := r.metric.Report(r.listed); body != nil {
		r.broadcast(routekit.KindLengths, body, r.urgent)
	}
	r.helloSeq++
	for _, p := range split(entries, r.host.MaxBody()) {
		m := hello{Number: r.helloSeq, Validity: v, Willingness: r.settings.Willingness, Links: p}
		r.broadcast(routing.KindHello, routing.Encode(&m), r.urgent)
	}
}

func (r *router) receiveHello(m routing.Message) error {
	h, err := routing.Decode[hello](m.Body)
	if err != nil {
		return err
	}
	if h.Validity == 0 || !h.Willingness.valid() {
		return errHeader
	}
	var space [maxLinks]entry
	entries, err := h.Links.unpack(space[:0])
	if err != nil {
		return err
	}
	l := r.applyHeader(m.From, &h)
	if l == nil {
		return nil
	}
	self := r.host.ID()
	if h.Links.covers(self) {
		r.readOwnEntry(l, entries)
	}
	if lengths := r.metric.Reported(m.From); !slices.Equal(lengths, l.lengths) {
		l.lengths = lengths
		r.computation.Within(computeDelay)
	}
	if l.symmetric || l.shunned { // section 8.2.1
		entries = slices.DeleteFunc(entries, func(e entry) bool {
			return e.id == self || e.id == m.From || e.status == lost || e.status == heard && r.plain
		})
		if r.replace(&l.twoHop, h.Links, entries) {
			r.neighbourhoodChanged()
		}
	}
	return nil
}

// applyHeader takes in the header of a hello, and returns the sender's link unless
// the hello is to be ignored.
func (r *router) applyHeader(from routing.ID, h *hello) *link {
	l := r.link(from)
	if l == nil {
		if _, up := r.host.Neighbour(from); r.plain {
			l = r.addLink(from)
		} else if up {
			l = r.linkUp(from) // there was no room when it came up
		}
		if l == nil {
			return nil
		}
	}
	pending := l.hysteresis.pending
	if !r.plain && !l.hysteresis.hear(h.Number) {
		return nil
	}
	if l.willingness != h.Willingness || l.hysteresis.pending != pending {
		l.willingness = h.Willingness
		r.neighbourhoodChanged()
	}
	r.hellos.Changed = r.hellos.Changed || !l.helloValid
	l.helloValid, l.helloUntil = true, r.expiry.After(h.Validity.Duration())
	return l
}

// readOwnEntry acts on what a neighbour says of this node (sections 7.1.1 and
// 8.4.1).
func (r *router) readOwnEntry(l *link, entries []entry) {
	self, s := r.host.ID(), lost
	i := slices.IndexFunc(entries, func(e entry) bool { return e.id == self })
	if i >= 0 {
		s = entries[i].status
	}
	switch {
	case r.plain:
		r.sense(l, i >= 0, s)
	case l.omitsUs != (s == lost):
		// Only one end may have given the link up. Routes from there to here
		// then need relays as if it were gone.
		l.omitsUs = s == lost
		r.neighbourhoodChanged()
	}
	if s == heard && !l.shunned {
		r.trigger(r.earlyHello, helloDelay)
	}
	r.setSelector(l, s == relay && l.symmetric)
}
