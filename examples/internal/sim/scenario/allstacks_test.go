package scenario_test

import (
	"math/rand/v2"
	"reflect"
	"strings"
	"testing"
	"time"

	"github.com/manet/manet/examples/internal/sim/flows"
	"github.com/manet/manet/examples/internal/sim/scenario"
	"github.com/manet/manet/internal/stacks"
	"github.com/manet/manet/internal/test/allstacks"
	"github.com/manet/manet/transport"
	"github.com/manet/manet/transport/mesh/mobility"
)

// Scripted links give a node no position and no speed, so much of what the
// strategies do happens only here.
const (
	columns, rows = 6, 2
	spacing       = 170 // metres: a node of the grid reaches the eight round it

	takeOff, landing = 3 * time.Second, 13 * time.Second
	lastSent         = landing + 2*time.Second
	patience         = 12 * time.Second
)

// reshuffle is a grid whose nodes all change places, with flows among them. The
// last flow is an anycast.
func reshuffle(t *testing.T, seed uint64) scenario.Scenario {
	r := rand.New(rand.NewPCG(seed, 0))
	place := func(i int) transport.Vector {
		return transport.Vector{X: float64(i / rows * spacing), Y: float64(i % rows * spacing)}
	}
	s := scenario.Scenario{Duration: lastSent + patience, Seed: seed}
	for from, to := range r.Perm(columns * rows) {
		track, err := mobility.NewPath(mobility.Waypoint{Time: takeOff, Position: place(from)}, mobility.Waypoint{Time: landing, Position: place(to)})
		if err != nil {
			t.Fatal(err)
		}
		s.Tracks = append(s.Tracks, track)
	}
	flow := func(from, to int) flows.Flow {
		start := time.Second + time.Duration(r.Int64N(int64(time.Second)))
		return flows.Flow{Source: from, Destination: to, Start: start, Stop: lastSent, Interval: 250 * time.Millisecond, Bytes: 64}
	}
	s.Flows = []flows.Flow{flow(0, 11), flow(10, 3), flow(2, 9)}
	s.Anycasts = []scenario.Anycast{{Flow: flow(1, 0), Service: "depot", Providers: []int{7, 8}}}
	return s
}

func mustRun(t *testing.T, s scenario.Scenario) scenario.Result {
	t.Helper()
	r, err := s.Run()
	if err != nil {
		t.Fatalf("seed %d: %v", s.Seed, err)
	}
	return r
}

func TestEveryStackServesAMovingFleet(t *testing.T) {
	allstacks.OnEveryStack(t, func(t *testing.T, name string) {
		for i := range *allstacks.Depth {
			s := reshuffle(t, uint64(allstacks.SeedOf(t))<<16+uint64(i))
			s.Stack = stacks.Stack(allstacks.Parse(t, name))
			r := mustRun(t, s)
			if r.Duplicates > 0 || r.PDR < 0.9 {
				t.Errorf("seed %d: %d duplicates, and %.0f%% delivered: %v", s.Seed, r.Duplicates, 100*r.PDR, r.Drops)
			}
			for _, d := range r.Datagrams {
				if d.Sent > landing && !d.Delivered {
					t.Errorf("seed %d: flow %d lost a datagram %v after the fleet came to rest: %s", s.Seed, d.Flow, d.Sent-landing, d.Dropped)
					break
				}
			}
			if n := r.Stats.Discards["malformed"] + r.Stats.Discards["unknown_kind"]; n > 0 {
				t.Errorf("seed %d: %d messages were not understood", s.Seed, n)
			}
			// Running every stack twice would cost too much, so the fullest stand for all.
			if i%4 == 0 && strings.Count(name, "+") >= 4 {
				if again := mustRun(t, s); !reflect.DeepEqual(r.Datagrams, again.Datagrams) || !reflect.DeepEqual(r.Stats, again.Stats) {
					t.Errorf("seed %d gave two different runs", s.Seed)
				}
			}
		}
	})
}
