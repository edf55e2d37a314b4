package mesh

import "math"

// dbpskErrors returns the chance that a bit is wrong at 1 Mbit/s.
func dbpskErrors(ebN0 float64) float64 { return math.Exp(-ebN0) / 2 }

// dqpskErrors does so at 2 Mbit/s, with Gray coding.
func dqpskErrors(ebN0 float64) float64 {
	return (math.Sqrt2 + 1) / math.Sqrt(8*math.Pi*math.Sqrt2*ebN0) * math.Exp((math.Sqrt2-2)*ebN0)
}

// cckErrors does so at 5.5 and 11 Mbit/s. Four bits choose one of 16 biorthogonal
// words, and this is the union bound over the 14 that are nearest.
func cckErrors(esN0 float64) float64 { return 14 * math.Erfc(math.Sqrt(esN0/2)) / 2 / 4 }

// code is the convolutional code of 802.11 at one rate, by its distance spectrum.
type code struct {
	period       float64   // of its puncturing, in bits of data
	free, stride int       // the least distance between paths, and the step to the next
	weights      []float64 // the wrong bits on all the paths at each distance
}

var (
	halfRate         = code{1, 10, 2, []float64{36, 211, 1404, 11633, 77433, 502690, 3322763, 21292910, 134365911}}
	twoThirdsRate    = code{2, 6, 1, []float64{3, 70, 285, 1276, 6160, 27128, 117019, 498860, 2103891, 8784123}}
	threeQuarterRate = code{3, 5, 1, []float64{42, 201, 1492, 10469, 62935, 379644, 2253373, 13073811, 75152755, 428005675}}
)

// over returns the chance that a decoded bit is wrong, on a constellation of so
// many points. It is the Chernoff bound for hard decisions, which is also the
// NIST model of ns-3.
func (c code) over(points float64) func(sinr float64) float64 {
	return func(sinr float64) float64 {
		raw := math.Erfc(math.Sqrt(sinr)) / 2
		if side := math.Sqrt(points); points > 2 {
			raw = (1 - 1/side) / math.Log2(side) * math.Erfc(math.Sqrt(1.5*sinr/(points-1)))
		}
		d := math.Sqrt(4 * raw * (1 - raw))
		sum, term, step := 0.0, math.Pow(d, float64(c.free)), math.Pow(d, float64(c.stride))
		for _, weight := range c.weights {
			sum += weight * term
			term *= step
		}
		return sum / (2 * c.period)
	}
}

// errorCurve is a table of errors per second against the ratio of signal to
// interference and noise. The leading bits of a float64 are close to its
// logarithm, so they serve as the index.
type errorCurve [curveOctaves << curveStepBits]float32

const (
	curveStart    = 1023 - 5 // the exponent field of a ratio of -15 dB
	curveOctaves  = 15       // to 30 dB
	curveStepBits = 7        // for steps of at most 0.034 dB
	curveShift    = 52 - curveStepBits
)

func newErrorCurve(bitsPerSecond int, bitErrors func(sinr float64) float64) *errorCurve {
	var c errorCurve
	for i := range c {
		middle := math.Float64frombits(uint64(curveStart<<curveStepBits+i)<<curveShift | 1<<(curveShift-1))
		c[i] = float32(-math.Log1p(-min(bitErrors(middle), 0.5)) * float64(bitsPerSecond))
	}
	return &c
}

func (c *errorCurve) at(sinr float64) float64 {
	i := int(math.Float64bits(sinr)>>curveShift) - curveStart<<curveStepBits
	return float64(c[min(max(i, 0), len(c)-1)])
}
