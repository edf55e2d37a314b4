package study

import (
	"cmp"
	"fmt"
	"time"

	"github.com/manet/manet/examples/internal/sim/report"
	"github.com/manet/manet/examples/internal/sim/scenario"
	"github.com/manet/manet/routing/gradient"
	"github.com/manet/manet/transport/mesh/mobility"
)

func init() {
	register(Study{Name: "default", Title: "The default stack beside ns-3's protocols", Seeds: 3, Run: defaultOnReference})
	register(Study{Name: "parts", Title: "What each part of the default stack contributes", Seeds: 10, Duration: time.Minute, Run: defaultParts})
	register(Study{Name: "load", Title: "The load at which delivery gives way", Seeds: 5, Duration: 40 * time.Second, Run: defaultUnderLoad})
}

var (
	pathExisted = Metric{"Path existed (%)", 1, func(r *scenario.Result) float64 { return 100 * r.OracleConnected }}

	noGPS    = func(s *scenario.Scenario) { s.Medium.NoGPS = true }
	roughAir = func(s *scenario.Scenario) { s.Medium.GPSNoise, s.Radio.Fading = 5, 0.2 }
)

func defaultOnReference(b *Bench) error {
	refs, err := readReferences(b.Reference, 100)
	if err != nil {
		return err
	}
	arms := []Arm{
		{Name: "default", Adjust: func(s *scenario.Scenario) { s.Oracle = true }},
		{Name: "no GPS", Adjust: noGPS}, {Name: "GPS noise and fading", Adjust: roughAir},
	}
	grid, err := b.Sweep(len(refs), arms, func(point int, _ uint64) (scenario.Scenario, error) {
		s := refs[point].scenario
		s.Duration = cmp.Or(b.Duration, s.Duration)
		return s, nil
	})
	if err != nil {
		return err
	}
	t := report.Table{
		Header: []string{"Scenario", pathExisted.Name, "ns-3's best (%)", "Default (%)", "No GPS (%)", "Noise and fading (%)", ControlSent.Name, TailDelay.Name},
		Note: fmt.Sprintf("Delivery, as means of %d seeds. Pairs are ns-3's AODV / the default stack. "+
			"Noise is 5 m of GPS error, and fading covers the outer fifth of the range.", b.Seeds),
	}
	for point, ref := range refs {
		best := 0.0
		for _, runs := range ref.runs {
			best = max(best, runs.Mean(Delivery).Mean)
		}
		ours := grid[point]
		row := []string{ref.name, fmt.Sprintf("%.1f", ours[0].Mean(pathExisted).Mean), fmt.Sprintf("%.1f", best)}
		for _, sample := range ours {
			row = append(row, fmt.Sprintf("%.1f", sample.Mean(Delivery).Mean))
		}
		t.Rows = append(t.Rows, append(row, meanPair(ref.runs["aodv"], ours[0], ControlSent), meanPair(ref.runs["aodv"], ours[0], TailDelay)))
		plot := Bars(arms, ours, Delivery)[0]
		plot.Title = ref.name + ": " + plot.Title
		b.Plot(plot)
	}
	b.Table(t)
	return nil
}

func defaultParts(b *Bench) error {
	with := func(p gradient.Protocol) func(*scenario.Scenario) {
		return func(s *scenario.Scenario) { s.Stack.Routing = p }
	}
	arms := []Arm{
		{Name: "default"},
		{Name: "without the corridor", Adjust: with(gradient.Protocol{Corridor: -1})},
		{Name: "without prediction in routes and beacons", Adjust: with(gradient.Protocol{IgnoreMotion: true})},
		{Name: "without lazy acknowledgements", Adjust: func(s *scenario.Scenario) { s.PromptAcks = true }},
		{Name: "without GPS", Adjust: noGPS},
	}
	others, err := Arms("aodv", "dsr", "olsr", "dsdv", "plain aodv")
	if err != nil {
		return err
	}
	arms = append(arms, others...)
	samples, err := b.Compare(arms, func(seed uint64) (scenario.Scenario, error) {
		return scenario.Fleet{Model: mobility.RandomWaypoint{MaxSpeed: 30}}.Scenario(b.Duration, seed)
	})
	if err != nil {
		return err
	}
	metrics := []Metric{Delivery, within(100 * time.Millisecond), PathBreaks, ControlSent}
	t := Summary(arms, samples, metrics...)
	t.Note = "50 nodes at up to 30 m/s in 1000 x 1000 m, with ten flows. " + b.Method()
	b.Table(t)
	b.Plot(Bars(arms, samples, metrics...)...)
	return nil
}

// within is the share of datagrams that took no longer than limit.
func within(limit time.Duration) Metric {
	return Metric{fmt.Sprintf("Within %d ms (%%)", limit.Milliseconds()), 1, func(r *scenario.Result) float64 {
		n := 0
		for _, d := range r.Datagrams {
			if d.Delivered && d.Arrived-d.Sent <= limit {
				n++
			}
		}
		return 100 * float64(n) / float64(r.Sent)
	}}
}

func defaultUnderLoad(b *Bench) error {
	arms, err := Arms("default", "plain aodv", Oracle)
	if err != nil {
		return err
	}
	flows := []float64{10, 20, 25, 30, 40, 50}
	grid, err := b.Sweep(len(flows), arms, func(point int, seed uint64) (scenario.Scenario, error) {
		return scenario.Fleet{Traffic: scenario.Traffic{Flows: int(flows[point])}}.Scenario(b.Duration, seed)
	})
	if err != nil {
		return err
	}
	t := report.Table{
		Header: []string{"Flows", "Offered (kbit/s)", "Default (%)", "Plain AODV (%)", "Oracle (%)", "Default's median delay (ms)"},
		Note:   "Delivery among 50 nodes at up to 20 m/s in 1000 x 1000 m. A flow is four datagrams of 512 bytes a second. " + b.Method(),
	}
	for point, n := range flows {
		ours, theirs, oracle := grid[point][0], grid[point][1], grid[point][2]
		t.Rows = append(t.Rows, []string{
			fmt.Sprint(n), fmt.Sprintf("%.0f", n*4*512*8/1000), ours.Cell(Delivery), theirs.Cell(Delivery), oracle.Cell(Delivery),
			ours.Mean(MedianDelay).Format(0),
		})
	}
	b.Table(t)
	b.Plot(Lines("Flows", flows, arms, grid, Delivery, MedianDelay)...)
	return nil
}
