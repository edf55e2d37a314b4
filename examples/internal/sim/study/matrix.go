package study

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/manet/manet/examples/internal/sim/report"
	"github.com/manet/manet/examples/internal/sim/scenario"
	"github.com/manet/manet/internal/stacks"
	"github.com/manet/manet/routing/gradient"
	"github.com/manet/manet/transport"
	"github.com/manet/manet/transport/mesh"
	"github.com/manet/manet/transport/mesh/mobility"
)

func init() {
	register(Study{
		Name: "matrix", Title: "Every base with every subset of the strategies",
		Seeds: 10, Duration: 40 * time.Second,
		Run: func(b *Bench) error { return (&matrix{bases: stacks.Bases(), strategies: stacks.Strategies()}).run(b) },
	})
}

const (
	matrixNodes = 24
	// The full matrix gets one seed for each screeningCut of the study's.
	screeningCut = 5
	// finalists is how many stacks of each fleet go on, by each of two criteria.
	finalists = 3
	// closeEnough is the delivery, in points, that may be traded for less control.
	closeEnough = 1.0
)

var matrixTraffic = scenario.Traffic{Flows: 5, Rate: 4, Bytes: 256}

var matrixFleets = []struct {
	name, about string
	model       mobility.Model
	fading      float64
	misbehaving float64
}{
	{"Slow", "random waypoint at up to 1 m/s in 750 × 750 m, fading over the outer 30% of the range",
		mobility.RandomWaypoint{Area: transport.Vector{X: 750, Y: 750}, MaxSpeed: 1}, 0.3, 0},
	{"Drones", "Gauss-Markov at 25 m/s in 700 × 700 × 100 m",
		mobility.GaussMarkov{Area: transport.Vector{X: 700, Y: 700, Z: 100}, Speed: 25}, 0, 0},
	{"Highway", "1,200 m of two-way road at 22 to 33 m/s", mobility.Highway{Length: 1200}, 0, 0},
	{"Faulty", "random waypoint at up to 10 m/s in 750 × 750 m, where a fifth of the relays drop all or half of the data",
		mobility.RandomWaypoint{Area: transport.Vector{X: 750, Y: 750}, MaxSpeed: 10}, 0, 0.2},
}

func matrixScenario(fleet int, duration time.Duration, seed uint64) (scenario.Scenario, error) {
	f := matrixFleets[fleet]
	s, err := scenario.Fleet{Model: f.model, Nodes: matrixNodes, Traffic: matrixTraffic}.Scenario(duration, seed)
	if err != nil {
		return s, err
	}
	s.Radio.Fading, s.Medium.GPSNoise = f.fading, 2
	return s, s.Misbehave(f.misbehaving, mesh.Fault{DropShare: 1}, mesh.Fault{DropShare: 0.5})
}

// matrix is the first round: every stack on every fleet, with few seeds.
type matrix struct {
	bases, strategies []string
	arms              []Arm      // by base, then by subset as a bit mask
	grid              [][]Sample // by fleet, then like arms
	method            string
}

func (m *matrix) subsets() int { return 1 << len(m.strategies) }

// suffix names a subset, as in "+rla+fuzzy".
func (m *matrix) suffix(subset int) (name string) {
	for bit, strategy := range m.strategies {
		if subset>>bit&1 == 1 {
			name += "+" + strategy
		}
	}
	return name
}

// run screens all stacks, then runs the leaders again on other seeds: the
// best of so many would otherwise owe much of its lead to luck.
func (m *matrix) run(b *Bench) (err error) {
	b.Lean = true
	var names []string
	for _, base := range m.bases {
		for subset := range m.subsets() {
			names = append(names, base+m.suffix(subset))
		}
	}
	if m.arms, err = Arms(names...); err != nil {
		return err
	}
	final := b.Options
	b.Seeds, b.SkipSeeds = (final.Seeds+screeningCut-1)/screeningCut, final.SkipSeeds+uint64(final.Seeds)
	m.method = fmt.Sprintf("First round: %d stacks, seeds: %d, %g s each.", len(m.arms), b.Seeds, b.Duration.Seconds())
	m.grid, err = b.Sweep(len(matrixFleets), m.arms, func(fleet int, seed uint64) (scenario.Scenario, error) {
		return matrixScenario(fleet, b.Duration, seed)
	})
	if err != nil {
		return err
	}
	b.Options = final
	if err := m.finals(b); err != nil {
		return err
	}
	b.Table(m.effects())
	b.Table(m.whole())
	return nil
}

