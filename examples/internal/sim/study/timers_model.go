package study

import (
	"fmt"
	"math"
	"math/rand/v2"
	"time"

	"github.com/manet/manet/autonomic"
	"github.com/manet/manet/examples/internal/sim/report"
	"github.com/manet/manet/examples/internal/sim/scenario"
	"github.com/manet/manet/routing"
	"github.com/manet/manet/transport/mesh/mobility"
)

// newsHops is the m of the paper's figure 3.
const newsHops = 4

// newsLatency makes and then breaks the last link of a line, and returns the
// seconds until the first node's routes show each change, or NaN if they never do.
// The line is left alone for a phase before and after each.
func newsLatency(arm Arm, interval, phase time.Duration, loss float64, seed uint64) (seconds [2]float64, err error) {
	const last, phases = newsHops + 1, 3
	s := scenario.Scenario{Duration: phases * phase, Seed: seed, Stack: arm.Stack, Plain: arm.Plain}
	// Frames fade evenly from 150 m to 250 m.
	s.Radio.Fading = 0.4
	for i := range last + 1 {
		s.Tracks = append(s.Tracks, mobility.Fixed{X: float64(i) * (150 + 100*loss)})
	}
	var first routing.Router
	s.Inspect = func(node int, r routing.Router, _ []routing.Agent) {
		if node == 0 {
			first = r
		}
	}
	seconds = [2]float64{math.NaN(), math.NaN()}
	s.Setup = func(sim *scenario.Sim) {
		a, b := scenario.ID(last-1), scenario.ID(last)
		made := phase + time.Duration(rand.New(rand.NewPCG(seed, 0)).Int64N(int64(interval)))
		broken := made + phase
		sim.Mesh.Cut(a, b)
		sim.Mesh.After(made, func() { sim.Mesh.Link(a, b) })
		sim.Mesh.After(broken, func() { sim.Mesh.Cut(a, b) })
		sim.Every(20*time.Millisecond, func() {
			now, reached := sim.Mesh.Now(), len(first.AppendRoutes(nil, b)) > 0
			if reached && math.IsNaN(seconds[0]) {
				seconds[0] = (now - made).Seconds()
			} else if !reached && now > broken && math.IsNaN(seconds[1]) {
				seconds[1] = (now - broken).Seconds()
			}
		})
	}
	_, err = s.Run()
	return seconds, err
}

// timersConvergence sets measurements beside the paper's equations 3 and 6.
func timersConvergence(b *Bench) error {
	cases := []autonomic.Convergence{
		{Interval: time.Second}, {Interval: 2 * time.Second}, {Interval: 4 * time.Second}, {Interval: 2 * time.Second, Loss: 0.2},
	}
	bases := fixedTimers(time.Second, 0)
	runs, err := Repeat(b, len(cases)*len(bases), func(i int, seed uint64) ([2]float64, error) {
		c := cases[i/len(bases)]
		return newsLatency(fixedTimers(c.Interval, c.Interval)[i%len(bases)], c.Interval, min(20*c.Interval, b.Duration), c.Loss, seed)
	})
	if err != nil {
		return err
	}
	t := report.Table{
		Title: "Seconds for news of a link to travel four hops", Header: []string{"Link", "Interval (s)", "Loss", "Model"},
		Note: fmt.Sprintf("An idle line of six nodes with fixed timers, TCs included. The model's range is for 0.05 to 1 changes a second. "+
			"Means of %d seeds, with 95%% confidence intervals.", b.Seeds),
	}
	for _, base := range bases {
		t.Header = append(t.Header, base.Name)
	}
	for change, name := range []string{"New", "Broken"} {
		for i, c := range cases {
			if c.Loss > 0 && change == 1 {
				continue // loss alone takes routes away, so a break cannot be timed
			}
			var model [2]time.Duration
			for k, rate := range []float64{0.05, 1} {
				c.Hops, c.ChangesPerSecond = newsHops, rate
				if model[k], err = c.Latency(); err != nil {
					return err
				}
			}
			row := []string{name, fmt.Sprint(c.Interval.Seconds()), fmt.Sprint(c.Loss), fmt.Sprintf("%.1f to %.1f", model[0].Seconds(), model[1].Seconds())}
			for _, bySeed := range runs[i*len(bases):][:len(bases)] {
				var values []float64
				for _, seconds := range bySeed {
					values = append(values, seconds[change])
				}
				row = append(row, scenario.Mean(values).Format(1))
			}
			t.Rows = append(t.Rows, row)
		}
	}
	b.Table(t)
	return nil
}
