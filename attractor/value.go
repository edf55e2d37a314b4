package attractor

import (
	"math"
	"math/rand/v2"
	"slices"
	"time"

	"github.com/manet/manet/routing"
	"github.com/manet/manet/transport"
)

const (
	// unknownValue is the Doppler value of a link whose radial speed nothing
	// tells. Among paths of such links, hops alone decide.
	unknownValue = 10.0
	// hopValue is what each hop adds when paths are compared, in metres per second.
	hopValue = 1.0
	// A copy of a request improves on another only by this much, and this share.
	leastGain, leastShare = 1.0, 0.1
	// maxLife stands for a life that is longer, or unknown.
	maxLife = time.Hour
	// A path is fading if it is due to end within this many times Lead.
	fadingLeads = 3
)

// dopplerValue is eq. 4, of a speed that is positive while two nodes recede.
func dopplerValue(radialSpeed float64) float64 {
	if radialSpeed > 0 {
		return 2 * radialSpeed
	}
	return -radialSpeed
}

// worth is what is known of a path's stability.
type worth struct {
	Value      float32 // the highest Doppler value of its links, in metres per second
	LifeMillis uint32  // until the first of them is due to end
}

var flawless = worth{LifeMillis: uint32(maxLife.Milliseconds())}

func (w worth) valid() bool { return w.Value >= 0 && w.Value < math.MaxFloat32 }

func (w worth) life() time.Duration {
	return min(time.Duration(w.LifeMillis)*time.Millisecond, maxLife)
}

// over returns the worth of a path that goes on over the link from sender.
func (w worth) over(h routing.Host, sender routing.ID, theirs transport.Telemetry) worth {
	own, value := h.Telemetry(), unknownValue
	if n, _ := h.Neighbour(sender); n.HasRadialSpeed {
		value = dopplerValue(n.RadialSpeed)
	} else if speed, ok := routing.RadialSpeed(own, theirs); ok {
		value = dopplerValue(speed)
	}
	w.Value = max(w.Value, float32(value))
	// A link that works beyond the stated range shows that the range is wrong.
	if left, ok := routing.LinkLifetime(own, theirs); ok && left > 0 {
		w.LifeMillis = min(w.LifeMillis, uint32(left.Milliseconds()))
	}
	return w
}

// merit is a path as it is compared with others.
type merit struct {
	fading bool
	cost   float64
}

// merit judges a path for a source that wants it to last for at least needed.
func (w worth) merit(hops int, needed time.Duration) merit {
	return merit{w.life() < needed, float64(w.Value) + hopValue*float64(hops)}
}

func (m merit) better(than merit) bool {
	if m.fading != than.fading {
		return than.fading
	}
	return m.cost < than.cost
}

// clearlyBetter is better by a margin that is worth another frame.
func (m merit) clearlyBetter(than merit) bool {
	m.cost += max(leastGain, leastShare*m.cost)
	return m.better(than)
}

// candidate is a path that a search has found.
type candidate struct {
	path []routing.ID // from the first hop on
	worth
}

// needed returns how long a path must last not to count as fading.
func (p Doppler) needed() time.Duration { return fadingLeads * max(p.Lead, 0) }

// choose returns one of the candidates, which it reorders, and the fewest hops
// that any of them had.
func (p Doppler) choose(found []candidate, random *rand.Rand) (chosen candidate, fewest int) {
	slices.SortStableFunc(found, func(c, d candidate) int { return len(c.path) - len(d.path) })
	fewest = len(found[0].path)
	found = slices.DeleteFunc(found, func(c candidate) bool { return len(c.path) > p.longest(fewest) })
	fading := func(c candidate) bool { return c.life() < p.needed() }
	if slices.ContainsFunc(found, func(c candidate) bool { return !fading(c) }) {
		found = slices.DeleteFunc(found, fading)
	}
	costs, alike := make([]float64, len(found)), true
	for i, c := range found {
		costs[i], alike = c.merit(len(c.path), 0).cost, alike && c.Value == found[0].Value
	}
	switch {
	case p.Selection == Random:
		return found[random.IntN(len(found))], fewest
	case p.Selection == Lowest || alike:
		return found[slices.Index(costs, slices.Min(costs))], fewest
	}
	return found[attract(costs, random)], fewest
}
