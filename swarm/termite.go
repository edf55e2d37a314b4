package swarm

import (
	"slices"

	"github.com/manet/manet/routing"
)

// agent is Termite as a strategy on one node.
type agent struct {
	routing.NopAgent
	*colony
	prior float64
	idle  bool // the base is Protocol

	based   bool            // the routes last ranked start with one of the base's
	offered []routing.Route // scratch
}

func (a *agent) Receive(m routing.Message) error {
	if a.idle {
		return nil
	}
	return a.receive(m)
}

func (a *agent) Observe(e *routing.Event) {
	if a.idle = a.idle || e.Kind == baseIsSwarm; !a.idle {
		a.observe(e)
	}
}

// leftToBase reports whether the base's first route needs no second opinion:
// it ends at once, or it is the way out for a datagram that trails have misled.
func (a *agent) leftToBase(d *routing.Datagram, routes []routing.Route) bool {
	return a.based && (d.Revisit || routes[0].NextHop == d.Destination)
}

// Rank adds the trails after the routes, except those through a neighbour that
// the base offered and another strategy has struck out.
func (a *agent) Rank(d *routing.Datagram, routes []routing.Route) []routing.Route {
	cells := a.cells(d.Destination)
	if a.based = len(routes) > 0; len(cells) == 0 || a.leftToBase(d, routes) {
		return routes
	}
	a.offered = a.host.AppendRoutes(a.offered[:0], d.Destination)
	for _, e := range cells {
		if a.usable(e) && indexOf(routes, e.neighbour) < 0 && indexOf(a.offered, e.neighbour) < 0 {
			routes = append(routes, routing.Route{Destination: d.Destination, NextHop: e.neighbour, Hops: e.hops})
		}
	}
	return routes
}

// Pick draws among the best trails and the base's choice.
func (a *agent) Pick(d *routing.Datagram, routes []routing.Route) (int, bool) {
	if a.leftToBase(d, routes) {
		return 0, d.Failed != 0 && !a.idle
	}
	options := a.options(d.Destination, routes)
	if len(options) == 0 {
		return 0, false
	}
	if first := routes[0]; a.based && first.NextHop != d.Previous {
		if i := slices.IndexFunc(options, func(o option) bool { return o.index == 0 }); i >= 0 {
			options[i].amount += a.prior
		} else if first.Hops <= routes[options[0].index].Hops {
			options = append(options, option{amount: a.prior})
			a.drawn = options
		}
	}
	index := a.draw(options, a.host.Rand())
	if !a.based {
		a.host.Count("rescued", 1)
	} else if index > 0 {
		a.host.Count("diverted", 1)
	}
	return index, true
}

// NoRoute turns the neighbours away, and leaves the search to the base.
func (a *agent) NoRoute(d *routing.Datagram) routing.Verdict {
	if !a.idle {
		a.warn(d)
	}
	return routing.Proceed
}
