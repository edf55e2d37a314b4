package main

import (
	"fmt"
	"math"
	"slices"
)

// signal describes the strength of a link about its own line of path loss.
type signal struct {
	exponent, spread float64
	correlation      [3]float64
	// The steps are the root mean square change from one second to the next.
	drivingStep, parkedStep float64
}

func (s signal) String() string {
	return fmt.Sprintf("%.1f | %.1f | %.2f, %.2f, %.2f | %.1f, %.1f",
		s.exponent, s.spread, s.correlation[0], s.correlation[1], s.correlation[2], s.drivingStep, s.parkedStep)
}

type average struct{ sum, n float64 }

func (a *average) add(x float64) { a.sum, a.n = a.sum+x, a.n+1 }
func (a *average) mean() float64 { return a.sum / a.n }

func signalOf(link []second) signal {
	// Nearer than this, the error of GPS swamps the distance.
	const minMetres = 10
	driving := func(s second) bool { return s.driving && s.heard && s.metres >= minMetres }
	parked := func(s second) bool { return s.parked && s.heard && s.metres >= minMetres }
	var x, y, xx, xy average
	for _, s := range link {
		if d := 10 * math.Log10(s.metres); driving(s) {
			x.add(d)
			y.add(s.dBm)
			xx.add(d * d)
			xy.add(d * s.dBm)
		}
	}
	slope := (xy.mean() - x.mean()*y.mean()) / (xx.mean() - x.mean()*x.mean())
	// over averages f over the residuals of the pairs of seconds that are lag apart.
	over := func(lag int, counts func(second) bool, f func(a, b float64) float64) float64 {
		residual := func(s second) float64 { return s.dBm - y.mean() - slope*(10*math.Log10(s.metres)-x.mean()) }
		var all average
		for i := lag; i < len(link); i++ {
			if a, b := link[i-lag], link[i]; counts(a) && counts(b) {
				all.add(f(residual(a), residual(b)))
			}
		}
		return all.mean()
	}
	product := func(a, b float64) float64 { return a * b }
	step := func(a, b float64) float64 { return (a - b) * (a - b) }
	variance := over(0, driving, product)
	s := signal{
		exponent: -slope, spread: math.Sqrt(variance),
		drivingStep: math.Sqrt(over(1, driving, step)), parkedStep: math.Sqrt(over(1, parked, step)),
	}
	for i, lag := range [...]int{1, 2, 5} {
		s.correlation[i] = over(lag, driving, product) / variance
	}
	return s
}

// losses describes the seconds of driving in which nothing was heard.
type losses struct {
	silent, meanRun float64
	longest         int
	near            float64 // the share of them that were nearer than the median distance
}

func (l losses) String() string {
	return fmt.Sprintf("%.0f%% | %.1f, %d | %.0f%%", 100*l.silent, l.meanRun, l.longest, 100*l.near)
}

func lossesOf(link []second) (l losses) {
	var distances []float64
	for _, s := range link {
		if s.driving {
			distances = append(distances, s.metres)
		}
	}
	slices.Sort(distances)
	var silent, runs, near float64
	run := 0
	for _, s := range link {
		if !s.driving || s.heard {
			run = 0
			continue
		}
		if run++; run == 1 {
			runs++
		}
		if s.metres < distances[len(distances)/2] {
			near++
		}
		silent, l.longest = silent+1, max(l.longest, run)
	}
	l.silent, l.meanRun, l.near = silent/float64(len(distances)), silent/runs, near/silent
	return l
}
