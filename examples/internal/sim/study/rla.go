package study

import (
	"fmt"
	"time"

	"github.com/manet/manet/examples/internal/sim/report"
	"github.com/manet/manet/examples/internal/sim/scenario"
	"github.com/manet/manet/transport/mesh"
	"github.com/manet/manet/transport/mesh/mobility"
)

func init() {
	register(Study{Name: "rla", Title: "The Routing Learning Agent", Seeds: 10, Duration: 50 * time.Second, Run: func(b *Bench) error {
		b.Lean = true
		for _, part := range []func(*Bench) error{rlaOnEachBase, rlaAgainstEachFault, rlaOnThePapersFleet} {
			if err := part(b); err != nil {
				return err
			}
		}
		return nil
	}})
}

var (
	relayFaults     = []mesh.Fault{{DropShare: 1}, wedged, {DropShare: 0.5}, {Refuse: true}, {Up: 4 * time.Second, Down: 4 * time.Second}}
	relayFaultNames = []string{"Drop all data", "Drop all transit", "Drop half", "Answer with errors", "Flap"}
)

// withAndWithoutRLA returns two arms for each base: alone, and then with RLA.
func withAndWithoutRLA(bases ...string) ([]Arm, error) {
	var names []string
	for _, base := range bases {
		names = append(names, base, base+"+rla")
	}
	return Arms(names...)
}

// faultyFleet gives the faults, if any, to a fifth of the relays.
func faultyFleet(b *Bench, flows int, seed uint64, faults ...mesh.Fault) (scenario.Scenario, error) {
	s, err := scenario.Fleet{Traffic: scenario.Traffic{Flows: flows}}.Scenario(b.Duration, seed)
	if err == nil && len(faults) > 0 {
		err = s.Misbehave(0.2, faults...)
	}
	return s, err
}

// wonBack is the mean gain of mended over faulty, as a percentage of the mean
// delivery that faulty has lost. A seed that loses much also gains much, so the
// interval of this ratio comes from what each gain differs from its share.
func wonBack(healthy, faulty, mended Sample) string {
	lost := healthy.Minus(faulty, Delivery).Mean
	if !(lost > 0) {
		return "n/a"
	}
	share := mended.Minus(faulty, Delivery).Mean / lost
	residuals := make([]float64, len(faulty))
	for k := range residuals {
		base := Delivery.Of(&faulty[k])
		residuals[k] = Delivery.Of(&mended[k]) - base - share*(Delivery.Of(&healthy[k])-base)
	}
	return scenario.Estimate{Mean: 100 * share, Margin: 100 * scenario.Mean(residuals).Margin / lost}.Format(0)
}

func rlaOnEachBase(b *Bench) error {
	arms, err := withAndWithoutRLA("aodv", "olsr", "plain aodv", "plain olsr")
	if err != nil {
		return err
	}
	grid, err := b.Sweep(2, arms, func(point int, seed uint64) (scenario.Scenario, error) {
		return faultyFleet(b, 10, seed, relayFaults[:point*len(relayFaults)]...)
	})
	if err != nil {
		return err
	}
	t := report.Table{
		Title:  "A fifth of the relays misbehave",
		Header: []string{"Base", "Healthy: delivery (%)", "With RLA (points)", "Control sent (% change)", "Faulty: delivery (%)", "With RLA (%)", "Won back (%)"},
		Note:   "50 nodes at up to 20 m/s in 1000 x 1000 m, with ten flows of four datagrams a second. The bad relays have the five faults below in turn. " + b.Method(),
	}
	healthy, faulty := grid[0], grid[1]
	for i := 0; i < len(arms); i += 2 {
		t.Rows = append(t.Rows, []string{
			arms[i].Name, healthy[i].Cell(Delivery), healthy[i+1].Minus(healthy[i], Delivery).Format(1), healthy[i+1].Change(healthy[i], ControlSent).Format(0),
			faulty[i].Cell(Delivery), faulty[i+1].Cell(Delivery), wonBack(healthy[i], faulty[i], faulty[i+1]),
		})
	}
	b.Table(t)
	b.Plot(Lines("Relays that misbehave (%)", []float64{0, 20}, arms, grid, Delivery)...)
	return nil
}

