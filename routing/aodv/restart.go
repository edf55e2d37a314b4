package aodv

import (
	"github.com/manet/manet/internal/routekit"
	"github.com/manet/manet/routing"
)

// A node that restarts begins its numbers again, and no one may take a route
// to it under a number that has gone back. Boot numbers have no order, so they
// cannot settle which of two lives is the later. Instead the node is brought
// past its old number: by a request for it, which carries that number, or by an
// ahead message in answer to a request of its own.

// seqJump is how far a node jumps past a number that it is told of. Nodes further
// off may hold later ones, and each would otherwise cost another request.
const seqJump = 1 << 10

// outranks reports whether e, the entry for the origin of q, would keep a reply
// from finding its way back. A valid route from a later request of the same
// life does not: then q has merely been overtaken.
func (e *route) outranks(q request) bool {
	if e.valid() {
		return e.boot != q.Boot && e.seq.After(q.Seq)
	}
	return !e.improvedBy(q.Seq, int(q.Hops)+1)
}

// onAhead acts on an ahead message, or passes it one hop back if it says more
// than the last one did.
func (r *router) onAhead(_ routing.ID, a ahead) {
	if a.Origin == r.self {
		if a.Boot != r.host.Boot() {
			return
		}
		if !r.seq.After(a.Held) {
			r.seq = a.Held + seqJump
			r.host.Count("leaps", 1)
		}
		r.seeker.Hurry()
		return
	}
	t := r.floods.Note(routekit.Flood{Origin: a.Origin, Boot: a.Boot, Number: a.Seq})
	if t == nil || t.told && !a.Held.After(t.held) {
		return
	}
	t.told, t.held = true, a.Held
	r.host.Unicast(t.from, kindAhead, routing.Encode(&a))
}
