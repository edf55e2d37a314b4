package aodv

import (
	"github.com/manet/manet/routing"
)

// answer replies to a request for this node (section 6.6.1).
func (r *router) answer(q request, next routing.ID) {
	if q.TargetSeqKnown && q.TargetSeq.After(r.seq) {
		r.seq = q.TargetSeq
	}
	r.sendReply(next, reply{Origin: q.Origin, Target: r.self, Seq: r.seq, Lifetime: toMillis(2 * r.settings.ActiveRouteTimeout)})
}

// mayAnswerFor reports whether e, the entry for the target of q, is fresh
// enough to answer from (section 6.6), and does not lead back where q came from.
func (r *router) mayAnswerFor(e *route, q request, from routing.ID) bool {
	if q.DestinationOnly || !e.valid() || q.TargetSeqKnown && q.TargetSeq.After(e.seq) {
		return false
	}
	if e.index(from) >= 0 || e.index(q.Origin) >= 0 {
		return false
	}
	n, up := r.host.Neighbour(e.via[0].id)
	return up && !n.Suspect
}

// answerFor replies on the target's behalf (section 6.6.2), and gives the
// target the way back in a gratuitous reply (section 6.6.3).
func (r *router) answerFor(e *route, q request, back *route) {
	r.advertise(reply{Origin: q.Origin, Target: q.Target}, e, back)
	r.advertise(reply{Origin: q.Target, Target: q.Origin}, back, e)
}

// onReply is section 6.7. A relay passes on every reply, with the best route
// that it has, even if the reply taught it nothing: the origin still waits.
func (r *router) onReply(from routing.ID, p reply) {
	if p.Target == r.self {
		return
	}
	e := r.consider(offer{dst: p.Target, from: from, seq: p.Seq, hops: int(p.Hops) + 1, lifetime: p.Lifetime.duration()})
	if p.Origin == r.self {
		return
	}
	back := r.lookup(p.Origin)
	if !e.valid() || !back.valid() {
		r.host.Count("replies_stranded", 1)
		return
	}
	r.keepAlive(p.Origin, back.via[0].id)
	p.Relays++
	r.advertise(p, e, back)
}

// advertise fills in p from e, and sends it along back. Both are valid.
func (r *router) advertise(p reply, e, back *route) {
	p.Seq, p.Hops, p.Lifetime = e.seq, uint8(e.hops), toMillis(e.expires()-r.host.Now())
	if !p.valid() {
		r.host.Count("replies_stranded", 1)
		return
	}
	e.addPrecursor(back.via[0].id)
	if r.plain {
		// Otherwise the way back gains its precursors from datagrams alone,
		// which spares errors about routes that nobody uses.
		back.addPrecursor(e.via[0].id)
	}
	r.sendReply(back.via[0].id, p)
}

func (r *router) sendReply(next routing.ID, p reply) {
	if l, ok := r.neighbours.Get(next); ok {
		l.awaited = r.host.Now() + replyFailsWithin
	}
	r.host.Unicast(next, routing.KindReply, routing.Encode(&p))
}
