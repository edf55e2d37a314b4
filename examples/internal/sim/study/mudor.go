package study

import (
	"fmt"
	"time"

	"github.com/manet/manet/attractor"
	"github.com/manet/manet/examples/internal/sim/flows"
	"github.com/manet/manet/examples/internal/sim/report"
	"github.com/manet/manet/examples/internal/sim/scenario"
	"github.com/manet/manet/internal/stacks"
	"github.com/manet/manet/routing"
	"github.com/manet/manet/routing/dsr"
	"github.com/manet/manet/transport/mesh/mobility"
)

func init() {
	register(Study{
		Name: "mudor", Title: "Doppler paths on a highway, and in the paper's crowd", Seeds: 12, Duration: time.Minute,
		Run: func(b *Bench) error {
			b.Lean = true
			if err := mudorHighway(b); err != nil {
				return err
			}
			if err := mudorPaper(b); err != nil {
				return err
			}
			return mudorWholeNodes(b)
		},
	})
}

// mudorAsPaper keeps a path until it breaks.
func mudorAsPaper(s attractor.Selection) attractor.Doppler {
	return attractor.Doppler{Selection: s, Lead: -1, Refresh: time.Hour}
}

func mudorArm(name string, d attractor.Doppler) Arm {
	return Arm{Name: name, Stack: stacks.Stack{Routing: dsr.Protocol{}, Strategies: []routing.Strategy{d}}}
}

var mudorPaths = Metric{"Paths chosen", 1, func(r *scenario.Result) float64 { return float64(r.Stats.Counters["doppler.paths"]) }}

func mudorRoad(b *Bench, vehicles int, arms []Arm) ([]Sample, error) {
	fleet := scenario.Fleet{Model: mobility.Highway{Length: 2000}, Nodes: vehicles, Traffic: scenario.Traffic{Flows: 5}}
	return b.Compare(arms, func(seed uint64) (scenario.Scenario, error) { return fleet.Scenario(b.Duration, seed) })
}

func mudorHighway(b *Bench) error {
	arms, err := Arms("plain dsr", "plain dsr+doppler", "dsr", "dsr+doppler")
	if err != nil {
		return err
	}
	sparse, err := mudorRoad(b, 40, arms)
	if err != nil {
		return err
	}
	arms = append(arms,
		mudorArm("dsr+doppler, random", attractor.Doppler{Selection: attractor.Random}),
		mudorArm("dsr+doppler, no prediction", mudorAsPaper(attractor.Attractor)),
		mudorArm("dsr+doppler, no prediction, random", mudorAsPaper(attractor.Random)),
		mudorArm("dsr+doppler, no prediction, lowest", mudorAsPaper(attractor.Lowest)),
	)
	const plain, plainDoppler, base, doppler, random, blind, blindRandom, blindLowest = 0, 1, 2, 3, 4, 5, 6, 7
	dense, err := mudorRoad(b, 60, arms)
	if err != nil {
		return err
	}

	metrics := []Metric{PathBreaks, Delivery, Prompt, Hops, ControlSent}
	t := Summary(arms, dense, metrics...)
	t.Title = "A two-way highway"
	t.Note = "60 vehicles at 22 to 33 m/s on 2 km of road, with five flows of four 512-byte datagrams a second. " + b.Method()
	b.Table(t)
	b.Plot(Bars(arms, dense, metrics...)...)

	t = report.Table{
		Title:  "Changes on the highway",
		Header: []string{"Comparison", "Path breaks", "Path breaks (%)", "Paths chosen (%)", "Control bytes (%)"},
		Note:   "Runs are paired by seed. With 40 vehicles the road is sometimes split. " + b.Method(),
	}
	compare := func(name string, samples []Sample, arm, baseline int) {
		s, with := samples[arm], samples[baseline]
		t.Rows = append(t.Rows, []string{
			name, s.Minus(with, PathBreaks).Format(1), s.Change(with, PathBreaks).Format(0),
			s.Change(with, mudorPaths).Format(0), s.Change(with, ControlSent).Format(0),
		})
	}
	compare("Doppler against DSR, both plain", dense, plainDoppler, plain)
	compare("Doppler against DSR, both plain, 40 vehicles", sparse, plainDoppler, plain)
	compare("Doppler against DSR", dense, doppler, base)
	compare("Doppler against DSR, 40 vehicles", sparse, doppler, base)
	compare("Doppler without prediction against DSR", dense, blind, base)
	compare("Doppler against MUDOR-R: random, without prediction", dense, doppler, blindRandom)
	compare("Attractor against random, both with prediction", dense, doppler, random)
	compare("Attractor against random, both without", dense, blind, blindRandom)
	compare("Lowest against random, both without", dense, blindLowest, blindRandom)
	b.Table(t)
	return nil
}

// mudorWholeNodes shows that the paper's crowd also works with the shipped node
// on the radio. One short run is too little to compare selections.
func mudorWholeNodes(b *Bench) error {
	const reach, share = 200, 1
	s := scenario.Scenario{Duration: b.Duration / 3, Seed: b.SkipSeeds + 1, Plain: true}
	settings := mudorAsPaper(attractor.Attractor)
	settings.Spread = 100 * time.Millisecond
	arm := mudorArm("plain dsr+doppler, no prediction", settings)
	s.Stack, s.Radio.Range = arm.Stack, reach
	var err error
	if s.Tracks, err = mudorTracks(s.Duration, s.Seed); err != nil {
		return err
	}
	s.Anycasts = []scenario.Anycast{{Flow: flows.Flow{Stop: s.Duration, Interval: time.Second / 2, Bytes: 64}, Service: "data"}}
	for node := range mudorProviders(share) {
		s.Anycasts[0].Providers = append(s.Anycasts[0].Providers, 1+node)
	}
	b.advance(0, 1)
	r, err := s.Run()
	if err != nil {
		return err
	}
	b.advance(1, 0)
	t := Summary([]Arm{arm}, []Sample{{r}}, Delivery, Hops, mudorPaths, ControlPackets)
	t.Title = "The same crowd of whole nodes"
	t.Note = fmt.Sprintf("%d keyed nodes on the 802.11b radio, with a range of %d m, %d%% providers and a Spread of %v. One of them sends two anycasts a second. One run of %.3g s.",
		mudorNodes, reach, share, settings.Spread, s.Duration.Seconds())
	b.Table(t)
	return nil
}
