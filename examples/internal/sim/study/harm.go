package study

import (
	"fmt"
	"strings"
	"time"

	"github.com/manet/manet/examples/internal/sim/report"
	"github.com/manet/manet/examples/internal/sim/scenario"
	"github.com/manet/manet/internal/stacks"
	"github.com/manet/manet/transport/mesh"
	"github.com/manet/manet/transport/mesh/mobility"
)

func init() {
	register(Study{Name: "harm", Title: "What each strategy costs the default base in ordinary fleets", Seeds: 20, Duration: time.Minute, Run: harm})
}

const (
	harmNodes = 40
	// ampleJoules outlast any run, so that nodes read a charge and none goes flat.
	ampleJoules = 1e5
)

// harmCase says how a row differs from nodes with GPS at up to 20 m/s.
type harmCase struct {
	name                                 string
	radio                                func() *mesh.Radio
	model                                mobility.Model
	noGPS, unevenCharges, sink, adaptive bool
}

var harmCases = []harmCase{
	{name: "air", radio: mesh.Air},
	{name: "ground", radio: mesh.Ground},
	{name: "shadow", radio: mesh.Shadow},
	{name: "air, no GPS", radio: mesh.Air, noGPS: true},
	{name: "air, highway", radio: mesh.Air, model: mobility.Highway{Length: 1500}},
	{name: "shadow, highway", radio: mesh.Shadow, model: mobility.Highway{Length: 1500}},
	{name: "air, rate adaptation", radio: mesh.Air, adaptive: true},
	{name: "air, uneven charges", radio: mesh.Air, unevenCharges: true},
	{name: "air, all to one", radio: mesh.Air, sink: true},
}

func (c harmCase) scenario(duration time.Duration, seed uint64) (scenario.Scenario, error) {
	s, err := onRadio(c.radio(), scenario.Fleet{Model: c.model, Nodes: harmNodes}, duration, seed)
	if err != nil {
		return s, err
	}
	s.Medium.NoGPS, s.Radio.AdaptRate = c.noGPS, c.adaptive
	if c.unevenCharges {
		chargeUnevenly(&s, ampleJoules)
	}
	if c.sink {
		s.Flows, err = scenario.Traffic{Rate: 5, Bytes: 100}.ToSink(s.Tracks, 0, 0, duration, seed)
	}
	return s, err
}

func harm(b *Bench) error {
	b.Lean = true
	names := []string{"gradient"}
	for _, added := range append(stacks.Strategies(), strings.Join(stacks.Strategies(), "+")) {
		names = append(names, "gradient+"+added)
	}
	arms, err := Arms(names...)
	if err != nil {
		return err
	}
	grid, err := b.Sweep(len(harmCases), arms, func(point int, seed uint64) (scenario.Scenario, error) {
		return harmCases[point].scenario(b.Duration, seed)
	})
	if err != nil {
		return err
	}
	t := report.Table{
		Header: append(append([]string{"Fleet", "Gradient"}, stacks.Strategies()...), "all five"),
		Note: fmt.Sprintf("Gradient's share within 0.25 s and its air time; then what a strategy changes, in points and in percent, paired by seed. "+
			"%d nodes that are not told their range, at up to 20 m/s in 1000 x 1000 m or at 22 to 33 m/s on 1.5 km of road. "+
			"Ten flows of four 512-byte datagrams a second, or five of 100 bytes from all to one. Uneven charges run from 5 to 100%%, and none runs out. %s",
			harmNodes, b.Method()),
	}
	for point, c := range harmCases {
		base := grid[point][0]
		row := []string{c.name, fmt.Sprintf("%.1f%%, %.0f s", base.Mean(Prompt).Mean, base.Mean(AirTime).Mean)}
		for _, s := range grid[point][1:] {
			row = append(row, fmt.Sprintf("%s, %+.0f%%", s.Minus(base, Prompt).Format(1), s.Change(base, AirTime).Mean))
		}
		t.Rows = append(t.Rows, row)
		for _, plot := range Bars(arms, grid[point], Prompt, AirTime) {
			plot.Title = c.name + ": " + plot.Title
			b.Plot(plot)
		}
	}
	b.Table(t)
	return nil
}
