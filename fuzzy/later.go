package fuzzy

import (
	"slices"

	"github.com/manet/manet/routing"
)

// wanted returns the nodes of the known path that the question's policy asks for.
func (q *question) wanted() []routing.ID {
	switch {
	case q.Policy == FLRR:
		return q.Later
	case q.Policy != QLR:
		return q.Later[:1]
	case len(q.Later) > 1:
		return q.Later[1:2]
	case q.Hops > 0 && q.Later[0] != q.Destination:
		return nil // the node after the lost one is known by its distance alone
	}
	return q.Later
}

// isLater reports whether this node is one that q asks for, and if so how many
// hops it is from the destination.
func (p *responder) isLater(q *question, from routing.ID) (left uint8, later bool) {
	self := p.host.ID()
	named := slices.Contains(q.wanted(), self)
	nearer := int(q.Hops) // a node that is not named must have fewer hops than this
	switch q.Policy {
	case QLR:
		nearer--
	case PATCH, LRR:
		nearer = 0
	}
	switch {
	case self == q.Destination:
		return 0, named || nearer > 0 || q.Policy == FLRR
	case named && !q.hopByHop():
		return uint8(len(q.Later) - 1 - slices.Index(q.Later, self)), true
	case !named && nearer <= 1:
		return 0, false
	}
	p.routes = p.host.AppendRoutes(p.routes[:0], q.Destination)
	if len(p.routes) == 0 {
		return 0, false
	}
	r := p.routes[0]
	_, up := p.host.Neighbour(r.NextHop)
	back := r.NextHop == q.Asker || r.NextHop == from
	return uint8(min(r.Hops, routing.MaxPath)), up && !back && (named || 0 < r.Hops && r.Hops < nearer)
}

// mayRelay spares the air a question that is likely to be in vain, because this
// node has no link to any node that it asks for. Nodes that are asked for by
// their distance cannot be recognised, so such a question is always passed on.
func (p *responder) mayRelay(q *question) bool {
	if q.Hops > 1 && (q.Policy == FLRR || q.Policy == QLR) {
		return true
	}
	return slices.ContainsFunc(q.wanted(), func(id routing.ID) bool {
		_, up := p.host.Neighbour(id)
		return up
	})
}
