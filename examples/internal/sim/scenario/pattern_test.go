package scenario_test

import (
	"fmt"
	"math"
	"runtime"
	"testing"
	"time"

	"github.com/manet/manet/examples/internal/sim/scenario"
	"github.com/manet/manet/transport"
	"github.com/manet/manet/transport/mesh/mobility"
)

// beaconing is the chain, with every node broadcasting its position.
func beaconing(t *testing.T) scenario.Scenario {
	t.Helper()
	s := chain()
	var err error
	if s.Broadcasts, err = (scenario.Traffic{}).Positions(4, 0, s.Duration, 1); err != nil {
		t.Fatal(err)
	}
	s.Flows, s.Oracle = nil, true
	return s
}

func TestABroadcastCountsAtEachOtherNode(t *testing.T) {
	for _, oracle := range []bool{false, true} {
		s := beaconing(t)
		s.OracleStack = oracle
		broadcasts := 0
		for _, f := range s.Broadcasts {
			broadcasts += f.Count()
		}
		r := run(t, s)
		equal(t, "sent, delivered and duplicates", [3]int{r.Sent, r.Delivered, r.Duplicates}, [3]int{3 * broadcasts, 3 * broadcasts, 0})
		equal(t, "hops are the shortest", r.Hops, r.OracleHops)
		if math.Abs(r.AgeMS-500-r.DelayMeanMS) > 30 {
			t.Errorf("positions are %v ms old, want half their interval and the delay of %v ms", r.AgeMS, r.DelayMeanMS)
		}
		// From an end three nodes must send it, and from the middle two.
		if each := float64(r.Forwards) / float64(broadcasts); oracle && math.Abs(each-2.5) > 0.1 {
			t.Errorf("the oracle sends each %v times", each)
		}
	}
}

func TestBroadcastsAreOwedToAllWhoArePresent(t *testing.T) {
	for _, oracle := range []bool{false, true} {
		s := beaconing(t)
		s.OracleStack = oracle
		s.Tracks[3] = path(t, mobility.Waypoint{Absent: true})
		equal(t, "delivery without the absent node", run(t, s).PDR, 1)

		s.Tracks[3] = mobility.Fixed{X: 9000}
		r := run(t, s)
		equal(t, "not reached", r.Drops["not_reached"], r.Sent-r.Delivered)
		equal(t, "delivery", r.PDR, r.OracleConnected)
		if math.Abs(r.PDR-0.5) > 0.02 || r.AgeMS < 5000 {
			t.Errorf("with one node of four astray, %v arrive and positions are %v ms old", r.PDR, r.AgeMS)
		}
	}
}

func TestFlowsToASinkLastWhileBothEndsAreThere(t *testing.T) {
	there := transport.Vector{X: 9}
	visitor := path(t, mobility.Waypoint{Absent: true}, mobility.Waypoint{Time: 30 * second, Position: there},
		mobility.Waypoint{Time: 40 * second, Position: there, Absent: true})
	tracks := []mobility.Track{mobility.Fixed{}, mobility.Fixed{}, visitor, path(t, mobility.Waypoint{Absent: true})}
	list, err := scenario.Traffic{}.ToSink(tracks, 1, 0, time.Minute, 1)
	if err != nil || len(list) != 2 {
		t.Fatalf("got %v, %v; want flows from nodes 0 and 2", list, err)
	}
	for _, f := range list {
		equal(t, "destination", f.Destination, 1)
		if f.Source == 2 {
			equal(t, "the visitor's flow", [2]time.Duration{f.Start.Round(second), f.Stop.Round(second)}, [2]time.Duration{30 * second, 40 * second})
		}
	}
}

func TestRefusedDatagramsTakeNoMemory(t *testing.T) {
	const n = 150_000
	heap := func() int {
		var m runtime.MemStats
		runtime.GC()
		runtime.ReadMemStats(&m)
		return int(m.HeapAlloc)
	}
	for _, oracle := range []bool{false, true} {
		s := chain()
		s.Lean, s.OracleStack = true, oracle
		f := &s.Flows[0]
		f.Bytes, f.Interval, f.Stop = 4, time.Microsecond, f.Start+n*time.Microsecond
		var half, end int
		s.Setup = func(sim *scenario.Sim) {
			sim.Mesh.After((f.Start+f.Stop)/2, func() { half = heap() })
			sim.Mesh.After(f.Stop, func() { end = heap() })
		}
		r := run(t, s)
		equal(t, "sent, and kept", [3]int{r.Sent, r.Flows[0].Sent, len(r.Datagrams)}, [3]int{n, n, 0})
		equal(t, "most are refused", r.Flows[0].Refused > n*3/4, true)
		if each := (end - half) / (n / 2); half == 0 || each > 8 {
			t.Errorf("a refused datagram takes %d bytes", each)
		}
	}
}

func TestALeanRunMeasuresTheSame(t *testing.T) {
	s := oracleChain()
	s.Flows[0].Interval, s.Flows[0].Stop = time.Second/5000, 16*second
	full := run(t, s)
	s.Lean = true
	lean := run(t, s)
	equal(t, "some are refused", lean.Flows[0].Refused > 0, true)
	full.Datagrams = nil
	equal(t, "result", fmt.Sprint(lean), fmt.Sprint(full))
}
