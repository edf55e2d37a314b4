package attractor

import (
	"math"
	"math/rand/v2"
	"slices"
)

// The paper gives no values for these.
const (
	gain     = 10.0 // c
	adaption = 0.1  // rho
	noise    = 1.0  // the standard deviation of eta
	step     = 0.1
	steps    = 2000
)

// cell is the dynamical system of section 2.2: a state for each candidate, and
// the activity.
type cell struct {
	x        []float64
	activity float64
}

// phi is the ratio of synthesis to degradation, with k = 3.
func phi(activity float64) float64 { return gain*activity*activity*activity + 1/math.Sqrt2 }

// leader returns the index of the highest state.
func (c *cell) leader() int { return slices.Index(c.x, slices.Max(c.x)) }

// advance takes one Euler-Maruyama step of eq. 2, and moves the activity
// towards target by eq. 3.
func (c *cell) advance(target, amplitude float64, random *rand.Rand) {
	top, synthesis := slices.Max(c.x), c.activity*phi(c.activity)
	for i, x := range c.x {
		drift := synthesis/(1+top*top-x*x) - c.activity*x
		c.x[i] = max(x+step*drift+amplitude*math.Sqrt(step)*random.NormFloat64(), 0)
	}
	c.activity += step * adaption * (target - c.activity)
}

// attract returns the index of the value at which the system settles (section
// 3.3.2). While a poor candidate leads, activity falls and noise takes over;
// once a good one does, activity rises and holds it there.
//
// The activity's target is eq. 5, scaled to the values at hand. Against the
// fleet's greatest possible value they would all look good, and the first to
// lead would stay.
func attract(values []float64, random *rand.Rand) int {
	lowest, highest := slices.Min(values), slices.Max(values)
	if lowest == highest {
		return 0
	}
	c := cell{x: make([]float64, len(values))}
	for i := range c.x {
		c.x[i] = random.Float64()
	}
	for range steps {
		c.advance(1-(values[c.leader()]-lowest)/(highest-lowest), noise, random)
	}
	return c.leader()
}
