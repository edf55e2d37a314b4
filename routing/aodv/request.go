package aodv

import (
	"time"

	"github.com/manet/manet/internal/routekit"
	"github.com/manet/manet/routing"
)

// seenRequest is what a node remembers of a request.
type seenRequest struct {
	from     routing.ID // the sender of the copy that was processed
	deferred bool       // no copy has been processed yet
	refused  bool       // it was neither answered nor passed on
	answers  int        // replies sent as its target
	told     bool       // an ahead message has gone back, carrying held
	held     routing.Seq
}

// ask sends one request of a search (section 6.3).
func (r *router) ask(dst routing.ID, attempt int) (wait time.Duration, ok bool) {
	q := request{Origin: r.self, Boot: r.host.Boot(), Target: dst, DestinationOnly: !r.settings.CachedReplies}
	first := ttlStart
	if q.DestinationOnly {
		first += ttlIncrement // the link layer has already said that it is no neighbour
	}
	if e := r.lookup(dst); e != nil {
		q.TargetSeq, q.TargetSeqKnown = e.seq, true
		first = e.hops + ttlIncrement
	}
	ttl, wait, ok := r.ring(first, attempt)
	if !ok {
		r.host.Count("searches_failed", 1)
		return 0, false
	}
	if !r.plain {
		wait = r.floods.Stretch(wait, r.settings.MaxBackoff)
	}
	r.originate(q, ttl)
	return wait, true
}

// askAgain seeks a way round a dear link. It asks for a later number than the route
// in use has, or a reply with more hops would not replace it.
func (r *router) askAgain(dst routing.ID) {
	if r.floods.Crowded() {
		return
	}
	q := request{Origin: r.self, Boot: r.host.Boot(), Target: dst, DestinationOnly: true}
	if e := r.lookup(dst); e != nil {
		q.TargetSeq, q.TargetSeqKnown = e.seq+1, true
	}
	r.host.Count("detour_searches", 1)
	r.originate(q, r.settings.NetDiameter)
}

func (r *router) originate(q request, ttl int) {
	r.seq++
	q.Seq, q.TTL = r.seq, uint8(ttl)
	r.host.Count("requests", 1)
	r.sendRequest(q)
}

func (r *router) sendRequest(q request) {
	r.detours.Warn(jitter)
	r.broadcast(routing.KindRequest, routing.Encode(&q))
}

// ring is the expanding ring search of section 6.4. It returns how far the
// given attempt reaches, and how long its answer may take.
func (r *router) ring(first, attempt int) (ttl int, wait time.Duration, ok bool) {
	for ttl = first; ttl <= ttlThreshold && ttl < r.settings.NetDiameter; ttl += ttlIncrement {
		if attempt == 0 {
			return ttl, 2 * nodeTraversalTime * time.Duration(ttl+timeoutBuffer), true
		}
		attempt--
	}
	if r.plain {
		return r.settings.NetDiameter, routekit.Backoff(netTraversalTime, maxTimeout, attempt), attempt <= requestRetries
	}
	return r.settings.NetDiameter, routekit.Backoff(firstBackoff, r.settings.MaxBackoff, attempt), true
}

func (r *router) onRequest(from routing.ID, q request) {
	if q.Origin != r.self && !r.blacklisted(from) {
		r.race.Enter(from, q.flood(), func() { r.takeRequest(from, q) })
	}
}

// takeRequest is section 6.5.
func (r *router) takeRequest(from routing.ID, q request) {
	t, first := r.floods.See(q.flood())
	switch {
	case first && r.deferRequest(from, q, t):
	case first:
		r.process(from, q, t)
	case t.deferred:
		if r.leavesRouteAlone(from, q) {
			r.process(from, q, t)
		}
	case !r.plain && !t.refused:
		r.onCopy(from, q, t)
	}
}

// reverseRoute is the route to its origin that q offers.
func (q request) reverseRoute(from routing.ID) offer {
	hops := int(q.Hops) + 1
	lifetime := max(2*netTraversalTime-2*time.Duration(hops)*nodeTraversalTime, netTraversalTime)
	return offer{dst: q.Origin, from: from, seq: q.Seq, hops: hops, lifetime: lifetime}
}

func (q request) flood() routekit.Flood {
	return routekit.Flood{Origin: q.Origin, Boot: q.Boot, Number: q.Seq}
}

// process answers, passes on or refuses one copy of a request.
func (r *router) process(from routing.ID, q request, t *seenRequest) {
	t.from, t.deferred = from, false
	if e := r.lookup(q.Origin); e != nil && e.outranks(q) {
		t.refused = true
		r.onAhead(r.self, ahead{Origin: q.Origin, Boot: q.Boot, Seq: q.Seq, Held: e.seq})
		return
	}
	back := r.consider(q.reverseRoute(from))
	if back.seq == q.Seq {
		back.boot = q.Boot
	}
	if q.Target == r.self {
		t.answers++
		r.answer(q, back.via[0].id)
		return
	}
	e := r.lookup(q.Target)
	if r.mayAnswerFor(e, q, from) {
		r.answerFor(e, q, back)
		return
	}
	if q.TTL == 1 {
		return
	}
	if e != nil && (!q.TargetSeqKnown || e.seq.After(q.TargetSeq)) {
		q.TargetSeq, q.TargetSeqKnown = e.seq, true
	}
	q.Hops++
	q.TTL--
	r.sendRequest(q)
}

// onCopy learns from a later copy of a request that came by a way no longer
// than the best so far. The target answers it too, so that the origin has a
// second route to fall back on.
func (r *router) onCopy(from routing.ID, q request, t *seenRequest) {
	e, way := r.lookup(q.Origin), q.reverseRoute(from)
	if !e.valid() || e.seq != q.Seq || way.hops > e.hops || e.index(from) >= 0 {
		return
	}
	r.consider(way)
	if q.Target == r.self && t.answers < maxNextHops {
		t.answers++
		r.answer(q, from)
	}
}
