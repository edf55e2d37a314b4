package scenario_test

import (
	"testing"
	"time"

	"github.com/manet/manet/examples/internal/sim/scenario"
	"github.com/manet/manet/transport"
	"github.com/manet/manet/transport/mesh"
	"github.com/manet/manet/transport/mesh/mobility"
)

func oracleChain() scenario.Scenario {
	s := chain()
	s.OracleStack = true
	return s
}

func path(t *testing.T, waypoints ...mobility.Waypoint) mobility.Track {
	t.Helper()
	p, err := mobility.NewPath(waypoints...)
	if err != nil {
		t.Fatal(err)
	}
	return p
}

func TestOracleSendsNothingButPayloads(t *testing.T) {
	s := oracleChain()
	frames := 0
	s.Medium.Trace = func(r mesh.Record) {
		if r.Kind == mesh.Sent {
			frames++
			equal(t, "bytes in a frame", len(r.Data), 512)
		}
	}
	r := run(t, s)
	equal(t, "frames, forwards and control", [3]int{frames, r.Forwards, int(r.ControlBytes)}, [3]int{120, 120, 0})
	equal(t, "prompt share and hops", [2]float64{r.Prompt, r.Hops}, [2]float64{1, 3})
	// 576 bytes and an acknowledgement of 14, at 2 Mbit/s, each after a preamble.
	equal(t, "air time", r.AirTime, 120*(590*4+2*192)*time.Microsecond)
}

func TestOracleTakesTheFewestTransmissions(t *testing.T) {
	for name, c := range map[string]struct {
		radio mesh.Radio
		gap   float64
		hops  float64
	}{
		"a disk is sound to its edge": {mesh.Radio{}, 240, 1},
		"a long link is dear":         {*mesh.Air(), 240, 2},
		"a short one is not":          {*mesh.Air(), 180, 1},
	} {
		s := oracleChain()
		s.Radio = c.radio
		s.Tracks = []mobility.Track{mobility.Fixed{}, mobility.Fixed{X: c.gap / 2}, mobility.Fixed{X: 9000}, mobility.Fixed{X: c.gap}}
		r := run(t, s)
		equal(t, name, [2]float64{r.Prompt, r.Hops}, [2]float64{1, c.hops})
	}
}

func TestOracleWaitsASecondForAPath(t *testing.T) {
	s := oracleChain()
	there := transport.Vector{X: 200}
	s.Tracks[1] = path(t, mobility.Waypoint{Position: there, Absent: true}, mobility.Waypoint{Time: 20 * second, Position: there})
	r := run(t, s)
	// The one sent at 19 s finds a path just in time, and is too old a hop later.
	equal(t, "delivered, without a route and expired", [3]int{r.Delivered, r.Drops["no_route"], r.Drops["expired"]}, [3]int{23, 16, 1})
}

func TestOracleTriesAgainWhenTheRadioGivesUp(t *testing.T) {
	s := oracleChain()
	s.Radio = mesh.Radio{Fading: 0.3, Attempts: 1}
	r := run(t, s)
	equal(t, "the radio gave up", r.RadioFailures > 20, true)
	equal(t, "delivered", r.Delivered, 40)
}

func TestOracleAvoidsRelaysThatMisbehave(t *testing.T) {
	s := oracleChain()
	s.Tracks = append(s.Tracks, mobility.Fixed{X: 200, Y: 50})
	s.Faults = []scenario.Fault{{Node: 1, Fault: mesh.Fault{DropShare: 1}}}
	s.Medium.Trace = func(r mesh.Record) { equal(t, "a frame is for the black hole", r.To == scenario.ID(1), false) }
	equal(t, "delivered", run(t, s).Delivered, 40)
}

func TestOracleFindsTheNearestProvider(t *testing.T) {
	s := oracleChain()
	s.Flows, s.Anycasts = nil, []scenario.Anycast{{Flow: s.Flows[0], Service: "map", Providers: []int{3, 2}}}
	r := run(t, s)
	equal(t, "delivery and hops", [2]float64{r.PDR, r.Hops}, [2]float64{1, 2})
}
