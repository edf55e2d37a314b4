// Package scenario runs the shipped node on a simulated radio and measures what
// becomes of its traffic. Nodes are named by their index, from 0, and node i
// has the ID i+1.
package scenario

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/manet/manet"
	"github.com/manet/manet/examples/internal/sim/flows"
	"github.com/manet/manet/examples/internal/sim/report"
	"github.com/manet/manet/internal/node/simhook"
	"github.com/manet/manet/internal/stacks"
	"github.com/manet/manet/routing"
	"github.com/manet/manet/transport"
	"github.com/manet/manet/transport/mesh"
	"github.com/manet/manet/transport/mesh/mobility"
)

// MaxDuration is the longest run.
const MaxDuration = 24 * time.Hour

// Scenario is one run. Running it changes none of its slices, so copies of one
// may run at the same time. Only Tracks and Duration are required.
type Scenario struct {
	Tracks   []mobility.Track
	Flows    []flows.Flow
	Anycasts []Anycast
	// Broadcasts go to the whole fleet, while their source is present. Their
	// Destination is not used.
	Broadcasts []flows.Flow
	// Priorities holds those of the Flows that are not normal, by index.
	Priorities map[int]manet.Priority
	// The nodes boot at Start, and the run ends at Duration. Both are on the clock
	// of the tracks and the flows.
	Start, Duration time.Duration
	Seed            uint64

	// Stack is what every node runs. The zero value is the default stack.
	Stack stacks.Stack
	// OracleStack runs no nodes, but a router that knows every position for
	// nothing. It shows what the radio allows. Trace and Inspect are not called.
	OracleStack bool
	// Plain runs the base as its specification has it, without the link layer.
	// The radio then reports failed frames to all bases but OLSR and DSDV.
	Plain bool
	// BeaconInterval and PromptAcks are those of [simhook.Hooks].
	BeaconInterval time.Duration
	PromptAcks     bool

	// Radio is the channel.
	Radio mesh.Radio
	// Medium holds the other settings of the mesh, such as NoGPS and Overhear.
	// Its Seed and Radio are not used.
	Medium mesh.Config
	// Ranges and Charges, unless nil, give each node its own range in metres
	// and its share of Radio.BatteryJoules at the start.
	Ranges, Charges []float64
	Faults          []Fault

	// Oracle asks for the result's OracleConnected and OracleHops, which cost a
	// graph search for each datagram.
	Oracle bool
	// Lean leaves Datagrams out of the result, to save memory.
	Lean bool
	// Progress, if set, is told often what share of the run is done.
	Progress func(share float64)
	// Recorder, if set, collects the replay. Only one run may use it.
	Recorder *report.Recorder
	// Setup is called at the start, once the nodes exist. It may arrange events
	// or samples with [Sim.Every] and the mesh's After.
	Setup func(*Sim)
	// Trace is called for each step of each datagram but broadcasts. It runs inside
	// a node, so it must call no node, and must not keep the step's slices.
	Trace func(now time.Duration, d *Datagram, step simhook.Step)
	// Inspect is given each node's router and agents once they are built.
	Inspect func(node int, router routing.Router, agents []routing.Agent)
}

// Anycast is a flow to whichever provider of a service the source's stack picks.
type Anycast struct {
	// Flow is the traffic. Its Destination is not used.
	flows.Flow
	Service string
	// Providers offer the service from the start.
	Providers []int
}

// Fault makes a node misbehave from a given time after the start, until its next
// Fault.
type Fault struct {
	mesh.Fault
	Node int
	From time.Duration
}

// ID returns the ID of a node.
func ID(node int) transport.ID { return transport.ID(node + 1) }

// Index returns the index of the node with an ID.
func Index(id transport.ID) int { return int(id) - 1 }

// allFlows returns the flows, anycasts and broadcasts, as [Datagram.Flow] counts them.
func (s *Scenario) allFlows() []flows.Flow {
	all := append([]flows.Flow(nil), s.Flows...)
	for _, a := range s.Anycasts {
		all = append(all, a.Flow)
	}
	return append(all, s.Broadcasts...)
}

