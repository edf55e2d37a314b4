package mesh

import (
	"maps"
	"math"
	"math/rand/v2"
	"time"
)

func decibels(ratio float64) float64  { return 10 * math.Log10(ratio) }
func fromDecibels(db float64) float64 { return math.Exp(db * (math.Ln10 / 10)) }

// pathGain returns the mean power at a distance, as a share of that at the range.
// The depth is the square of the one distance over the other.
func pathGain(depth, exponent float64) float64 {
	depth = max(depth, 1e-8) // so that stations in one place have a finite power
	switch exponent {
	case 2:
		return 1 / depth
	case 3:
		return 1 / (depth * math.Sqrt(depth))
	}
	return math.Pow(depth, -exponent/2)
}

// nakagami draws the gain in power of fast fading: a gamma variate of mean one.
func nakagami(m float64, r *rand.Rand) float64 {
	switch {
	case m == 0:
		return 1
	case m == 1:
		return r.ExpFloat64()
	case m < 1:
		return nakagami(m+1, r) * (m + 1) / m * math.Pow(r.Float64(), 1/m)
	}
	// The method of Marsaglia and Tsang, which accepts 19 draws in 20 or more.
	d := m - 1.0/3
	c := 1 / math.Sqrt(9*d)
	for {
		x, u := r.NormFloat64(), r.Float64()
		v := 1 + c*x
		v *= v * v
		if x *= x; v > 0 && (u < 1-0.0331*x*x || math.Log(u) < x/2+d*(1-v+math.Log(v))) {
			return d * v / m
		}
	}
}

// shadows is the slow fading between stations: for each pair, a Gauss-Markov
// process in decibels. It holds only the pairs that have lately been in earshot.
type shadows struct {
	deviation float64
	memory    time.Duration
	pairs     map[uint64]*shadow
	swept     time.Duration
}

type shadow struct {
	db, gain float64
	at       time.Duration
}

const (
	// shadowSteps is how many times a shadow may change within its memory.
	shadowSteps = 32
	// shadowLife is how many memories leave nothing of a shadow worth keeping.
	shadowLife = 8
)

// gain returns the present gain in power between two stations.
func (s *shadows) gain(a, b uint32, now time.Duration, r *rand.Rand) float64 {
	pair := uint64(min(a, b))<<32 | uint64(max(a, b))
	kept, link := 0.0, s.pairs[pair]
	switch {
	case link == nil:
		s.sweep(now)
		link = new(shadow)
		s.pairs[pair] = link
	case now-link.at <= s.memory/shadowSteps:
		return link.gain
	default:
		kept = math.Exp(-float64(now-link.at) / float64(s.memory))
	}
	db := kept*link.db + math.Sqrt(1-kept*kept)*s.deviation*r.NormFloat64()
	*link = shadow{db, fromDecibels(db), now}
	return link.gain
}

func (s *shadows) sweep(now time.Duration) {
	old := func(at time.Duration) bool { return (now-at)/shadowLife > s.memory }
	if old(s.swept) {
		s.swept = now
		maps.DeleteFunc(s.pairs, func(_ uint64, link *shadow) bool { return old(link.at) })
	}
}
