package attractor

import (
	"time"

	"github.com/manet/manet/internal/routekit"
	"github.com/manet/manet/routing"
)

// reversePath is the path of the last datagram from a source, reversed. A reactive
// base learns nothing from our search, so without it a receipt for that datagram
// would start a second flood.
type reversePath struct {
	path []routing.ID
	at   time.Duration
}

// noteReversePath keeps the path of a datagram that has come here on its source's pin.
func (g *agent) noteReversePath(d *routing.Datagram) {
	if d.Destination != d.Here || d.At == 0 || d.Path[0] != d.Source {
		return
	}
	w, _ := g.reversePaths.Get(d.Source)
	g.reversePaths.Put(d.Source, reversePath{routekit.AppendReversed(w.path[:0], d.Path[:d.At]), g.host.Now()})
}

// pinReversePath pins a fresh reverse path in a message for which the base has no route.
func (g *agent) pinReversePath(d *routing.Datagram) {
	w, ok := g.reversePaths.Get(d.Destination)
	if !ok || g.host.Now()-w.at > inFlight || d.Failed != 0 {
		return
	}
	if g.routes = g.host.AppendRoutes(g.routes[:0], d.Destination); len(g.routes) == 0 {
		d.Pin(w.path)
	}
}
