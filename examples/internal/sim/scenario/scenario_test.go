package scenario_test

import (
	"errors"
	"fmt"
	"math"
	"reflect"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/manet/manet/examples/internal/sim/flows"
	"github.com/manet/manet/examples/internal/sim/scenario"
	"github.com/manet/manet/internal/node/simhook"
	"github.com/manet/manet/internal/stacks"
	"github.com/manet/manet/routing"
	"github.com/manet/manet/routing/aodv"
	"github.com/manet/manet/routing/olsr"
	"github.com/manet/manet/transport/mesh"
	"github.com/manet/manet/transport/mesh/mobility"
)

const second = time.Second

// chain is four nodes 200 m apart, and 40 datagrams from end to end.
func chain() scenario.Scenario {
	s := scenario.Scenario{
		Flows:    []flows.Flow{{Destination: 3, Start: 15 * second, Stop: 25 * second, Interval: second / 4, Bytes: 512}},
		Duration: 28 * second, Seed: 1, Stack: stacks.Stack{Routing: aodv.Protocol{}},
	}
	for i := range 4 {
		s.Tracks = append(s.Tracks, mobility.Fixed{X: 200 * float64(i)})
	}
	return s
}

func run(t *testing.T, s scenario.Scenario) scenario.Result {
	t.Helper()
	r, err := s.Run()
	if err != nil {
		t.Fatal(err)
	}
	missing := r.Sent - r.Delivered
	for _, n := range r.Drops {
		missing -= n
	}
	equal(t, "datagrams without a fate", missing, 0)
	return r
}

func equal[T comparable](t *testing.T, what string, got, want T) {
	t.Helper()
	if got != want {
		t.Errorf("%s = %v, want %v", what, got, want)
	}
}

func TestChainIsMeasured(t *testing.T) {
	s := chain()
	s.Oracle = true
	var frames, bytes, forwards, inspected, ticks int
	s.Medium.Trace = func(r mesh.Record) {
		if r.Kind == mesh.Sent && len(r.Data) < 512 {
			frames, bytes = frames+1, bytes+len(r.Data)+28
		}
	}
	s.Trace = func(_ time.Duration, _ *scenario.Datagram, step simhook.Step) {
		if step.Kind == simhook.Forwarded {
			forwards++
		}
	}
	s.Inspect = func(int, routing.Router, []routing.Agent) { inspected++ }
	s.Setup = func(sim *scenario.Sim) { sim.Every(4*second, func() { ticks++ }) }
	r := run(t, s)
	equal(t, "sent, delivered and duplicates", [3]int{r.Sent, r.Delivered, r.Duplicates}, [3]int{40, 40, 0})
	equal(t, "hops and oracle", [3]float64{r.Hops, r.OracleHops, r.OracleConnected}, [3]float64{3, 3, 1})
	equal(t, "prompt share, after a first search", r.Prompt >= 0.95 && r.Prompt <= 1, true)
	equal(t, "hook calls", [3]int{forwards, inspected, ticks}, [3]int{120, 4, 7})
	equal(t, "control packets", int(r.ControlPackets), frames)
	if riding := int(r.ControlBytes) - bytes; riding < 0 || riding > 120*32 {
		t.Errorf("control bytes = %d, but the air carried %d in frames without data", r.ControlBytes, bytes)
	}
	if r.DelayMedianMS < 8.1 || r.DelayMedianMS > 12 {
		t.Errorf("median delay = %v ms, but three hops take a little over 8.1", r.DelayMedianMS)
	}
}

func TestLargeDatagramsAndAnycastsAreFollowed(t *testing.T) {
	s := chain()
	s.Flows[0].Bytes, s.Flows[0].Interval = 4000, second
	s.Anycasts = []scenario.Anycast{{Flow: s.Flows[0], Service: "map", Providers: []int{1, 3}}}
	r := run(t, s)
	equal(t, "delivered", r.Delivered, 20)
	for _, d := range r.Datagrams {
		equal(t, "receiver", d.Receiver, []int{3, 1}[d.Flow])
	}
}

func TestFaultsShowAsDropsAndBreaks(t *testing.T) {
	s := chain()
	s.Faults = []scenario.Fault{{Node: 1, From: 20 * second, Fault: mesh.Fault{DropShare: 1}}}
	r := run(t, s)
	equal(t, "delivered before the black hole", r.Delivered, 20)
	equal(t, "losses unexplained", r.Drops["lost_in_air"], 0)
	equal(t, "breaks that the link layer sees", r.PathBreaks, 0)

	s.Faults[0].Fault = mesh.Fault{Down: second}
	// The source finds one, and so does the relay if it awaits an acknowledgement.
	if breaks := run(t, s).PathBreaks; breaks < 1 || breaks > 2 {
		t.Errorf("%d breaks when the relay goes off, want one for each link in use", breaks)
	}

	s.Stack.Routing, s.Plain = olsr.Protocol{}, true
	if r := run(t, s); r.Drops["lost_in_air"] == 0 || r.PathBreaks != 0 {
		t.Errorf("plain OLSR must lose frames without knowing: drops %v, %d breaks", r.Drops, r.PathBreaks)
	}
}

