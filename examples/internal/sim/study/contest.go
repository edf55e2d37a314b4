package study

import (
	"math/rand/v2"
	"slices"
	"time"

	"github.com/manet/manet/examples/internal/sim/scenario"
	"github.com/manet/manet/internal/stacks"
	"github.com/manet/manet/routing"
	"github.com/manet/manet/routing/gradient"
	"github.com/manet/manet/transport/mesh"
)

// contest sets a strategy on gradient against gradient alone, its fixed settings, and
// the strategy with one part off.
type contest struct {
	title, note string
	build       func(duration time.Duration, seed uint64) (scenario.Scenario, error)
	// arms start with the one whose lead over the others is measured, in the first of metrics.
	arms    []Arm
	metrics []Metric
}

func (c contest) hold(b *Bench) error {
	samples, err := b.Compare(c.arms, func(seed uint64) (scenario.Scenario, error) { return c.build(b.Duration, seed) })
	if err != nil {
		return err
	}
	t := Summary(c.arms, samples, c.metrics...)
	t.Title, t.Note = c.title, c.note+" Differences are paired by seed. "+b.Method()
	t.Header = slices.Insert(t.Header, 2, "First row, less this")
	for i, s := range samples {
		lead := ""
		if i > 0 {
			lead = samples[0].Minus(s, c.metrics[0]).Format(c.metrics[0].Decimals)
		}
		t.Rows[i] = slices.Insert(t.Rows[i], 2, lead)
	}
	b.Table(t)
	b.Plot(Bars(c.arms, samples, c.metrics...)...)
	return nil
}

func holdAll(contests ...contest) func(*Bench) error {
	return func(b *Bench) error {
		for _, c := range contests {
			if err := c.hold(b); err != nil {
				return err
			}
		}
		return nil
	}
}

func onGradient(name string, strategies ...routing.Strategy) Arm {
	return Arm{Name: name, Stack: stacks.Stack{Routing: gradient.Protocol{}, Strategies: strategies}}
}

// fixedSettings returns gradient alone, and with what else could be turned up against breaks.
func fixedSettings() []Arm {
	with := func(name string, adjust func(*scenario.Scenario)) Arm {
		arm := onGradient(name)
		arm.Adjust = adjust
		return arm
	}
	return []Arm{
		onGradient("gradient"),
		with("gradient, beacons × 2", func(s *scenario.Scenario) { s.BeaconInterval = time.Second / 2 }),
		with("gradient, beacons × 4", func(s *scenario.Scenario) { s.BeaconInterval = time.Second / 4 }),
		with("gradient, prompt acknowledgements", func(s *scenario.Scenario) { s.PromptAcks = true }),
		{Name: "gradient, corridor of 4", Stack: stacks.Stack{Routing: gradient.Protocol{Corridor: 4}}},
	}
}

// onRadio returns a fleet that is not told its range. A run of a few seconds, which
// only tries the study out, has a quarter of the nodes.
func onRadio(radio *mesh.Radio, fleet scenario.Fleet, duration time.Duration, seed uint64) (scenario.Scenario, error) {
	if duration < 5*time.Second {
		fleet.Nodes /= 4
	}
	s, err := fleet.Scenario(duration, seed)
	s.Radio, s.Medium = *radio, mesh.Config{NoRange: true}
	return s, err
}

// chargeUnevenly gives each node from 5 to 100% of a battery.
func chargeUnevenly(s *scenario.Scenario, joules float64) {
	const least = 0.05
	r := rand.New(rand.NewPCG(s.Seed, 0))
	s.Radio.BatteryJoules = joules
	for range s.Tracks {
		s.Charges = append(s.Charges, least+(1-least)*r.Float64())
	}
}

// masked switches off a part of a strategy, by editing what it reads of its neighbours.
type masked struct {
	routing.Strategy
	edit func(*routing.Neighbour)
}

func (m masked) NewAgent(h routing.Host) (routing.Agent, error) {
	return m.Strategy.NewAgent(maskedHost{h, m.edit})
}

type maskedHost struct {
	routing.Host
	edit func(*routing.Neighbour)
}

func (h maskedHost) Neighbour(id routing.ID) (routing.Neighbour, bool) {
	n, up := h.Host.Neighbour(id)
	h.edit(&n)
	return n, up
}

func (h maskedHost) AppendNeighbours(list []routing.Neighbour) []routing.Neighbour {
	all := h.Host.AppendNeighbours(list)
	for i := len(list); i < len(all); i++ {
		h.edit(&all[i])
	}
	return all
}

// rule is a yardstick: a surcharge that is a fixed function of the link.
type rule func(h routing.Host, n routing.Neighbour) float64

func (rule) Name() string { return "rule" }

func (r rule) NewAgent(h routing.Host) (routing.Agent, error) {
	return ruleAgent{rule: r, host: h}, nil
}

type ruleAgent struct {
	routing.NopAgent
	rule rule
	host routing.Host
}

func (a ruleAgent) Surcharge(id routing.ID) float64 {
	n, _ := a.host.Neighbour(id)
	return a.rule(a.host, n)
}
