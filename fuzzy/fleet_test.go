package fuzzy_test

import (
	"fmt"
	"slices"
	"testing"
	"time"

	"github.com/manet/manet"
	"github.com/manet/manet/fuzzy"
	"github.com/manet/manet/internal/node/simhook"
	"github.com/manet/manet/internal/routekit"
	"github.com/manet/manet/internal/test/stacktest"
	"github.com/manet/manet/routing"
	"github.com/manet/manet/routing/aodv"
	"github.com/manet/manet/routing/dsr"
	"github.com/manet/manet/transport"
	"github.com/manet/manet/transport/mesh"
	"github.com/manet/manet/transport/mesh/mobility"
)

var bases = stacktest.Bases()

func with(base routing.Protocol, strategies ...routing.Strategy) stacktest.Config {
	return stacktest.Config{Stack: stacktest.Stack{Routing: base, Strategies: strategies}, Mesh: mesh.Config{Seed: 1}}
}

// line has a flow along the nodes 1 to 5, of which 2 is about to lose 3. Nodes 6
// and 7 are beside 2, and beside whichever node the test chooses.
type line struct {
	*stacktest.Fleet
	datagrams []*stacktest.Datagram
}

func newLine(t *testing.T, c stacktest.Config, beside ...manet.ID) *line {
	l := &line{Fleet: stacktest.NewFleet(t, c, 7)}
	l.Link(1, 2, 3, 4, 5)
	l.Run(12 * time.Second)
	l.flow(time.Second)
	for i, id := range beside {
		l.Link(2, manet.ID(6+i), id)
	}
	l.flow(6 * time.Second)
	return l
}

func (l *line) flow(d time.Duration) {
	const gap = 20 * time.Millisecond
	for range d / gap {
		l.datagrams = append(l.datagrams, l.Send(1, 5))
		l.Run(gap)
	}
}

func (l *line) count(name string) (n uint64) {
	for _, id := range l.IDs() {
		n += l.Node(id).Stats().Counters[name]
	}
	return n
}

func (l *line) relayed(id manet.ID) uint64 { return l.Node(id).Stats().Relayed }

// Either relay is nearly flat in turn. A base cannot tell, and takes the same one.
func TestEveryBaseSparesAFlatRelayOnlyWithRepair(t *testing.T) {
	for _, base := range bases {
		t.Run(base.Name(), func(t *testing.T) {
			burden := func(c stacktest.Config) (datagrams uint64) {
				for _, flat := range []manet.ID{6, 7} {
					l := newLine(t, c, 3, 3)
					if err := l.Node(flat).SetTelemetry(manet.Telemetry{Battery: 0.2, HasBattery: true}); err != nil {
						t.Fatal(err)
					}
					l.flow(3 * time.Second)
					l.Cut(2, 3)
					l.flow(time.Second) // gradient turns aside before the link is given up
					before := l.relayed(flat)
					l.flow(4 * time.Second)
					datagrams += l.relayed(flat) - before
					l.Await(10*time.Second, l.datagrams...)
				}
				return datagrams
			}
			if alone, repaired := burden(with(base)), burden(with(base, fuzzy.Repair{})); alone < 100 || repaired > 0 {
				t.Errorf("flat relays carried %d datagrams without repair, and %d with it", alone, repaired)
			}
		})
	}
}

func TestDatagramsWaitAndTheBaseHearsNothing(t *testing.T) {
	for _, base := range []routing.Protocol{aodv.Protocol{}, dsr.Protocol{}} {
		for p := fuzzy.FLRR; p <= fuzzy.LRR; p++ {
			t.Run(fmt.Sprint(base.Name(), "/", p), func(t *testing.T) {
				l := newLine(t, with(base, fuzzy.Repair{Policy: p, Window: 200 * time.Millisecond}), 3, 4)
				for _, relay := range []manet.ID{6, 7} {
					l.SetLink(2, relay, mesh.Link{Delay: 20 * time.Millisecond}) // so that the repair can be seen under way
				}
				noise := func() uint64 { return l.count(base.Name()+".requests") + l.count(base.Name()+".errors") }
				before, waited := noise(), false
				l.Cut(2, 3)
				for range 100 {
					l.flow(20 * time.Millisecond)
					waited = waited || l.count("fuzzy.questions") > l.count("fuzzy.repairs") && l.Node(2).Stats().Queued > 5
				}
				l.Await(50*time.Millisecond, l.datagrams...)
				if !waited || l.count("fuzzy.repairs") != 1 || noise() != before {
					t.Errorf("waited is %v, with %d repairs and %d messages of the base's", waited, l.count("fuzzy.repairs"), noise()-before)
				}
				// Through 6 lies the lost node, and through 7 the one after it.
				if want := map[fuzzy.Policy]manet.ID{fuzzy.FLRR: 7, fuzzy.QLR: 7, fuzzy.PATCH: 6, fuzzy.LRR: 6}[p]; l.relayed(want) == 0 || l.relayed(13-want) > 0 {
					t.Errorf("node 6 relayed %d and node 7 %d, want %d alone", l.relayed(6), l.relayed(7), want)
				}
			})
		}
	}
}

