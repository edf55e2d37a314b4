package main

import (
	"errors"
	"fmt"
	"io"
	"maps"
	"slices"
	"strings"

	"github.com/manet/manet/examples/internal/sim/flows"
	"github.com/manet/manet/examples/internal/sim/report"
	"github.com/manet/manet/examples/internal/sim/scenario"
	"github.com/manet/manet/examples/internal/sim/study"
	"github.com/manet/manet/internal/stacks"
)

// maxReplays bounds the size of the page.
const maxReplays = 8

// comparison is the study that the flags describe: some stacks on one world.
type comparison struct {
	world *world
	first scenario.Scenario // of the first seed
	arms  []study.Arm

	replay  *report.Replay
	records []record
}

func newComparison(o *options, warnings io.Writer) (c *comparison, err error) {
	c = &comparison{}
	if c.arms, err = o.arms(); err != nil {
		return nil, err
	}
	if c.world, err = newWorld(o); err != nil {
		return nil, err
	}
	if c.first, err = c.world.scenario(o.seed); err != nil {
		return nil, err
	}
	s := &c.first
	if i := slices.IndexFunc(c.arms, func(a study.Arm) bool { return a.Oracle }); i >= 0 {
		trial := *s
		trial.OracleStack = true
		if err := trial.Validate(); err != nil && o.stacks != "" {
			return nil, err
		} else if err != nil { // nobody asked for it, and the datagrams are too large for it
			c.arms = slices.Delete(c.arms, i, i+1)
		}
	}
	if c.world.cutShort {
		fmt.Fprintf(warnings, "sim: warning: the last node leaves at %v, so the run ends before the flows do\n", c.world.trace.Duration)
	}
	if !slices.ContainsFunc(slices.Concat(s.Flows, s.Broadcasts), func(f flows.Flow) bool { return f.Count() > 0 && f.Start < s.Duration }) {
		fmt.Fprintf(warnings, "sim: warning: no flow sends anything before the run ends at %v\n", s.Duration)
	}
	if o.misbehave > 0 && len(s.Faults) == 0 {
		fmt.Fprintln(warnings, "sim: warning: no node misbehaves, because a flow starts or ends at nearly every one")
	}
	if o.html != "" {
		c.replay = &report.Replay{Start: s.Start, Duration: s.Duration, Tracks: s.Tracks, Names: c.world.names, Range: s.Range(), Flows: s.Flows}
	}
	for i := range c.arms {
		var recorder *report.Recorder
		if c.replay != nil && i < maxReplays {
			recorder = &report.Recorder{Name: fmt.Sprintf("%s, seed %d", c.arms[i].Name, o.seed)}
			c.replay.Runs = append(c.replay.Runs, recorder)
		}
		c.arms[i].Adjust = func(s *scenario.Scenario) {
			s.Oracle = i == 0 // it is the same for every stack
			if s.Seed == o.seed {
				s.Recorder = recorder
			}
		}
	}
	return c, nil
}

func (o *options) arms() ([]study.Arm, error) {
	names := []string{stacks.Default, "aodv", "dsr", "olsr", "dsdv", "plain aodv", "plain olsr", study.Oracle}
	switch {
	case o.stacks != "":
		names = strings.Split(strings.ToLower(o.stacks), ",")
	case o.json:
		names = names[:1]
	case o.plain:
		names = append(names[1:5], study.Oracle)
	}
	for i, name := range names {
		if names[i] = strings.Join(strings.Fields(name), " "); o.plain && names[i] != study.Oracle {
			names[i] = "plain " + strings.TrimPrefix(names[i], "plain ")
		}
		if names[i] == "plain "+stacks.Default {
			return nil, errors.New("the default stack has no plain form: name a base with -stack")
		}
	}
	return study.Arms(names...)
}

func (c *comparison) study() study.Study {
	s := study.Study{Title: "Routing stacks compared", Seeds: 3, Duration: c.world.duration, Run: c.run}
	if o := c.world.options; o.json || o.given["seed"] {
		s.Seeds = 1
	}
	return s
}

func (c *comparison) run(b *study.Bench) error {
	b.Lean = true
	samples, err := b.Compare(c.arms, c.world.scenario)
	if err != nil {
		return err
	}
	for i, arm := range c.arms {
		for k, r := range samples[i] {
			r.OracleConnected, r.OracleHops = samples[0][k].OracleConnected, samples[0][k].OracleHops
			c.records = append(c.records, newRecord(c.world, arm, c.first.Seed+uint64(k), &r))
		}
	}
	metrics := []study.Metric{study.Delivery, study.Prompt, study.MedianDelay, study.TailDelay, study.ControlSent, study.AirTime}
	if c.world.options.positions {
		metrics = slices.Insert(metrics, 2, study.PositionAge)
	}
	connected := study.Metric{Decimals: 1, Of: func(r *scenario.Result) float64 { return 100 * r.OracleConnected }}
	table := study.Summary(c.arms, samples, metrics...)
	path := "a path"
	if scenario.Fades(c.first.Radio) {
		path = "a path of links within range"
	}
	table.Note = fmt.Sprintf("%s %s Sent while %s existed (%%): %s.", c.world.describe(&c.first), b.Method(), path, samples[0].Cell(connected))
	if c.world.options.positions {
		table.Note += " A broadcast counts once for each other node."
	}
	b.Table(table)
	if losses := c.losses(samples); len(losses.Header) > 1 {
		b.Table(losses)
	}
	b.Plot(study.Bars(c.arms, samples, append(metrics, study.Energy)...)...)
	return nil
}

func (c *comparison) losses(samples []study.Sample) report.Table {
	reasons := map[string]int{}
	for _, r := range slices.Concat(samples...) {
		maps.Copy(reasons, r.Drops)
	}
	var metrics []study.Metric
	for _, reason := range slices.Sorted(maps.Keys(reasons)) {
		metrics = append(metrics, study.Metric{Name: reason, Decimals: 1, Of: func(r *scenario.Result) float64 {
			return float64(r.Drops[reason])
		}})
	}
	table := study.Summary(c.arms, samples, metrics...)
	table.Title = "Datagrams not delivered in a run, by reason"
	return table
}