func (m *matrix) finals(b *Bench) error {
	t := report.Table{
		Title:  "Which stack for which fleet",
		Header: []string{"Fleet", "Choice", "Stack", Prompt.Name, "Against default", Delivery.Name, ControlSent.Name},
		Note: fmt.Sprintf("%s The leaders of the first round and the bare bases, on new seeds. %d nodes, %d flows of %g datagrams of %d bytes a second, GPS error 2 m.",
			b.Method(), matrixNodes, matrixTraffic.Flows, matrixTraffic.Rate, matrixTraffic.Bytes),
	}
	for fleet, f := range matrixFleets {
		names := append([]string{stacks.Default, stacks.Default + "+" + m.bestAddition(fleet)}, m.bases...)
		most, cheapest := rank(m.grid[fleet])
		for _, i := range slices.Concat(most[:min(finalists, len(most))], cheapest[:min(finalists, len(cheapest))]) {
			if !slices.Contains(names, m.arms[i].Name) {
				names = append(names, m.arms[i].Name)
			}
		}
		arms, err := Arms(names...)
		if err != nil {
			return err
		}
		samples, err := b.Compare(arms, func(seed uint64) (scenario.Scenario, error) { return matrixScenario(fleet, b.Duration, seed) })
		if err != nil {
			return err
		}
		row := func(choice string, i int) {
			s := samples[i]
			t.Rows = append(t.Rows, []string{
				f.name, choice, names[i], s.Cell(Prompt), s.Minus(samples[0], Prompt).Format(1), s.Cell(Delivery), s.Cell(ControlSent),
			})
		}
		most, cheapest = rank(samples)
		row("no settings", 0)
		row("one strategy more", 1)
		row("most within 0.25 s", most[0])
		row("least control within a point of that", cheapest[0])
		t.Note += fmt.Sprintf(" %s: %s.", f.name, f.about)
		for _, plot := range Bars(arms, samples, Prompt, ControlSent) {
			plot.Title = f.name + ": " + plot.Title
			b.Plot(plot)
		}
	}
	b.Table(t)
	return nil
}

// rank orders the samples by prompt delivery, and those close to the first by
// control traffic. Of equals, the earlier comes first.
func rank(samples []Sample) (most, cheapest []int) {
	delivery := func(i int) float64 { return samples[i].Mean(Prompt).Mean }
	for i := range samples {
		most = append(most, i)
	}
	slices.SortStableFunc(most, func(i, j int) int { return cmp.Compare(delivery(j), delivery(i)) })
	cheapest = slices.DeleteFunc(slices.Clone(most), func(i int) bool { return delivery(i) < delivery(most[0])-closeEnough })
	slices.SortStableFunc(cheapest, func(i, j int) int {
		return cmp.Compare(samples[i].Mean(ControlSent).Mean, samples[j].Mean(ControlSent).Mean)
	})
	return most, cheapest
}

func byFleet(cell func(fleet int) string) string {
	var cells []string
	for fleet := range matrixFleets {
		cells = append(cells, cell(fleet))
	}
	return strings.Join(cells, " / ")
}

func fleetOrder() string { return byFleet(func(fleet int) string { return matrixFleets[fleet].name }) }

// half pools the runs of a base's stacks whose bit for a strategy equals has.
func (m *matrix) half(fleet, base, bit, has int) (pooled Sample) {
	for subset := range m.subsets() {
		if subset>>bit&1 == has {
			pooled = append(pooled, m.grid[fleet][base*m.subsets()+subset]...)
		}
	}
	return pooled
}

// bestAddition names the strategy that did most for the default base.
func (m *matrix) bestAddition(fleet int) string {
	base := max(slices.Index(m.bases, gradient.Protocol{}.Name()), 0)
	gain := func(strategy string) float64 {
		bit := slices.Index(m.strategies, strategy)
		return m.half(fleet, base, bit, 1).Minus(m.half(fleet, base, bit, 0), Prompt).Mean
	}
	return slices.MaxFunc(m.strategies, func(a, b string) int { return cmp.Compare(gain(a), gain(b)) })
}

// effects compares the stacks that have a strategy with those that lack it.
func (m *matrix) effects() report.Table {
	t := report.Table{
		Title: "What each strategy adds", Header: []string{"Base", "Strategy", "Within 0.25 s (points)", "Control (%)"},
		Note: fmt.Sprintf("%s Each cell is %s, averaged over all subsets of the other strategies.", m.method, fleetOrder()),
	}
	for i, base := range m.bases {
		for bit, strategy := range m.strategies {
			half := func(fleet, has int) Sample { return m.half(fleet, i, bit, has) }
			t.Rows = append(t.Rows, []string{
				base, strategy,
				byFleet(func(f int) string { return fmt.Sprintf("%+.1f", half(f, 1).Minus(half(f, 0), Prompt).Mean) }),
				byFleet(func(f int) string { return fmt.Sprintf("%+.0f", half(f, 1).Change(half(f, 0), ControlSent).Mean) }),
			})
		}
	}
	return t
}

func (m *matrix) whole() report.Table {
	t := report.Table{
		Title: "Delivered within 0.25 s (%) by every stack", Header: append([]string{"Strategies"}, m.bases...),
		Note: fmt.Sprintf("%s Each cell is %s. So few seeds cannot tell close stacks apart.", m.method, fleetOrder()),
	}
	for subset := range m.subsets() {
		row := []string{cmp.Or(strings.TrimPrefix(m.suffix(subset), "+"), "none")}
		for i := range m.bases {
			row = append(row, byFleet(func(f int) string {
				return fmt.Sprintf("%.0f", m.grid[f][i*m.subsets()+subset].Mean(Prompt).Mean)
			}))
		}
		t.Rows = append(t.Rows, row)
	}
	return t
}
