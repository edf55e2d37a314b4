package main

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/manet/manet/examples/internal/sim/flows"
	"github.com/manet/manet/examples/internal/sim/scenario"
	"github.com/manet/manet/transport/mesh"
	"github.com/manet/manet/transport/mesh/mobility"
)

const (
	defaultDuration = time.Minute
	// drainTime is left after the last flow of a file, for datagrams under way.
	drainTime = 5 * time.Second
)

// world makes the scenario of each seed. What comes from a file is the same for
// all of them, and the rest is drawn from the seed.
type world struct {
	options  *options
	names    []string
	trace    *mobility.Trace
	model    mobility.Model
	flows    []flows.Flow
	sink     int
	radio    mesh.Radio
	faults   []mesh.Fault
	duration time.Duration
	// cutShort says that the run ends with the last vehicle, before the flows do.
	cutShort bool
}

func newWorld(o *options) (w *world, err error) {
	w = &world{options: o}
	if w.faults, err = parseFaults(o.faults); err != nil {
		return nil, err
	}
	if w.radio, err = o.tune(); err != nil {
		return nil, err
	}
	var fits time.Duration
	switch {
	case o.trace != "":
		if w.trace, err = mobility.ReadFile(o.trace); err != nil {
			return nil, err
		}
		w.names = w.trace.Names
		// An ns-2 file ends with its last command, and its nodes move on after that.
		if w.trace.Format == mobility.NS2 {
			fits = max(w.trace.Duration, defaultDuration)
		} else if w.trace.Duration > w.trace.Start {
			fits = w.trace.Duration
		}
	case o.nodes > mobility.MaxNodes:
		return nil, fmt.Errorf("-nodes must be at most %d", mobility.MaxNodes)
	default:
		if w.model, err = o.movement(); err != nil {
			return nil, err
		}
		w.names = flows.Numbered(o.nodes)
	}
	if o.flows != "" {
		if w.flows, err = flows.ReadFile(o.flows, w.names); err != nil {
			return nil, err
		}
		fits = 0
		for _, f := range w.flows {
			fits = max(fits, f.Stop+drainTime)
		}
		if o.duration == 0 && w.deserted() && fits > w.trace.Duration+drainTime {
			fits, w.cutShort = w.trace.Duration+drainTime, true
		}
	}
	if o.sink != "" {
		if w.sink, err = flows.Find(w.names, o.sink); err != nil {
			return nil, fmt.Errorf("-sink: %w", err)
		}
	}
	switch w.duration = cmp.Or(o.duration, fits, w.start()+defaultDuration); {
	case w.duration <= w.start():
		return nil, fmt.Errorf("%s: the first node appears at %v, but the run ends at %v", o.trace, w.start(), w.duration)
	case w.duration > scenario.MaxDuration:
		return nil, fmt.Errorf("the input lasts %v: give a -duration of at most %v", w.duration, scenario.MaxDuration)
	}
	return w, nil
}

// deserted reports whether every node has left by the end of the trace.
func (w *world) deserted() bool {
	return w.trace != nil && !slices.ContainsFunc(w.trace.Tracks, func(t mobility.Track) bool { return mobility.Present(t, w.trace.Duration) })
}

// start returns when the first node appears.
func (w *world) start() time.Duration {
	if w.trace == nil {
		return 0
	}
	return w.trace.Start
}

func (w *world) scenario(seed uint64) (s scenario.Scenario, err error) {
	o := w.options
	s = scenario.Scenario{Flows: w.flows, Duration: w.duration, Seed: seed, Radio: w.radio, Medium: o.medium}
	if w.trace != nil {
		s.Tracks = w.trace.Tracks
	} else if s.Tracks, err = w.model.Tracks(o.nodes, w.duration, seed); err != nil {
		return s, err
	}
	switch {
	case o.positions:
		s.Broadcasts, err = o.traffic.Positions(len(s.Tracks), w.start(), w.duration, seed)
	case o.sink != "":
		s.Flows, err = o.traffic.ToSink(s.Tracks, w.sink, w.start(), w.duration, seed)
	case o.flows == "":
		s.Flows, err = o.traffic.Among(s.Tracks, w.start(), w.duration, seed)
	}
	if err != nil {
		return s, err
	}
	// A trace may start hours into its day, and nothing need run until then.
	s.Start = w.start()
	for _, f := range s.Flows {
		s.Start = min(s.Start, f.Start)
	}
	if err = s.Misbehave(o.misbehave, w.faults...); err != nil {
		return s, err
	}
	return s, s.Validate()
}

// name labels the scenario in CSV rows.
func (w *world) name() string { return cmp.Or(w.options.trace, w.options.model) }

func (w *world) describe(s *scenario.Scenario) string {
	o := w.options
	area, _ := o.space() // newWorld has checked it
	size := fmt.Sprintf("%g × %g", area.X, area.Y)
	if o.model == "highway" {
		size = fmt.Sprint(area.X)
	} else if area.Z > 0 {
		size += fmt.Sprintf(" × %g", area.Z)
	}
	text := fmt.Sprintf("%d nodes (%s, %s m, -speed %g)", len(s.Tracks), o.model, size, o.speed)
	if w.trace != nil {
		text = fmt.Sprintf("%d nodes (%s trace %s)", len(s.Tracks), w.trace.Format, o.trace)
	}
	switch {
	case o.positions:
		text += ", each broadcasting its position"
	case o.sink != "":
		text += fmt.Sprintf(", %d flows to node %s", len(s.Flows), w.names[w.sink])
	default:
		text += fmt.Sprintf(", %d flows", len(s.Flows))
	}
	if scenario.Fades(s.Radio) {
		text += ", radio " + strings.ToLower(o.preset)
	}
	text += fmt.Sprintf(", range %g m", s.Range())
	if s.Start > 0 {
		text += fmt.Sprintf(", nothing before %g s", s.Start.Seconds())
	}
	if o.misbehave > 0 {
		text += fmt.Sprintf(", %d misbehaving relays", len(s.Faults))
	}
	return text + "."
}
