package study

import (
	"fmt"
	"time"

	"github.com/manet/manet/autonomic"
	"github.com/manet/manet/examples/internal/sim/report"
	"github.com/manet/manet/examples/internal/sim/scenario"
	"github.com/manet/manet/internal/stacks"
	"github.com/manet/manet/routing"
	"github.com/manet/manet/routing/dsdv"
	"github.com/manet/manet/routing/olsr"
	"github.com/manet/manet/transport/mesh/mobility"
)

func init() {
	register(Study{Name: "timers", Title: "Self-tuning timers", Seeds: 10, Duration: 100 * time.Second, Run: func(b *Bench) error {
		b.Lean = true
		for _, part := range []func(*Bench) error{timersOverSpeeds, timersAtRest, timersConvergence} {
			if err := part(b); err != nil {
				return err
			}
		}
		return nil
	}})
}

// fixedTimers returns the paper's two bases, over the link layer and then plain,
// with DSDV's updates and OLSR's hellos at the given interval. A zero topology
// leaves OLSR's TCs at 5 s, as in the paper's table IV.
func fixedTimers(interval, topology time.Duration) []Arm {
	d := stacks.Stack{Routing: dsdv.Protocol{UpdateInterval: interval}}
	o := stacks.Stack{Routing: olsr.Protocol{HelloInterval: interval, TopologyInterval: topology}}
	return []Arm{{Name: "dsdv", Stack: d}, {Name: "olsr", Stack: o}, {Name: "plain dsdv", Stack: d, Plain: true}, {Name: "plain olsr", Stack: o, Plain: true}}
}

func tuned(a Arm) Arm {
	a.Name += "+timers"
	a.Stack.Strategies = []routing.Strategy{autonomic.Timers{}}
	return a
}

// timersTraffic is the paper's: a flow of 10 kbit/s for every two nodes.
func timersTraffic(nodes int) scenario.Traffic {
	return scenario.Traffic{Flows: nodes / 2, Rate: 10_000.0 / 8 / 512, Bytes: 512}
}

// timersOverSpeeds is the paper's section VI.
func timersOverSpeeds(b *Bench) error {
	speeds, dense := []float64{1, 10, 20, 30}, b.Duration*3/10
	metrics := []Metric{ControlHeard, Delivery}
	tables := []report.Table{
		{Title: "Overhead against a fixed 1 s (% change)", Note: fmt.Sprintf("Control bytes received. 1000 x 1000 m, trips at up to twice the speed shown, pauses of 5 s, "+
			"and a flow of 10 kbit/s for every two nodes. %s With 50 nodes a run is %g s.", b.Method(), dense.Seconds())},
		{Title: "Throughput against a fixed 1 s (% change)", Note: "Of the same runs."},
	}
	for k := range tables {
		tables[k].Header = []string{"Stack", "Nodes"}
		for _, speed := range speeds {
			tables[k].Header = append(tables[k].Header, fmt.Sprintf("%g m/s", speed))
		}
		tables[k].Header = append(tables[k].Header, "Mean")
	}
	for _, nodes := range []int{20, 50} {
		arms, duration := fixedTimers(time.Second, 0), dense
		baselines := len(arms)
		baselineOf := map[int]int{}
		for i := range baselines {
			baselineOf[len(arms)], arms = i, append(arms, tuned(arms[i]))
		}
		if nodes == 20 {
			duration = b.Duration
			for i, slow := range fixedTimers(2*time.Second, 0) {
				slow.Name += " at 2 s"
				baselineOf[len(arms)], arms = i, append(arms, slow)
			}
		}
		grid, err := b.Sweep(len(speeds), arms, func(point int, seed uint64) (scenario.Scenario, error) {
			model := mobility.RandomWaypoint{MaxSpeed: 2 * speeds[point], Pause: 5 * time.Second}
			return scenario.Fleet{Model: model, Nodes: nodes, Traffic: timersTraffic(nodes)}.Scenario(duration, seed)
		})
		if err != nil {
			return err
		}
		for i := baselines; i < len(arms); i++ {
			for k, m := range metrics {
				row := append([]string{arms[i].Name, fmt.Sprint(nodes)}, changesOverSweep(grid, i, baselineOf[i], m)...)
				tables[k].Rows = append(tables[k].Rows, row)
			}
		}
		for _, plot := range Lines("Mean speed (m/s)", speeds, arms, grid, metrics...) {
			plot.Title = fmt.Sprintf("%d nodes: %s", nodes, plot.Title)
			b.Plot(plot)
		}
	}
	for _, t := range tables {
		b.Table(t)
	}
	return nil
}

// changesOverSweep returns an arm's change from its baseline at each point, and
// then the mean of those. The points share their seeds, so the interval of that
// mean is taken over each seed's own.
func changesOverSweep(grid [][]Sample, arm, baseline int, m Metric) []string {
	var cells []string
	bySeed := make([]float64, len(grid[0][arm]))
	for _, samples := range grid {
		with, base := samples[arm], samples[baseline]
		cells = append(cells, with.Change(base, m).Format(m.Decimals))
		share := 100 / base.Mean(m).Mean / float64(len(grid))
		for k := range bySeed {
			bySeed[k] += share * (m.Of(&with[k]) - m.Of(&base[k]))
		}
	}
	return append(cells, scenario.Mean(bySeed).Format(1))
}
