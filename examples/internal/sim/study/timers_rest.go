package study

import (
	"fmt"
	"math"
	"slices"
	"time"

	"github.com/manet/manet/examples/internal/sim/report"
	"github.com/manet/manet/examples/internal/sim/scenario"
	"github.com/manet/manet/routing"
	"github.com/manet/manet/transport"
	"github.com/manet/manet/transport/mesh/mobility"
)

// lateTrack waits at the start of a track until the given time.
type lateTrack struct {
	track mobility.Track
	until time.Duration
}

func (l lateTrack) At(t time.Duration) (position, velocity transport.Vector) {
	if t < l.until {
		position, _ = l.track.At(0)
		return position, transport.Vector{}
	}
	return l.track.At(t - l.until)
}

// restRun is what is measured of a fleet that rests and then sets off.
type restRun struct {
	heard     float64   // control bytes received in the last third of the rest
	delivered float64   // of the datagrams sent after it
	intervals []float64 // the median node's, in seconds, at each of restProbes
}

// restProbes are times after setting off.
var restProbes = []float64{0, 2, 5, 10, 20}

func restAndSetOff(arm Arm, noGPS bool, rest, motion time.Duration, seed uint64) (restRun, error) {
	const nodes, ipUDPBytes = 20, 28
	model := mobility.RandomWaypoint{Area: transport.Vector{X: 630, Y: 630}, MaxSpeed: 40}
	s, err := scenario.Fleet{Model: model, Nodes: nodes, Traffic: timersTraffic(nodes)}.Scenario(rest+motion, seed)
	if err != nil {
		return restRun{}, err
	}
	for i, track := range s.Tracks {
		s.Tracks[i] = lateTrack{track, rest}
	}
	s.Stack, s.Plain, s.Medium.NoGPS = arm.Stack, arm.Plain, noGPS
	role := routing.Sensing
	if arm.Plain && arm.Stack.Routing.Name() == "dsdv" {
		role = routing.Topology // its only timer
	}
	run := restRun{intervals: slices.Repeat([]float64{math.NaN()}, len(restProbes))}
	var tuners []routing.Agent
	s.Inspect = func(_ int, _ routing.Router, agents []routing.Agent) { tuners = append(tuners, agents...) }
	s.Setup = func(sim *scenario.Sim) {
		heard := func() (bytes float64) {
			for _, n := range sim.Nodes {
				stats := n.Stats()
				bytes += float64(stats.ControlBytesReceived + ipUDPBytes*stats.ControlFramesReceived)
			}
			return bytes
		}
		sim.Mesh.After(rest*2/3, func() { run.heard -= heard() })
		sim.Mesh.After(rest, func() { run.heard += heard() })
		for i, after := range restProbes {
			// A moment early, so that the first falls within the rest.
			sim.Mesh.After(rest+time.Duration(after*float64(time.Second))-time.Millisecond, func() { run.intervals[i] = medianInterval(tuners, role) })
		}
	}
	r, err := s.Run()
	for _, d := range r.Datagrams {
		if d.Delivered && d.Sent >= rest {
			run.delivered++
		}
	}
	return run, err
}

// medianInterval returns what the median agent makes of a second.
func medianInterval(agents []routing.Agent, role routing.Role) float64 {
	if len(agents) == 0 {
		return 1
	}
	seconds := make([]float64, len(agents))
	for i, a := range agents {
		seconds[i] = a.Interval(role, time.Second).Seconds()
	}
	slices.Sort(seconds)
	return seconds[len(seconds)/2]
}

func timersAtRest(b *Bench) error {
	rest, motion := b.Duration*3/2, b.Duration/4
	bases := fixedTimers(time.Second, 0)
	// Each base has a row with GPS and one without, and each row a fixed run and a tuned one.
	runs, err := Repeat(b, len(bases)*4, func(i int, seed uint64) (restRun, error) {
		arm := bases[i/4]
		if i%2 == 1 {
			arm = tuned(arm)
		}
		return restAndSetOff(arm, i/2%2 == 1, rest, motion, seed)
	})
	if err != nil {
		return err
	}
	estimate := func(of func(seed int) float64) scenario.Estimate {
		values := make([]float64, b.Seeds)
		for k := range values {
			values[k] = of(k)
		}
		return scenario.Mean(values)
	}
	t := report.Table{
		Title: "A fleet rests, and then sets off", Header: []string{"Base", "Overhead at rest (% change)"},
		Note: fmt.Sprintf("20 nodes in 630 x 630 m with ten flows rest for %g s, and then make trips at up to 40 m/s for %g s. Overhead is that of the last third "+
			"of the rest, throughput that of the trips, and both are against a fixed 1 s. Between them is the median node's interval in seconds, by the "+
			"time since setting off. Means of %d seeds, with 95%% confidence intervals.", rest.Seconds(), motion.Seconds(), b.Seeds),
	}
	for _, after := range restProbes {
		t.Header = append(t.Header, fmt.Sprintf("%g s", after))
	}
	t.Header = append(t.Header, "Throughput (% change)")
	plot := report.Plot{Title: "Interval after a rest (s)", XLabel: "Time since setting off (s)"}
	for i := 0; i < len(runs); i += 2 {
		fixed, with := runs[i], runs[i+1]
		series := report.Series{Name: bases[i/4].Name + []string{"", ", no GPS"}[i/2%2]}
		row := []string{series.Name, estimate(func(k int) float64 { return 100 * (with[k].heard/fixed[k].heard - 1) }).Format(0)}
		for probe, after := range restProbes {
			e := estimate(func(k int) float64 { return with[k].intervals[probe] })
			row, series.Points = append(row, e.Format(1)), append(series.Points, report.Point{X: after, Mean: e.Mean, Margin: e.Margin})
		}
		t.Rows = append(t.Rows, append(row, estimate(func(k int) float64 { return 100 * (with[k].delivered/fixed[k].delivered - 1) }).Format(1)))
		plot.Series = append(plot.Series, series)
	}
	b.Table(t)
	b.Plot(plot)
	return nil
}
