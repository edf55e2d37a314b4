package mesh

import (
	"math"
	"slices"
)

// spread is the distribution of fast and slow fading together: the chance of each
// gain, in steps of a tenth of a decibel either side of none.
type spread [2*spreadSteps + 1]float64

const (
	spreadSteps  = 900
	spreadStepDB = 0.1
)

func spreadDB(i int) float64 { return float64(i-spreadSteps) * spreadStepDB }

// newSpread returns the distribution with a density, which need not sum to one.
// A parameter of zero stands for no fading.
func newSpread(parameter float64, density func(db float64) float64) *spread {
	var s spread
	if parameter == 0 {
		s[spreadSteps] = 1
		return &s
	}
	sum := 0.0
	for i := range s {
		s[i] = density(spreadDB(i))
		sum += s[i]
	}
	for i := range s {
		s[i] /= sum
	}
	return &s
}

func fadingSpread(m, shadowDB float64) *spread {
	fast := newSpread(m, func(db float64) float64 { return math.Exp(m * (db*math.Ln10/10 - fromDecibels(db))) })
	slow := newSpread(shadowDB, func(db float64) float64 { return math.Exp(-(db / shadowDB) * (db / shadowDB) / 2) })
	var both spread
	for i, p := range slow {
		if p < 1e-9 {
			continue
		}
		shift := i - spreadSteps
		for j := max(-shift, 0); j < len(fast)-max(shift, 0); j++ {
			both[j+shift] += p * fast[j]
		}
	}
	return &both
}

// rangeBytes is the size of the broadcasts that define a fading radio's range.
const rangeBytes = 100

// halfPower returns the mean power, in units of the noise, at which half of the
// broadcasts in a mode are decoded.
func (s *spread) halfPower(m *mode) float64 {
	length := m.duration(rangeBytes + headerBytes)
	low, high := -10.0, 50.0
	for range 16 {
		middle, decoded := (low+high)/2, 0.0
		for i, p := range s {
			if p < 1e-9 {
				continue
			}
			if snr := fromDecibels(middle + spreadDB(i)); snr >= detectRatio {
				decoded += p * math.Exp(-m.hazard(snr, 0, length))
			}
		}
		if decoded < 0.5 {
			low = middle
		} else {
			high = middle
		}
	}
	return fromDecibels(high)
}

// exceeded returns the gain that only a share of all frames exceed.
func (s *spread) exceeded(share float64) float64 {
	for i, p := range slices.Backward(s[:]) {
		if share -= p; share < 0 {
			return fromDecibels(spreadDB(i))
		}
	}
	return 0
}
