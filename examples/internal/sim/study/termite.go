package study

import (
	"fmt"
	"slices"
	"time"

	"github.com/manet/manet/examples/internal/sim/scenario"
	"github.com/manet/manet/internal/stacks"
	"github.com/manet/manet/swarm"
	"github.com/manet/manet/transport"
	"github.com/manet/manet/transport/mesh/mobility"
)

func init() {
	register(Study{Name: "termite", Title: "Termite beside AODV, and over each classic base", Seeds: 15, Duration: 2 * time.Minute, Run: termite})
}

func termite(b *Bench) error {
	for _, part := range []func(*Bench) error{termiteOnPaper, termiteAtOutages, termiteOverBases} {
		if err := part(b); err != nil {
			return err
		}
	}
	return nil
}

// termiteFleet is the paper's 40 nodes in a square, at a speed that can be flown.
func termiteFleet(side float64, duration time.Duration, seed uint64) (scenario.Scenario, error) {
	model := mobility.RandomWaypoint{Area: transport.Vector{X: side, Y: side}, MinSpeed: 1, MaxSpeed: 20}
	return scenario.Fleet{Model: model, Nodes: 40}.Scenario(duration, seed)
}

func termiteOnPaper(b *Bench) error {
	arms, err := Arms("plain aodv", "plain swarm", "plain aodv+termite", "aodv", "swarm", "aodv+termite")
	if err != nil {
		return err
	}
	const asThePaper = 2
	arms = slices.Insert(arms, asThePaper, Arm{
		Name: "plain swarm, walks only", Plain: true, Stack: stacks.Stack{Routing: swarm.Protocol{NoFlood: true}},
	})
	runs, err := Repeat(b, len(arms), func(i int, seed uint64) (scenario.Result, error) {
		s, err := termiteFleet(1500, b.Duration, seed)
		if err != nil {
			return scenario.Result{}, err
		}
		s.Stack, s.Plain, s.Oracle, s.Medium.Overhear = arms[i].Stack, arms[i].Plain, i == 0, i == asThePaper
		return runTimingBreaks(s)
	})
	if err != nil {
		return err
	}
	var samples []Sample
	for _, r := range runs {
		samples = append(samples, r)
	}
	t := Summary(arms, samples, Delivery, Prompt, mendableBreaks, medianRecovery, ControlSent)
	t.Header = append(t.Header, "Delivery against plain AODV (%)", "Recovery against it (%)")
	for i, s := range samples {
		change := []string{"", ""}
		if i > 0 {
			change = []string{s.Change(samples[0], Delivery).Format(0), s.Change(samples[0], medianRecovery).Format(0)}
		}
		t.Rows[i] = append(t.Rows[i], change...)
	}
	t.Note = fmt.Sprintf("The paper's field: 40 nodes at 1 to 20 m/s in 1500 x 1500 m, with ten flows of four 512-byte datagrams a second, "+
		"of which %s%% are sent while a path exists. \"Walks only\" is NoFlood on a radio that overhears, as in the paper. "+
		"A break counts if another path existed. Recovery runs from handing a datagram to the lost link until it, or a later one of its flow, arrives. "+
		"Changes are paired by seed. %s", samples[0].Cell(pathExisted), b.Method())
	b.Table(t)
	b.Plot(Bars(arms, samples, Delivery, medianRecovery)...)
	return nil
}

func termiteOverBases(b *Bench) error {
	var names []string
	bases := []string{"aodv", "dsr", "olsr", "dsdv"}
	for _, base := range bases {
		names = append(names, base, base+"+termite")
	}
	arms, err := Arms(append(names, "swarm")...)
	if err != nil {
		return err
	}
	samples, err := b.Compare(arms, func(seed uint64) (scenario.Scenario, error) { return termiteFleet(1000, b.Duration/2, seed) })
	if err != nil {
		return err
	}
	t := Summary(arms, samples, Delivery, Prompt, PathBreaks, ControlSent)
	t.Header = append(t.Header, "Within 0.25 s, against the base (points)")
	for i := range t.Rows {
		gain := ""
		if i%2 == 1 {
			gain = samples[i].Minus(samples[i-1], Prompt).Format(1)
		}
		t.Rows[i] = append(t.Rows[i], gain)
	}
	t.Note = fmt.Sprintf("The same fleet in 1000 x 1000 m, where it is nearly always connected, for %g s, with the same number of seeds.", b.Duration.Seconds()/2)
	b.Table(t)
	b.Plot(Bars(arms, samples, Prompt)...)
	return nil
}