func (s *Scenario) isBroadcast(flow int) bool { return flow >= len(s.Flows)+len(s.Anycasts) }

// copies returns how many entries in the ledger each datagram of a flow takes.
func (s *Scenario) copies(flow int) int {
	if s.isBroadcast(flow) {
		return len(s.Tracks)
	}
	return 1
}

// Range returns the radio's range in metres.
func (s *Scenario) Range() float64 { return cmp.Or(s.Radio.Range, 250) }

// ranges returns each node's range in metres.
func (s *Scenario) ranges() []float64 {
	if s.Ranges != nil {
		return s.Ranges
	}
	return slices.Repeat([]float64{s.Range()}, len(s.Tracks))
}

// destinations returns the nodes at which a flow may end, and none for broadcasts.
func (s *Scenario) destinations(flow int) []int {
	switch {
	case flow < len(s.Flows):
		return []int{s.Flows[flow].Destination}
	case s.isBroadcast(flow):
		return nil
	}
	return s.Anycasts[flow-len(s.Flows)].Providers
}

func (s *Scenario) medium() mesh.Config {
	c := s.Medium
	c.Seed, c.Radio = s.Seed, &s.Radio
	if s.OracleStack {
		radio := s.Radio
		radio.ResolveAddresses = false
		c.Radio, c.ReportFailures, c.Overhear = &radio, true, false
	} else if s.Plain {
		// As in ns-3, whose two proactive protocols have no MAC feedback.
		base := s.Stack.Routing
		c.ReportFailures = c.ReportFailures || base == nil || base.Name() != "olsr" && base.Name() != "dsdv"
	}
	return c
}

// Validate names the first thing that would keep the scenario from running,
// except for the settings of its stack.
func (s *Scenario) Validate() error {
	n := len(s.Tracks)
	switch {
	case n == 0 || n > mobility.MaxNodes:
		return fmt.Errorf("a scenario has from 1 to %d nodes, not %d", mobility.MaxNodes, n)
	case s.Duration <= 0 || s.Duration > MaxDuration:
		return fmt.Errorf("the duration must be above 0 and at most %v, not %v", MaxDuration, s.Duration)
	case s.Start < 0 || s.Start >= s.Duration:
		return fmt.Errorf("the run starts at %v, which is not from 0 to its end at %v", s.Start, s.Duration)
	case s.Ranges != nil && len(s.Ranges) != n, s.Charges != nil && len(s.Charges) != n:
		return errors.New("ranges and charges must be given for every node or for none")
	}
	for _, f := range s.Faults {
		if f.Node < 0 || f.Node >= n {
			return fmt.Errorf("a fault names node %d of %d", f.Node, n)
		}
	}
	total, mtu := 0, cmp.Or(s.Medium.MTU, 1472)
	for i, f := range s.allFlows() {
		for _, node := range append([]int{f.Source}, s.destinations(i)...) {
			if node < 0 || node >= n {
				return fmt.Errorf("flow %d names node %d of %d", i, node, n)
			}
		}
		switch total += min(s.count(f), flows.MaxDatagrams+1) * s.copies(i); {
		case f.Bytes < flows.MinPayload || f.Bytes > flows.MaxPayload:
			return fmt.Errorf("flow %d has datagrams of %d bytes, not %d to %d", i, f.Bytes, flows.MinPayload, flows.MaxPayload)
		case s.OracleStack && f.Bytes > mtu:
			return fmt.Errorf("flow %d has datagrams of %d bytes, but the oracle sends each as one frame of at most %d", i, f.Bytes, mtu)
		case f.Start < s.Start || f.Interval < time.Microsecond:
			return fmt.Errorf("flow %d starts before the run or has an interval under a microsecond", i)
		case total > flows.MaxDatagrams:
			return fmt.Errorf("the flows send more than %d datagrams (a broadcast counts once for each node)", flows.MaxDatagrams)
		}
	}
	return s.medium().Validate()
}

// count returns how many datagrams a flow sends before the run ends.
func (s *Scenario) count(f flows.Flow) int {
	f.Stop = min(f.Stop, s.Duration)
	return f.Count()
}
