package scenario

import (
	"cmp"
	"fmt"
	"math"
	"math/rand/v2"
	"time"

	"github.com/manet/manet/examples/internal/sim/flows"
	"github.com/manet/manet/transport/mesh"
	"github.com/manet/manet/transport/mesh/mobility"
)

// Streams of chance, apart from one another and from the mobility models'.
const (
	forFlows = 0xf10e5 + iota
	forFaults
	forPairs
)

// Fleet generates scenarios.
type Fleet struct {
	// Model moves the nodes. Nil means random waypoint with its defaults.
	Model mobility.Model
	// Nodes is their number. Zero means 50.
	Nodes int
	Traffic
}

// Traffic generates flows between random pairs of nodes. No node is the source
// of two until every node is the source of one.
type Traffic struct {
	// Flows is their number. Zero means 10.
	Flows int
	// Rate is the datagrams a second of each. Zero means 4.
	Rate float64
	// Bytes is the size of their payloads. Zero means 512.
	Bytes int
	// Warmup is the time before they start, which they do within a further tenth
	// of it, or one interval. Zero means a sixth of the run, and at most 20 s.
	// They stop a twenty-fourth of the run before its end, and at most 5 s.
	Warmup time.Duration
}

// Scenario returns a scenario with tracks and flows drawn from the seed.
func (f Fleet) Scenario(duration time.Duration, seed uint64) (Scenario, error) {
	if f.Model == nil {
		f.Model = mobility.RandomWaypoint{}
	}
	s := Scenario{Duration: duration, Seed: seed}
	var err error
	if s.Tracks, err = f.Model.Tracks(cmp.Or(f.Nodes, 50), duration, seed); err != nil {
		return Scenario{}, err
	}
	s.Flows, err = f.Generate(len(s.Tracks), duration, seed)
	return s, err
}

// Generate returns the flows for a number of nodes.
func (t Traffic) Generate(nodes int, duration time.Duration, seed uint64) ([]flows.Flow, error) {
	rate, warmup := cmp.Or(t.Rate, 4), cmp.Or(t.Warmup, min(duration/6, 20*time.Second))
	switch {
	case nodes < 2:
		return nil, fmt.Errorf("flows need at least 2 nodes, not %d", nodes)
	case t.Flows < 0 || t.Flows > flows.MaxFlows:
		return nil, fmt.Errorf("the number of flows must be from 1 to %d, not %d", flows.MaxFlows, t.Flows)
	case !(rate >= 1e-3 && rate <= 1e6):
		return nil, fmt.Errorf("a flow's rate must be from 0.001 to a million datagrams a second, not %v", rate)
	case warmup < 0:
		return nil, fmt.Errorf("the warm-up %v is negative", warmup)
	}
	r := rand.New(rand.NewPCG(seed, forFlows))
	sources, interval := r.Perm(nodes), time.Duration(float64(time.Second)/rate)
	list := make([]flows.Flow, cmp.Or(t.Flows, 10))
	for i := range list {
		source := sources[i%nodes]
		list[i] = flows.Flow{
			Source: source, Destination: (source + 1 + r.IntN(nodes-1)) % nodes,
			Start: warmup + time.Duration(r.Int64N(int64(max(warmup/10, interval)))),
			Stop:  duration - min(duration/24, 5*time.Second), Interval: interval, Bytes: cmp.Or(t.Bytes, 512),
		}
	}
	return list, nil
}

// Misbehave gives faults, in turn, to a share of the relays: the nodes at which
// no flow starts or ends, broadcasts aside. The scenario's seed picks them.
// Flapping nodes start out of step.
func (s *Scenario) Misbehave(share float64, faults ...mesh.Fault) error {
	if !(share >= 0 && share <= 1) || len(faults) == 0 {
		return fmt.Errorf("misbehaviour needs a fault and a share of the relays from 0 to 1, not %v", share)
	}
	isEnd := map[int]bool{}
	for i, f := range s.allFlows() {
		if !s.isBroadcast(i) {
			isEnd[f.Source] = true
		}
		for _, node := range s.destinations(i) {
			isEnd[node] = true
		}
	}
	r := rand.New(rand.NewPCG(s.Seed, forFaults))
	var relays []int
	for _, node := range r.Perm(len(s.Tracks)) {
		if !isEnd[node] {
			relays = append(relays, node)
		}
	}
	s.Faults = append([]Fault(nil), s.Faults...)
	for i, node := range relays[:int(math.Round(share*float64(len(relays))))] {
		f := Fault{Fault: faults[i%len(faults)], Node: node}
		if cycle := f.Up + f.Down; cycle > 0 {
			f.From = time.Duration(r.Int64N(int64(cycle)))
		}
		s.Faults = append(s.Faults, f)
	}
	return nil
}
