package fuzzy

import "github.com/manet/manet/routing"

// gradeSurcharges are in perfect hops. They only decide between routes that are much
// alike: the price knows most of what a grade does, and more only lengthens paths.
var gradeSurcharges = [...]float64{a: 0.5, b: 0.125, c: 0, d: 0}

// flatSurcharge is added for a relay whose battery is about to run out. It outweighs
// any likely detour, and stays below what the base adds for a link that does not answer.
const flatSurcharge = 8

// pricedAgent is the strategy over a base that adds up prices. Such a base has another
// next hop ready at a break, so the controller grades each link before one.
type pricedAgent struct {
	routing.NopAgent
	host routing.Host
}

// Surcharge grades the link to a neighbour as a splice of that one link. Below the
// operable charge the tables cannot tell relays apart, so the crisp charge does: a fleet
// that is low all over still leaves each relay before it fails.
func (g pricedAgent) Surcharge(id routing.ID) float64 {
	n, up := g.host.Neighbour(id)
	if !up {
		return 0
	}
	own := g.host.Telemetry()
	stability, near := steadiness(own, n.Telemetry)*maturity(n.Age), proximity(own, n.Telemetry)
	in := inputs{
		energy: energy(n.Telemetry), stability: [2]float64{stability, stability},
		proximity: [2]float64{near, near}, radio: [2]float64{neutralUniform, neutralUniform},
	}
	spent := max(1-in.energy/vital[0], 0)
	return gradeSurcharges[in.efficiency()] + flatSurcharge*spent*spent
}
