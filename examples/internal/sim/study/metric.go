package study

import (
	"math"

	"github.com/manet/manet/examples/internal/sim/report"
	"github.com/manet/manet/examples/internal/sim/scenario"
)

// Metric is a figure that can be read off a run.
type Metric struct {
	// Name includes the unit, as in "Delivery (%)".
	Name     string
	Decimals int
	Of       func(*scenario.Result) float64
}

// The usual metrics.
var (
	Delivery       = Metric{"Delivery (%)", 1, func(r *scenario.Result) float64 { return 100 * r.PDR }}
	Prompt         = Metric{"Within 0.25 s (%)", 1, func(r *scenario.Result) float64 { return 100 * r.Prompt }}
	MeanDelay      = Metric{"Mean delay (ms)", 1, func(r *scenario.Result) float64 { return r.DelayMeanMS }}
	MedianDelay    = Metric{"Median delay (ms)", 1, func(r *scenario.Result) float64 { return r.DelayMedianMS }}
	TailDelay      = Metric{"95th percentile (ms)", 0, func(r *scenario.Result) float64 { return r.DelayP95MS }}
	ControlPackets = Metric{"Control packets", 0, func(r *scenario.Result) float64 { return float64(r.ControlPackets) }}
	ControlSent    = Metric{"Control (kB)", 0, func(r *scenario.Result) float64 { return float64(r.ControlBytes) / 1e3 }}
	ControlHeard   = Metric{"Control received (kB)", 0, func(r *scenario.Result) float64 { return float64(r.ControlBytesReceived) / 1e3 }}
	PathBreaks     = Metric{"Path breaks", 1, func(r *scenario.Result) float64 { return float64(r.PathBreaks) }}
	Hops           = Metric{"Hops", 2, func(r *scenario.Result) float64 { return r.Hops }}
	AirTime        = Metric{"Air time (s)", 1, func(r *scenario.Result) float64 { return r.AirTime.Seconds() }}
	PositionAge    = Metric{"Age of positions (ms)", 0, func(r *scenario.Result) float64 { return r.AgeMS }}
	Energy         = Metric{"Energy (J)", 0, func(r *scenario.Result) float64 { return r.Joules }}
)

// Sample is the runs of one arm at one point, in order of seed.
type Sample []scenario.Result

// Mean estimates a metric.
func (s Sample) Mean(m Metric) scenario.Estimate {
	return s.paired(s, m, func(v, _ float64) float64 { return v })
}

// Cell returns the estimate of a metric as text.
func (s Sample) Cell(m Metric) string { return s.Mean(m).Format(m.Decimals) }

// Minus estimates by how much a metric exceeds the baseline's. Pairing the runs
// by seed takes the luck of the scenario out of the interval.
func (s Sample) Minus(baseline Sample, m Metric) scenario.Estimate {
	return s.paired(baseline, m, func(v, base float64) float64 { return v - base })
}

// Change is Minus as a percentage of the baseline's mean.
func (s Sample) Change(baseline Sample, m Metric) scenario.Estimate {
	e, base := s.Minus(baseline, m), baseline.Mean(m).Mean
	if base == 0 {
		base = math.NaN()
	}
	return scenario.Estimate{Mean: 100 * e.Mean / base, Margin: 100 * e.Margin / math.Abs(base)}
}

// Ratio estimates how many times the baseline's a metric is, seed by seed.
func (s Sample) Ratio(baseline Sample, m Metric) scenario.Estimate {
	return s.paired(baseline, m, func(v, base float64) float64 {
		if base == 0 {
			return math.NaN()
		}
		return v / base
	})
}

func (s Sample) paired(other Sample, m Metric, combine func(v, other float64) float64) scenario.Estimate {
	values := make([]float64, len(s))
	for i := range s {
		values[i] = combine(m.Of(&s[i]), m.Of(&other[i]))
	}
	return scenario.Mean(values)
}

// Summary returns a table with a row for each arm and a column for each metric.
func Summary(arms []Arm, samples []Sample, metrics ...Metric) report.Table {
	t := report.Table{Header: []string{"Stack"}}
	for _, m := range metrics {
		t.Header = append(t.Header, m.Name)
	}
	for i, arm := range arms {
		row := []string{arm.Name}
		for _, m := range metrics {
			row = append(row, samples[i].Cell(m))
		}
		t.Rows = append(t.Rows, row)
	}
	return t
}

// Bars returns a plot for each metric, with a bar for each arm.
func Bars(arms []Arm, samples []Sample, metrics ...Metric) []report.Plot {
	return Lines("", []float64{0}, arms, [][]Sample{samples}, metrics...)
}

// Lines returns a plot for each metric, with a line for each arm across the
// points of a sweep, which lie at xs.
func Lines(xLabel string, xs []float64, arms []Arm, grid [][]Sample, metrics ...Metric) []report.Plot {
	var plots []report.Plot
	for _, m := range metrics {
		plot := report.Plot{Title: m.Name, XLabel: xLabel}
		for i, arm := range arms {
			series := report.Series{Name: arm.Name}
			for point, x := range xs {
				e := grid[point][i].Mean(m)
				series.Points = append(series.Points, report.Point{X: x, Mean: e.Mean, Margin: e.Margin})
			}
			plot.Series = append(plot.Series, series)
		}
		plots = append(plots, plot)
	}
	return plots
}
