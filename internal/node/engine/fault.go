package engine

import (
	"github.com/manet/manet/internal/node/packet"
	"github.com/manet/manet/routing"
)

// misbehaves reports whether a simulated bad relay discards p.
func (e *Engine) misbehaves(p *packet.Packet) bool {
	if e.faults == nil || p.Source == e.id {
		return false
	}
	c := e.faults.RelayFault()
	if p.Control && !c.DropControl {
		return false
	}
	if p.Control || !c.Refuse {
		return c.DropShare > 0 && e.rand.Float64() < c.DropShare
	}
	if ahead := p.Ahead(); len(ahead) > 0 {
		e.raiseFor(routing.PathBroken, p, ahead[0])
	} else if routes := e.usable(e.router.AppendRoutes(e.routes[:0], p.Destination)); len(routes) > 0 {
		next := routes[0].NextHop
		e.raise(routing.Event{Kind: routing.NeighbourDown, Neighbour: next})
		e.raise(routing.Event{Kind: routing.NeighbourUp, Neighbour: next})
	}
	return true
}
