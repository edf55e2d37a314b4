package olsr

import (
	"slices"
	"time"

	"github.com/manet/manet/internal/routekit"
	"github.com/manet/manet/routing"
)

// topology is the tuples of the topology set that one node has advertised
// (RFC 3626, section 4.4).
type topology struct {
	links []*node
	boot  uint32
	ansn  routing.Seq
	until time.Duration // zero if there is no valid advertisement
}

// advertises reports whether the last TC had l.
func (r *router) advertises(l *link) bool {
	_, ok := slices.BinarySearch(r.advertised, l.node.id)
	return ok
}

func (r *router) floodTC(v routekit.Validity) {
	r.changeTC.Cancel()
	r.earlyTC.Cancel()
	r.sendTC(tc{Validity: v, TTL: maxTTL, Urgent: r.urgent})
}

// sendTC completes m with the MPR selectors, and sends it (section 9.3). A
// triggered TC also keeps former selectors that are still neighbours, since
// their new relays may not have spoken yet.
func (r *router) sendTC(m tc) {
	r.nearTC.Cancel()
	var ids []routing.ID
	var entries []entry
	for _, l := range r.links {
		if l.selector || l.sought || m.Urgent && l.symmetric && r.advertises(l) {
			ids, entries = append(ids, l.node.id), append(entries, entry{l.node.id, symmetric})
			r.tcs.Changed = r.tcs.Changed || !l.selector
		}
		l.sought = false
	}
	if !slices.Equal(ids, r.advertised) {
		r.advertised = ids
		r.ansn++
	}
	now := r.host.Now()
	if len(ids) > 0 {
		r.advertisedUntil = max(r.advertisedUntil, now+m.Validity.Duration())
	}
	if now >= r.advertisedUntil && m.Wanted == 0 || len(r.links) == 0 {
		return
	}
	m.Origin, m.Boot, m.ANSN = r.host.ID(), r.host.Boot(), r.ansn
	for _, p := range split(entries, r.host.MaxBody()) {
		r.tcSeq++
		m.Number, m.Links = r.tcSeq, p
		r.broadcast(routing.KindUpdate, routing.Encode(&m), m.Urgent)
	}
}

// receiveTC is the processing and forwarding of sections 3.4 and 3.4.1.
func (r *router) receiveTC(m routing.Message) error {
	t, err := routing.Decode[tc](m.Body)
	if err != nil {
		return err
	}
	if t.Origin == 0 || t.Validity == 0 || t.TTL == 0 {
		return errHeader
	}
	flood := routekit.Flood{Origin: t.Origin, Boot: t.Boot, Number: t.Number}
	if passed := r.floods.Note(flood); passed != nil {
		// The first copy may have come from a neighbour with other relays, whose
		// copies were lost or late. While some node lacks a route, a selector's counts.
		if l := r.link(m.From); l != nil && r.host.Now() < r.redundantUntil {
			r.passOn(&t, l, passed)
		}
		return nil
	}
	var space [maxLinks]entry
	entries, err := t.Links.unpack(space[:0])
	if err != nil {
		return err
	}
	l := r.link(m.From)
	if l != nil && l.shunned && t.Origin != r.host.ID() {
		r.learn(&t, entries) // and a copy from a selector may still be passed on
	}
	if l == nil || !l.symmetric {
		return nil
	}
	if t.Origin == r.host.ID() {
		if t.Boot != r.host.Boot() {
			r.supersede(t.Validity)
		}
		return nil
	}
	passed, _ := r.floods.See(flood)
	r.learn(&t, entries)
	if t.Wanted != 0 && !r.plain {
		r.redundantUntil = r.host.Now() + redundantFor
	}
	r.answerWanted(t.Wanted)
	r.passOn(&t, l, passed)
	return nil
}

// passOn forwards, once, a TC that has come from a selector.
func (r *router) passOn(t *tc, from *link, passed *bool) {
	if from.selector && t.TTL > 1 && !*passed {
		*passed = true
		t.TTL--
		r.broadcast(routing.KindUpdate, routing.Encode(t), t.Urgent)
	}
}

// supersede answers a TC from before this node restarted. Boot numbers have no
// order, so others believe whichever TC came last.
func (r *router) supersede(v routekit.Validity) {
	r.advertisedUntil = max(r.advertisedUntil, r.host.Now()+v.Duration())
	r.tcs.Changed = true
	r.advertiseEarly()
}

// learn updates the topology set (section 9.5).
func (r *router) learn(t *tc, entries []entry) {
	n := r.node(t.Origin, maxNodes)
	if n == nil {
		return
	}
	known := &n.topology
	if known.boot != t.Boot {
		r.advertiseEarly()
	} else if known.until != 0 && known.ansn.After(t.ANSN) {
		return
	}
	known.boot, known.ansn, known.until = t.Boot, t.ANSN, r.expiry.After(t.Validity.Duration())
	self := r.host.ID()
	entries = slices.DeleteFunc(entries, func(e entry) bool { return e.id == self })
	if r.replace(&known.links, t.Links, entries) {
		r.computation.Within(computeDelay)
	}
}

// advertiseEarly brings the next TC forward for a node that has joined or restarted,
// and would otherwise wait a whole interval to learn the topology.
func (r *router) advertiseEarly() { r.trigger(r.earlyTC, tcDelay) }

func (r *router) expireTopology() {
	for _, n := range r.nodes.All() {
		if t := &n.topology; t.until != 0 && r.expiry.Lapsed(t.until) {
			t.links, t.until = nil, 0
			r.computation.Within(computeDelay)
		}
	}
}
