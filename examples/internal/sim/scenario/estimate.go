package scenario

import (
	"fmt"
	"math"
)

// Estimate is a mean over seeds.
type Estimate struct {
	Mean float64
	// Margin is half the width of the 95% confidence interval, by Student's t.
	// It is NaN with fewer than two values.
	Margin float64
}

// Mean estimates the mean of the values that are not NaN.
func Mean(values []float64) Estimate {
	var n, mean, squares float64
	for _, v := range values {
		if !math.IsNaN(v) {
			n++
			step := v - mean
			mean += step / n
			squares += step * (v - mean)
		}
	}
	switch n {
	case 0:
		return Estimate{math.NaN(), math.NaN()}
	case 1:
		return Estimate{mean, math.NaN()}
	}
	return Estimate{mean, studentT(int(n)-1) * math.Sqrt(squares/(n-1)/n)}
}

// studentT returns the 97.5th percentile of Student's distribution.
func studentT(freedom int) float64 {
	if small := [...]float64{12.706, 4.303, 3.182, 2.776, 2.571, 2.447, 2.365, 2.306, 2.262}; freedom <= len(small) {
		return small[freedom-1]
	}
	// The Cornish-Fisher series, good to three decimals from here on.
	x := 1 / float64(freedom)
	return 1.95996 + x*(2.37227+x*(2.8225+x*2.5558))
}

// Format returns the estimate as in "87.5 ± 1.2", or "n/a".
func (e Estimate) Format(decimals int) string {
	switch {
	case math.IsNaN(e.Mean):
		return "n/a"
	case math.IsNaN(e.Margin):
		return fmt.Sprintf("%.*f", decimals, e.Mean)
	}
	return fmt.Sprintf("%.*f ± %.*f", decimals, e.Mean, decimals, e.Margin)
}