func TestOneSeedGivesOneResult(t *testing.T) {
	result := func(seed uint64, oracle bool) scenario.Result {
		s, err := scenario.Fleet{Nodes: 15}.Scenario(10*second, seed)
		if err != nil {
			t.Fatal(err)
		}
		s.Oracle, s.Radio.Fading, s.Medium.GPSNoise = true, 0.2, 3
		s.Broadcasts, s.OracleStack = s.Flows[:1], oracle
		return run(t, s)
	}
	for _, oracle := range []bool{false, true} {
		equal(t, "same seed agrees", reflect.DeepEqual(result(1, oracle), result(1, oracle)), true)
		equal(t, "another seed agrees", reflect.DeepEqual(result(1, oracle), result(2, oracle)), false)
	}
}

// The figures are those of ns3.csv, which an independent search worked out.
func TestOracleAgreesWithTheReference(t *testing.T) {
	const stem = "../../../../internal/test/interop/ns3/reference/n20-v20"
	trace, err := mobility.ReadFile(stem + ".ns2")
	if err != nil {
		t.Fatal(err)
	}
	s := scenario.Scenario{Tracks: trace.Tracks, Duration: 120 * second}
	if s.Flows, err = flows.ReadFile(stem+".flows.csv", trace.Names); err != nil {
		t.Fatal(err)
	}
	connected, hops := s.Connectivity()
	equal(t, "connected and hops", fmt.Sprintf("%.4f %.3f", connected, hops), "0.6017 2.401")
}

func TestOracleNeedsBothDirections(t *testing.T) {
	s := chain()
	s.Ranges = []float64{900, 250, 199, 250}
	connected, _ := s.Connectivity()
	equal(t, "connected", connected, 0)
}

func TestMisbehaveSparesTheEndsOfFlows(t *testing.T) {
	s, err := scenario.Fleet{Nodes: 22, Traffic: scenario.Traffic{Flows: 1}}.Scenario(second, 1)
	if err := errors.Join(err, s.Misbehave(1, mesh.Fault{Refuse: true})); err != nil {
		t.Fatal(err)
	}
	equal(t, "faults", len(s.Faults), 20)
	for _, f := range s.Faults {
		equal(t, "an end misbehaves", f.Node == s.Flows[0].Source || f.Node == s.Flows[0].Destination, false)
	}
}

func TestBadScenariosAreNamed(t *testing.T) {
	for want, spoil := range map[string]func(*scenario.Scenario){
		"nodes, not 0":    func(s *scenario.Scenario) { s.Tracks = nil },
		"duration":        func(s *scenario.Scenario) { s.Duration = 0 },
		"starts at 28s":   func(s *scenario.Scenario) { s.Start = s.Duration },
		"before the run":  func(s *scenario.Scenario) { s.Start = 16 * second },
		"names node 4":    func(s *scenario.Scenario) { s.Flows[0].Destination = 4 },
		"of 3 bytes":      func(s *scenario.Scenario) { s.Flows[0].Bytes = 3 },
		"every node":      func(s *scenario.Scenario) { s.Ranges = []float64{1} },
		"Fading":          func(s *scenario.Scenario) { s.Radio.Fading = 2 },
		"DropShare":       func(s *scenario.Scenario) { s.Faults = []scenario.Fault{{Fault: mesh.Fault{DropShare: 2}}} },
		"have no battery": func(s *scenario.Scenario) { s.Charges = make([]float64, 4) },
	} {
		s := chain()
		spoil(&s)
		if _, err := s.Run(); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want an error naming %q", err, want)
		}
	}
}

func TestMeanUsesStudentsT(t *testing.T) {
	ramp := func(n int) (values []float64) {
		for i := range n {
			values = append(values, float64(i))
		}
		return values
	}
	// The margin of a ramp is t times the root of (n+1)/12.
	for want, values := range map[string][]float64{
		"n/a":            {math.NaN()},
		"2.000":          {2, math.NaN()},
		"1.000 ± 2.484":  ramp(3),
		"5.000 ± 2.228":  ramp(11),
		"23.000 ± 4.026": ramp(47),
	} {
		equal(t, "estimate", scenario.Mean(values).Format(3), want)
	}
}

func TestParallelRunsEachJobOnceAndStopsAtAnError(t *testing.T) {
	var sum atomic.Int64
	equal(t, "error", scenario.Parallel(100, func(i int) error { sum.Add(int64(i)); return nil }), nil)
	equal(t, "sum", sum.Load(), 4950)
	err := scenario.Parallel(1000, func(i int) error { sum.Add(1); return fmt.Errorf("job %d", i) })
	equal(t, "error", err.Error(), "job 0")
	equal(t, "all ran", sum.Load() == 5950, false)
}