func rlaAgainstEachFault(b *Bench) error {
	arms, err := withAndWithoutRLA("aodv")
	if err != nil {
		return err
	}
	grid, err := b.Sweep(len(relayFaults)+1, arms, func(point int, seed uint64) (scenario.Scenario, error) {
		if point == len(relayFaults) {
			return faultyFleet(b, 22, seed)
		}
		return faultyFleet(b, 10, seed, relayFaults[point])
	})
	if err != nil {
		return err
	}
	t := report.Table{
		Title:  "One trouble at a time, on AODV",
		Header: []string{"A fifth of the relays", Delivery.Name, "With RLA (points)", Prompt.Name, "With RLA (points)"},
		Note:   "The same fleet. A flapping relay is on for 4 s and off for 4 s. " + b.Method(),
	}
	for point, samples := range grid {
		name := "None, but 22 flows crowd the channel"
		if point < len(relayFaults) {
			name = relayFaultNames[point]
		}
		base, with := samples[0], samples[1]
		t.Rows = append(t.Rows, []string{name, base.Cell(Delivery), with.Minus(base, Delivery).Format(1), base.Cell(Prompt), with.Minus(base, Prompt).Format(1)})
	}
	b.Table(t)
	return nil
}

// rlaOnThePapersFleet is the paper's section 5, in which no node misbehaves.
func rlaOnThePapersFleet(b *Bench) error {
	const payload = 512
	overhead := Metric{"Control per byte delivered", 2, func(r *scenario.Result) float64 {
		return float64(r.ControlBytes) / float64(max(r.Delivered, 1)*payload)
	}}
	speeds, duration := []float64{4, 20}, b.Duration/2
	t := report.Table{
		Title:  "The paper's experiment",
		Header: []string{"Base", "Nodes", "Top speed (m/s)", Delivery.Name, "With RLA (points)", "Overhead (% change)", "Mean delay (% change)", "Path breaks (% change)"},
		Note: fmt.Sprintf("1000 x 1000 m, no pauses, and 15 flows of four datagrams of %d bytes a second, after two fifths of the run. Overhead is control bytes "+
			"for each byte delivered. Means of %d seeds of %g s each, with 95%% confidence intervals.", payload, b.Seeds, duration.Seconds()),
	}
	// OLSR over the link layer would take longer with 100 nodes than all the rest.
	for _, fleet := range []struct {
		nodes int
		bases []string
	}{{100, []string{"plain aodv", "plain olsr", "aodv"}}, {50, []string{"olsr"}}} {
		arms, err := withAndWithoutRLA(fleet.bases...)
		if err != nil {
			return err
		}
		grid, err := b.Sweep(len(speeds), arms, func(point int, seed uint64) (scenario.Scenario, error) {
			return scenario.Fleet{
				Model: mobility.RandomWaypoint{MaxSpeed: speeds[point]}, Nodes: fleet.nodes,
				Traffic: scenario.Traffic{Flows: 15, Bytes: payload, Warmup: duration * 2 / 5},
			}.Scenario(duration, seed)
		})
		if err != nil {
			return err
		}
		for i := 0; i < len(arms); i += 2 {
			for point, speed := range speeds {
				base, with := grid[point][i], grid[point][i+1]
				t.Rows = append(t.Rows, []string{
					arms[i].Name, fmt.Sprint(fleet.nodes), fmt.Sprint(speed), base.Cell(Delivery), with.Minus(base, Delivery).Format(1),
					with.Change(base, overhead).Format(0), with.Change(base, MeanDelay).Format(0), with.Change(base, PathBreaks).Format(0),
				})
			}
		}
		for _, plot := range Lines("Top speed (m/s)", speeds, arms, grid, Delivery, overhead, MeanDelay) {
			plot.Title = fmt.Sprintf("%d nodes: %s", fleet.nodes, plot.Title)
			b.Plot(plot)
		}
	}
	b.Table(t)
	return nil
}
