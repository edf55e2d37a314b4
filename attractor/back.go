package attractor

import (
	"time"

	"github.com/manet/manet/internal/routekit"
	"github.com/manet/manet/routing"
)

// wayBack is the path of the last datagram from a source, reversed. A reactive
// base learns nothing from our search, so without it a receipt for that datagram
// would start a second flood.
type wayBack struct {
	path []routing.ID
	at   time.Duration
}

// noteWayBack keeps the path of a datagram that has come here on its source's pin.
func (g *agent) noteWayBack(d *routing.Datagram) {
	if d.Destination != d.Here || d.At == 0 || d.Path[0] != d.Source {
		return
	}
	w, _ := g.waysBack.Get(d.Source)
	g.waysBack.Put(d.Source, wayBack{routekit.AppendReversed(w.path[:0], d.Path[:d.At]), g.host.Now()})
}

// sendBack pins a fresh way back in a message for which the base has no route.
func (g *agent) sendBack(d *routing.Datagram) {
	w, ok := g.waysBack.Get(d.Destination)
	if !ok || g.host.Now()-w.at > inFlight || d.Failed != 0 {
		return
	}
	if g.routes = g.host.AppendRoutes(g.routes[:0], d.Destination); len(g.routes) == 0 {
		d.Pin(w.path)
	}
}
