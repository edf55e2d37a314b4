package swarm

import (
	"math"
	"math/rand/v2"

	"github.com/manet/manet/routing"
)

// spread is how much more remote than the best a trail may be, and still get a
// share of the datagrams. It is under one hop, so every such trail leads to a
// node that is less remote than this one.
const spread = hopAge * 3 / 4

// option is a route that takes part in a draw.
type option struct {
	index  int // among the routes
	amount float64
	chance float64
}

// options returns the routes that are on the least remote trails, one for each
// neighbour, and over sound links if any is. The result is good until the next call.
func (c *colony) options(dst routing.ID, routes []routing.Route) []option {
	c.drawn = c.drawn[:0]
	var best cell
	usable, sound := c.usable(dst)
	for k, e := range usable {
		if len(c.drawn) > 0 && (k == sound || e.remoteness() > best.remoteness()+spread) {
			break
		}
		if i := indexOf(routes, e.neighbour); i >= 0 {
			if len(c.drawn) == 0 {
				best = e
			}
			c.drawn = append(c.drawn, option{index: i, amount: c.amount(e)})
		}
	}
	return c.drawn
}

func indexOf(routes []routing.Route, neighbour routing.ID) int {
	for i := range routes {
		if routes[i].NextHop == neighbour {
			return i
		}
	}
	return -1
}

// weigh is equation 1.3. Dividing by the largest term first keeps any F from
// overflowing.
func (p *Pheromone) weigh(options []option) {
	var top, sum float64
	for _, o := range options {
		top = max(top, o.amount+p.Threshold)
	}
	for i, o := range options {
		options[i].chance = math.Pow((o.amount+p.Threshold)/top, p.Sensitivity)
		sum += options[i].chance
	}
	for i := range options {
		options[i].chance /= sum
	}
}

// draw picks among options, of which there is at least one.
func (p *Pheromone) draw(options []option, r *rand.Rand) (index int) {
	if len(options) > 1 {
		p.weigh(options)
		left := r.Float64()
		for _, o := range options {
			if left -= o.chance; left < 0 {
				return o.index
			}
		}
	}
	return options[0].index
}
