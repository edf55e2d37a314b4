package study

import (
	"slices"
	"time"

	"github.com/manet/manet/autonomic"
	"github.com/manet/manet/examples/internal/sim/report"
	"github.com/manet/manet/examples/internal/sim/scenario"
	"github.com/manet/manet/internal/stacks"
	"github.com/manet/manet/routing/gradient"
	"github.com/manet/manet/transport"
	"github.com/manet/manet/transport/mesh"
	"github.com/manet/manet/transport/mesh/mobility"
)

func init() {
	register(Study{Name: "rla-default", Title: "The Routing Learning Agent on the default base", Seeds: 30, Duration: time.Minute, Run: func(b *Bench) error {
		b.Lean = true
		if err := rlaAgainstEachTrouble(b); err != nil {
			return err
		}
		return rlaPartByPart(b)
	}})
}

var wedged = mesh.Fault{DropShare: 1, DropControl: true}

// relayTrouble is what a fifth of the relays do.
type relayTrouble struct {
	name   string
	faults []mesh.Fault
	// They start halfway through the run if late, and ignore RLA's messages if deaf.
	late, deaf bool
}

var relayTroubles = []relayTrouble{
	{name: "Are sound"},
	{name: "Drop all data", faults: []mesh.Fault{{DropShare: 1}}},
	{name: "Drop all transit, control too", faults: []mesh.Fault{wedged}},
	{name: "The same, from halfway", faults: []mesh.Fault{wedged}, late: true},
	{name: "The same, and ignore RLA", faults: []mesh.Fault{wedged}, deaf: true},
	{name: "Drop half the data", faults: []mesh.Fault{{DropShare: 0.5}}},
	{name: "Answer with errors", faults: []mesh.Fault{{Refuse: true}}},
}

func (c relayTrouble) scenario(duration time.Duration, seed uint64) (scenario.Scenario, error) {
	model := mobility.RandomWaypoint{Area: transport.Vector{X: 775, Y: 775}}
	s, err := scenario.Fleet{Model: model, Nodes: 30, Traffic: scenario.Traffic{Flows: 6}}.Scenario(duration, seed)
	if err == nil && c.faults != nil {
		err = s.Misbehave(0.2, c.faults...)
	}
	s.Radio, s.Medium = *mesh.Air(), mesh.Config{NoRange: true}
	faults := s.Faults
	if c.late {
		for i := range faults {
			faults[i].From = duration / 2
		}
	}
	if c.deaf {
		switchOff(&s, "answers", func(node int) bool {
			return slices.ContainsFunc(faults, func(f scenario.Fault) bool { return f.Node == node })
		})
	}
	return s, err
}

func rlaAgainstEachTrouble(b *Bench) error {
	arms := []Arm{onGradient("gradient"), onGradient("gradient+rla", autonomic.RLA{})}
	grid, err := b.Sweep(len(relayTroubles), arms, func(point int, seed uint64) (scenario.Scenario, error) {
		return relayTroubles[point].scenario(b.Duration, seed)
	})
	if err != nil {
		return err
	}
	t := report.Table{
		Title:  "Each fault",
		Header: []string{"A fifth of the relays", Prompt.Name, "With RLA (points)", "Air time (% change)", "Control (% change)"},
		Note: "30 nodes at up to 20 m/s in 775 x 775 m on the `air` radio, not told its range, with six flows of four 512-byte datagrams a second. " +
			"A datagram that is not dropped goes on to take air. Differences are paired by seed. " + b.Method(),
	}
	for point, c := range relayTroubles {
		base, with := grid[point][0], grid[point][1]
		t.Rows = append(t.Rows, []string{
			c.name, base.Cell(Prompt), with.Minus(base, Prompt).Format(1), with.Change(base, AirTime).Format(0), with.Change(base, ControlSent).Format(0),
		})
	}
	b.Table(t)
	return nil
}

func rlaPartByPart(b *Bench) error {
	rla := onGradient("gradient+rla", autonomic.RLA{})
	arms := []Arm{
		rla, onGradient("gradient"),
		{Name: "A corridor of four hops", Stack: stacks.Stack{Routing: gradient.Protocol{Corridor: 4}}}, beaconsEvery(time.Second),
		switchedOff(rla, "RLA without the six rules: every rest is 2 s", "rules"),
		switchedOff(rla, "RLA with every rest 16 s", "pacing"),
		onGradient("RLA without warnings", autonomic.RLA{WarningHops: -1}),
		switchedOff(rla, "RLA without the surcharge", "prices"),
		switchedOff(rla, "RLA without searches and remembered routes", "search", "stored routes"),
		switchedOff(rla, "RLA without those and the surcharge", "prices", "search", "stored routes"),
		switchedOff(rla, "RLA without equations 4 and 5", "depth", "threshold"),
	}
	trouble := relayTrouble{faults: []mesh.Fault{wedged, {DropShare: 0.5, DropControl: true}}}
	samples, err := b.Compare(arms, func(seed uint64) (scenario.Scenario, error) { return trouble.scenario(b.Duration, seed) })
	if err != nil {
		return err
	}
	audits := Metric{"Audits", 0, func(r *scenario.Result) float64 { return float64(r.Stats.Counters["rla.audits"]) }}
	t := report.Table{
		Title:  "Fixed settings, and each part",
		Header: []string{"Stack", Prompt.Name, "Against RLA (points)", "Control against RLA (%)", audits.Name},
		Note:   "The same fleet and seeds. The bad relays drop all or half of their transit, control too.",
	}
	for i, s := range samples {
		row := []string{arms[i].Name, s.Cell(Prompt), s.Minus(samples[0], Prompt).Format(1), s.Change(samples[0], ControlSent).Format(0), s.Cell(audits)}
		if i == 0 {
			row[2], row[3] = "", ""
		}
		t.Rows = append(t.Rows, row)
	}
	b.Table(t)
	b.Plot(Bars(arms, samples, Prompt, ControlSent)...)
	return nil
}
