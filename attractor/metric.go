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
	// lifeValue over a path's predicted life is what that life adds, in metres. A
	// Doppler value is itself about the range over the life.
	lifeValue = 500.0
	// rangeTolerance is the factor by which errors of position may lengthen a link.
	rangeTolerance = 1.1
	// A copy of a request improves on another only by this much, and this share.
	leastGain, leastShare = 1.0, 0.1
	// maxLife stands for a life that is longer, or unknown.
	maxLife = time.Hour
	// leastLife keeps the cost of a path that is about to end finite.
	leastLife = 100 * time.Millisecond
)

// dopplerValue is eq. 4, of a speed that is positive while two nodes recede.
func dopplerValue(radialSpeed float64) float64 {
	if radialSpeed > 0 {
		return 2 * radialSpeed
	}
	return -radialSpeed
}

// metric is what is known of a path's stability.
type metric struct {
	Value      float32 // the highest Doppler value of its links, in metres per second
	LifeMillis uint32  // until the first of them is due to end
}

var emptyMetric = metric{LifeMillis: uint32(maxLife.Milliseconds())}

func (w metric) valid() bool { return w.Value >= 0 && w.Value < math.MaxFloat32 }

func (w metric) life() time.Duration {
	return min(time.Duration(w.LifeMillis)*time.Millisecond, maxLife)
}

// over returns the metric of a path that goes on over the link from sender.
func (w metric) over(h routing.Host, sender routing.ID, theirs transport.Telemetry) metric {
	own, value := h.Telemetry(), unknownValue
	if n, _ := h.Neighbour(sender); n.HasRadialSpeed {
		value = dopplerValue(n.RadialSpeed)
	} else if speed, ok := routing.RadialSpeed(own, theirs); ok {
		value = dopplerValue(speed)
	}
	w.Value = max(w.Value, float32(value))
	w.LifeMillis = min(w.LifeMillis, uint32(linkLife(own, theirs).Milliseconds()))
	return w
}

// linkLife predicts the life of a link that works now. One that seems a little
// too long is at the edge. One that is far too long shows that the stated range
// is wrong, and its life is unknown.
func linkLife(a, b transport.Telemetry) time.Duration {
	for range 2 {
		if left, _ := routing.LinkLifetime(a, b); left > 0 {
			return left
		}
		a.Range, b.Range = rangeTolerance*a.Range, rangeTolerance*b.Range
	}
	return maxLife
}

// cost is the figure by which paths are compared, in metres per second. The
// Doppler value misses a slow link at the edge of the range, so a source that
// predicts counts a short life too.
func (w metric) cost(hops int, predicts bool) float64 {
	cost := float64(w.Value) + hopValue*float64(hops)
	if predicts {
		cost += lifeValue / max(w.life(), leastLife).Seconds()
	}
	return cost
}

// improves reports whether a cost is lower by a margin that is worth a frame.
func improves(cost, on float64) bool { return cost+max(leastGain, leastShare*cost) < on }

// candidate is a path that a search has found.
type candidate struct {
	path []routing.ID // from the first hop on
	metric
}

// cost is that of the path under the settings p.
func (p Doppler) cost(c candidate) float64 { return c.cost(len(c.path), p.predicts()) }

// choose returns one of the candidates, which it reorders, and the fewest hops
// that any of them had.
func (p Doppler) choose(found []candidate, random *rand.Rand) (chosen candidate, fewest int) {
	slices.SortStableFunc(found, func(c, d candidate) int { return len(c.path) - len(d.path) })
	fewest = len(found[0].path)
	found = slices.DeleteFunc(found, func(c candidate) bool { return len(c.path) > p.longest(fewest) })
	costs, alike := make([]float64, len(found)), true
	for i, c := range found {
		costs[i], alike = p.cost(c), alike && c.metric == found[0].metric
	}
	switch {
	case p.Selection == Random:
		return found[random.IntN(len(found))], fewest
	case p.Selection == Lowest || alike:
		return found[slices.Index(costs, slices.Min(costs))], fewest
	}
	return found[attract(costs, random)], fewest
}
