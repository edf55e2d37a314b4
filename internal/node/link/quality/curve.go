package quality

import "math"

const (
	// Distances fall in bins of equal ratio, about 4% wide, from nearest metres up.
	binsPerOctave = 16
	nearest       = 8.0
	bins          = 14 * binsPerOctave
	// farthest is beyond the last bin. A longer distance is a fault of a sensor.
	farthest = nearest * (1 << (bins / binsPerOctave))
	// doubt is how much worse, in squared error, a reach may fit and still be
	// preferred for being the one that was stated. It is about one frame's worth.
	doubt = 1
)

// slopes are the steepnesses that a curve may have, from deep shadowing to a wall.
var slopes = [...]float64{2, 3, 4, 5, 7, 12, 24, 200}

// shapes holds 1/(1+(d/reach)^slope) for each slope, by the bin of d less that of
// the reach, whose near edge the reach is.
var shapes = func() (s [len(slopes)][2 * bins]float32) {
	for i, slope := range slopes {
		for j := range s[i] {
			s[i][j] = float32(1 / (1 + math.Exp2(slope*(float64(j-bins)+0.5)/binsPerOctave)))
		}
	}
	return s
}()

// curve is the share of broadcasts that arrive, against distance. All neighbours'
// hits and misses pool into it. The zero value has seen nothing, and predicts no loss.
type curve struct {
	sent, heard [bins]float32
	low, high   int // the bins from low to before high hold all the samples

	// The fit: loss takes the same share at every distance, and half of the rest is
	// lost at reach. A reach of zero means that no edge has been seen.
	loss, reach, slope float64
	stated             bool // reach is the one that the app stated
}

func binOf(metres float64) int {
	return min(int(math.Log2(max(metres/nearest, 1))*binsPerOctave), bins-1)
}

func (c *curve) add(metres, sent, heard float64) {
	b := binOf(metres)
	if c.high == 0 {
		c.low = b
	}
	c.low, c.high = min(c.low, b), max(c.high, b+1)
	c.sent[b] += float32(sent)
	c.heard[b] += float32(heard)
}

func (c *curve) fade(kept float64) {
	for b := c.low; b < c.high; b++ {
		c.sent[b] *= float32(kept)
		c.heard[b] *= float32(kept)
	}
}

func (c *curve) at(metres float64) float64 {
	if c.reach == 0 {
		return 1 - c.loss
	}
	return (1 - c.loss) / (1 + math.Pow(metres/c.reach, c.slope))
}

// try fits the loss for one reach and slope by least squares. It returns the share
// that arrives at no distance, and by how much the fit lessens the squared error.
func (c *curve) try(reach, slope int) (ceiling, gain float64) {
	var hs, ss float32
	shape := shapes[slope][bins-reach:]
	for b := c.low; b < c.high; b++ {
		hs += c.heard[b] * shape[b]
		ss += c.sent[b] * shape[b] * shape[b]
	}
	if ss == 0 {
		return 1, 0
	}
	ceiling = min(float64(hs/ss), 1)
	return ceiling, ceiling * (2*float64(hs) - ceiling*float64(ss))
}

// fit finds the curve that explains the samples best. A stated range, if not zero, is
// kept while it explains them as well as any, and failing that so is no edge at all.
func (c *curve) fit(stated float64) {
	const wall = len(slopes) - 1
	ceiling, best := c.try(bins, wall)
	best += doubt
	reach, slope := 0.0, wall
	for r := c.low; r < min(c.high+binsPerOctave/2, bins); r++ {
		for s := range slopes {
			if a, gain := c.try(r, s); gain > best {
				ceiling, best, reach, slope = a, gain, nearest*math.Exp2(float64(r)/binsPerOctave), s
			}
		}
	}
	c.stated = false
	if stated > nearest && stated < farthest {
		// The edge lies somewhere in the stated range's bin, so that bin cannot tell.
		b := binOf(stated)
		if a, gain := c.try(b+1, wall); gain+float64(c.sent[b]-c.heard[b])+2*doubt >= best {
			ceiling, reach, slope, c.stated = a, stated, wall, true
		}
	}
	c.loss, c.reach, c.slope = 1-ceiling, reach, slopes[slope]
}
