package study

import (
	"fmt"
	"time"

	"github.com/manet/manet/examples/internal/sim/report"
	"github.com/manet/manet/examples/internal/sim/scenario"
	"github.com/manet/manet/fuzzy"
	"github.com/manet/manet/routing"
	"github.com/manet/manet/transport"
	"github.com/manet/manet/transport/mesh/mobility"
)

func init() {
	register(Study{Name: "flrr", Title: "Fuzzy local repair beside DSR, QLR, PATCH and LRR", Seeds: 10, Duration: time.Minute, Run: flrr})
}

// flrrPoint is a fleet in a strip 300 m wide.
type flrrPoint struct {
	nodes                 int
	length, speed, metres float64
}

// flrrContest is a base alone and with some policies, of which FLRR is the last.
type flrrContest struct {
	flrrPoint
	base     string
	policies []fuzzy.Policy
	// brief halves the runs, which are dear.
	brief, noGPS bool
}

func flrrContests() []flrrContest {
	all, ours := []fuzzy.Policy{fuzzy.QLR, fuzzy.PATCH, fuzzy.LRR, fuzzy.FLRR}, []fuzzy.Policy{fuzzy.FLRR}
	compact := flrrPoint{50, 1500, 20, 250}
	papers := func(nodes int, metres float64) flrrPoint { return flrrPoint{nodes, 4000, 50, metres} }
	return []flrrContest{
		{flrrPoint: compact, base: "plain dsr", policies: all},
		{flrrPoint: compact, base: "dsr", policies: all},
		{flrrPoint: papers(40, 250), base: "plain dsr", policies: all},
		{flrrPoint: papers(80, 250), base: "plain dsr", policies: all, brief: true},
		{flrrPoint: papers(160, 250), base: "plain dsr", policies: ours, brief: true},
		{flrrPoint: papers(80, 250), base: "dsr", policies: ours, brief: true},
		{flrrPoint: papers(400, 50), base: "plain dsr", policies: ours, brief: true},
		{flrrPoint: compact, base: "plain dsr", policies: ours, noGPS: true},
		{flrrPoint: compact, base: "aodv", policies: ours},
		{flrrPoint: compact, base: "olsr", policies: ours, brief: true},
		{flrrPoint: compact, base: "dsdv", policies: ours, brief: true},
	}
}

func flrr(b *Bench) error {
	changes := report.Table{
		Header: []string{
			"Fleet", "FLRR against", "Its delivery (%)", "Delivery (points)",
			"Control packets (%)", "Control bytes (%)", "Energy (%)", "Mean delay (%)", "Hops (%)", "Repair delay (%)", "Splice life (%)",
		},
		Note: "What FLRR changes, paired by seed. Random waypoint with pauses of 10 s, in a strip of 1500 x 300 m at up to 20 m/s (compact) or " +
			"4000 x 300 m at up to 50 m/s (long). The range is 250 m unless stated. 10 flows of four 512-byte datagrams a second. " +
			"A splice's life is how long its links stay in range, from the tracks, and at most 60 s. " +
			b.Method() + " Runs marked * are half as long.",
	}
	for i, c := range flrrContests() {
		if b.Duration < 5*time.Second {
			c.nodes /= 4
		}
		arms, samples, err := c.hold(b)
		if err != nil {
			return err
		}
		ours := samples[len(samples)-1]
		for arm, theirs := range samples[:len(samples)-1] {
			row := []string{c.String(), arms[arm].Name, theirs.Cell(Delivery), ours.Minus(theirs, Delivery).Format(1)}
			for _, m := range []Metric{ControlPackets, ControlSent, Energy, MeanDelay, Hops, flrrDelay, flrrLife} {
				row = append(row, ours.Change(theirs, m).Format(0))
			}
			changes.Rows = append(changes.Rows, row)
		}
		if i == 0 {
			b.Plot(Bars(arms, samples, Delivery, ControlPackets, ControlSent, flrrLife)...)
		}
	}
	b.Table(changes)
	return nil
}

func (c flrrContest) String() string {
	name := fmt.Sprint("compact, ", c.nodes)
	if c.length > 1500 {
		name = fmt.Sprint("long, ", c.nodes)
	}
	if c.metres != 250 {
		name += fmt.Sprintf(", range %g m", c.metres)
	}
	if c.noGPS {
		name += ", no GPS"
	}
	if c.brief {
		name += " *"
	}
	return name
}

func (c flrrContest) hold(b *Bench) ([]Arm, []Sample, error) {
	arms, err := Arms(c.base)
	if err != nil {
		return nil, nil, err
	}
	arms[0].Adjust = func(s *scenario.Scenario) { s.Medium.NoGPS = c.noGPS }
	for _, p := range c.policies {
		arm := arms[0]
		arm.Name, arm.Stack.Strategies = fmt.Sprintf("%s, %v", c.base, p), []routing.Strategy{fuzzy.Repair{Policy: p}}
		arms = append(arms, arm)
	}
	duration := b.Duration
	if c.brief {
		duration /= 2
	}
	runs, err := Repeat(b, len(arms), func(arm int, seed uint64) (scenario.Result, error) { return c.run(arms[arm], duration, seed) })
	samples := make([]Sample, len(runs))
	for i := range runs {
		samples[i] = runs[i]
	}
	return arms, samples, err
}

// The study adds these to the counters of a run.
const flrrSplices, flrrLifeMillis = "study.splices", "study.splice_life_ms"

var (
	flrrDelay = flrrRatio("Repair delay (ms)", 0, "fuzzy.repair_ms", "fuzzy.repairs", 1)
	flrrLife  = flrrRatio("Splice life (s)", 1, flrrLifeMillis, flrrSplices, 1000)
)

func flrrRatio(name string, decimals int, total, count string, unit float64) Metric {
	return Metric{name, decimals, func(r *scenario.Result) float64 {
		return float64(r.Stats.Counters[total]) / float64(r.Stats.Counters[count]) / unit
	}}
}

func (p flrrPoint) run(arm Arm, duration time.Duration, seed uint64) (scenario.Result, error) {
	model := mobility.RandomWaypoint{Area: transport.Vector{X: p.length, Y: 300}, MaxSpeed: p.speed, Pause: 10 * time.Second}
	s := scenario.Scenario{Duration: duration, Seed: seed, Stack: arm.Stack, Plain: arm.Plain}
	s.Radio.Range = p.metres
	var err error
	if s.Tracks, err = model.Tracks(p.nodes, duration+flrrHorizon, seed); err != nil {
		return scenario.Result{}, err
	}
	if s.Flows, err = (scenario.Traffic{}).Generate(p.nodes, duration, seed); err != nil {
		return scenario.Result{}, err
	}
	if arm.Adjust != nil {
		arm.Adjust(&s)
	}
	w := &spliceWatch{tracks: s.Tracks, metres: p.metres}
	if len(s.Stack.Strategies) > 0 {
		w.Strategy, s.Stack.Strategies = s.Stack.Strategies[0], []routing.Strategy{w}
	}
	r, err := s.Run()
	if err == nil {
		r.Datagrams = nil
		r.Stats.Counters[flrrSplices], r.Stats.Counters[flrrLifeMillis] = w.splices, uint64(w.lives.Milliseconds())
	}
	return r, err
}