func TestNothingIsLostWhenRepairCannotHelp(t *testing.T) {
	for _, base := range bases {
		t.Run(base.Name()+"/there is no way round until later", func(t *testing.T) {
			l := newLine(t, with(base, fuzzy.Repair{}))
			l.Cut(2, 3)
			l.flow(2 * time.Second)
			l.Link(2, 6, 7, 3)
			l.Await(8*time.Second, l.datagrams...)
			if failed := l.count("fuzzy.unanswered"); failed == 0 && !l.Router(1).Traits().Priced {
				t.Error("no repair failed")
			}
		})
		t.Run(base.Name()+"/the splice breaks beyond the relay", func(t *testing.T) {
			l := newLine(t, with(base, fuzzy.Repair{}), 3)
			l.Cut(2, 3)
			l.Link(1, 7, 5)
			l.flow(time.Second)
			l.Cut(6, 3)
			l.flow(3 * time.Second)
			l.Await(8*time.Second, l.datagrams...)
		})
		t.Run(base.Name()+"/the relay lacks the strategy", func(t *testing.T) {
			c := with(base)
			c.StackOf = func(id manet.ID) stacktest.Stack {
				if id == 6 {
					return with(base).Stack
				}
				return with(base, fuzzy.Repair{}).Stack
			}
			l := newLine(t, c, 3)
			l.Cut(2, 3)
			l.flow(2 * time.Second)
			l.Await(8*time.Second, l.datagrams...)
		})
	}
}

// The simulator's baselines learn of a break from the radio.
func TestPlainBasesAreRepaired(t *testing.T) {
	for _, base := range []routing.Protocol{aodv.Protocol{}, dsr.Protocol{}} {
		c := with(base, fuzzy.Repair{})
		c.Plain, c.Mesh.ReportFailures = true, true
		l := newLine(t, c, 3)
		l.Await(time.Second, l.Send(3, 6)) // so that node 6 has heard node 3
		l.datagrams = nil
		l.Cut(2, 3)
		l.flow(time.Second)
		l.Await(time.Second, l.datagrams...)
		if n := l.count("fuzzy.repairs"); n != 1 {
			t.Errorf("%s: %d repairs", base.Name(), n)
		}
	}
}

// Either relay is leaving in turn, and the repair has only telemetry to go by.
func TestRepairTakesTheRelayThatWillStay(t *testing.T) {
	for _, leaving := range []manet.ID{6, 7} {
		l := newLine(t, with(dsr.Protocol{}, fuzzy.Repair{}), 3, 3)
		l.Cut(2, 3)
		for id, x := range map[manet.ID]float64{2: 0, 3: 260, 6: 130, 7: 130} {
			reading := manet.Telemetry{Position: transport.Vector{X: x}, HasPosition: true, HasVelocity: true, Range: 250}
			if id == leaving {
				reading.Velocity.Y = 40
			}
			if err := l.Node(id).SetTelemetry(reading); err != nil {
				t.Fatal(err)
			}
		}
		l.flow(2 * time.Second)
		if l.relayed(leaving) > 0 || l.relayed(13-leaving) == 0 {
			t.Errorf("with node %d leaving, node 6 relayed %d and node 7 %d", leaving, l.relayed(6), l.relayed(7))
		}
	}
}

func TestMovingFleetPinsOnlySoundPaths(t *testing.T) {
	const nodes, duration = 16, 20 * time.Second
	tracks, err := mobility.RandomWaypoint{Area: transport.Vector{X: 1000, Y: 300}, MinSpeed: 20, MaxSpeed: 40}.Tracks(nodes, duration, 1)
	if err != nil {
		t.Fatal(err)
	}
	for _, base := range []routing.Protocol{aodv.Protocol{}, dsr.Protocol{}} {
		c := with(base, fuzzy.Repair{})
		c.Mesh.Radio, c.Mesh.NoGPS = &mesh.Radio{}, true // or the base leaves most links before they break
		c.Trace = func(s simhook.Step) {
			if path := s.Datagram.Path; s.Kind == simhook.Forwarded && len(path) > 0 && !routekit.ValidPath(path) {
				t.Errorf("%s: a datagram has the path %v", base.Name(), slices.Clone(path))
			}
		}
		l := line{Fleet: stacktest.NewFleet(t, c, nodes)}
		for i, track := range tracks {
			l.Mesh.Place(manet.ID(i+1), track)
		}
		for range duration / (250 * time.Millisecond) {
			for id := manet.ID(1); id <= 6; id++ {
				l.Send(id, id+nodes/2)
			}
			l.Run(250 * time.Millisecond)
		}
		if n := l.count("fuzzy.repairs"); n < 5 {
			t.Errorf("%s: only %d repairs", base.Name(), n)
		}
	}
}

// Each node has a policy of its own, and every fifth has none.
func TestProperties(t *testing.T) {
	for seed, base := range bases {
		t.Run(base.Name(), func(t *testing.T) {
			c := stacktest.Config{StackOf: func(id manet.ID) stacktest.Stack {
				if id%5 == 0 {
					return with(base).Stack
				}
				return with(base, fuzzy.Repair{Policy: fuzzy.Policy(id%5 - 1)}).Stack
			}}
			stacktest.Check(t, stacktest.Properties{Config: c, Cases: 6, Seed: seed})
		})
	}
}
