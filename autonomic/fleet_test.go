package autonomic_test

import (
	"testing"
	"time"

	"github.com/manet/manet"
	"github.com/manet/manet/autonomic"
	"github.com/manet/manet/internal/test/stacktest"
	"github.com/manet/manet/routing"
	"github.com/manet/manet/routing/dsdv"
	"github.com/manet/manet/routing/olsr"
	"github.com/manet/manet/transport/mesh"
)

func onEachBase(t *testing.T, test func(*testing.T, routing.Protocol)) {
	for _, base := range stacktest.Bases() {
		t.Run(base.Name(), func(t *testing.T) { test(t, base) })
	}
}

func stack(base routing.Protocol, strategies ...routing.Strategy) stacktest.Config {
	return stacktest.Config{Stack: stacktest.Stack{Routing: base, Strategies: strategies}}
}

// ring joins 1 to 6 by a short way through 2 and 3, and by a long one.
func ring(t *testing.T, c stacktest.Config) *stacktest.Fleet {
	f := stacktest.NewFleet(t, c, 8)
	f.Link(1, 2, 3, 6)
	f.Link(1, 4, 5, 7, 8, 6)
	f.Run(10 * time.Second)
	return f
}

func misbehave(t *testing.T, f *stacktest.Fleet, id manet.ID, fault mesh.Fault) {
	t.Helper()
	if err := f.Mesh.Misbehave(id, fault); err != nil {
		t.Fatal(err)
	}
}

// stream sends five datagrams a second from 1 to 6. It returns the share that
// arrive, and the hops of the last.
func stream(f *stacktest.Fleet, d time.Duration) (share float64, hops int) {
	const gap = 200 * time.Millisecond
	var datagrams []*stacktest.Datagram
	for range d / gap {
		datagrams = append(datagrams, f.Send(1, 6))
		f.Run(gap)
	}
	f.Run(time.Second)
	arrived := 0
	for _, p := range datagrams {
		if p.Arrived {
			arrived, hops = arrived+1, p.Hops
		}
	}
	return float64(arrived) / float64(len(datagrams)), hops
}

func TestRLARoutesRoundABadRelay(t *testing.T) {
	onEachBase(t, func(t *testing.T, base routing.Protocol) {
		for _, fault := range []mesh.Fault{{DropShare: 1, DropControl: true}, {DropShare: 0.5}, {Refuse: true}} {
			for _, bad := range []manet.ID{2, 3} {
				delivery := func(strategies ...routing.Strategy) float64 {
					f := ring(t, stack(base, strategies...))
					misbehave(t, f, bad, fault)
					share, _ := stream(f, 25*time.Second)
					return share
				}
				alone, with, both := delivery(), delivery(autonomic.RLA{}), delivery(autonomic.RLA{}, autonomic.Timers{})
				// Errors alone may turn a base away.
				if alone > 0.65 && !fault.Refuse || min(with, both) < 0.85 {
					t.Errorf("node %d with %+v: %.2f alone, %.2f with RLA, %.2f with Timers too", bad, fault, alone, with, both)
				}
			}
		}
	})
}

func TestRLAReturnsToARelayThatMends(t *testing.T) {
	onEachBase(t, func(t *testing.T, base routing.Protocol) {
		f := ring(t, stack(base, autonomic.RLA{Suspension: 5 * time.Second}))
		misbehave(t, f, 2, mesh.Fault{DropShare: 1})
		if _, hops := stream(f, 5*time.Second); hops != 5 {
			t.Errorf("%d hops while the relay is bad", hops)
		}
		misbehave(t, f, 2, mesh.Fault{})
		f.Run(30 * time.Second)
		if share, hops := stream(f, 5*time.Second); share < 1 || hops != 3 {
			t.Errorf("%.2f arrive, in %d hops, once it has recovered", share, hops)
		}
	})
}

func TestRLAKeepsUsingTheOnlyRelay(t *testing.T) {
	onEachBase(t, func(t *testing.T, base routing.Protocol) {
		f := ring(t, stack(base, autonomic.RLA{}))
		f.Cut(1, 4)
		misbehave(t, f, 2, mesh.Fault{DropShare: 0.5})
		stream(f, 20*time.Second)
		if s := f.Node(1).Stats(); s.Counters["rla.only_route"] == 0 || len(s.Drops) > 0 || s.Queued > 0 {
			t.Errorf("the source has %+v", s)
		}
	})
}

func TestRLALeavesAHealthyFleetAlone(t *testing.T) {
	onEachBase(t, func(t *testing.T, base routing.Protocol) {
		f := ring(t, stack(base, autonomic.RLA{}))
		share, hops := stream(f, 20*time.Second)
		if c := f.Node(1).Stats().Counters; share < 1 || hops != 3 || c["rla.audits"] == 0 || c["rla.suspensions"] > 0 {
			t.Errorf("%.2f arrive, in %d hops, with %v", share, hops, c)
		}
	})
}

// sieve is a faulty strategy that drops what its node should relay. Its name
// gives it its turn after RLA's.
type sieve struct {
	routing.NopAgent
	control bool // too
}

func (sieve) Name() string                                   { return "sieve" }
func (s sieve) NewAgent(routing.Host) (routing.Agent, error) { return s, nil }

func (s sieve) Steer(d *routing.Datagram) routing.Verdict {
	if d.Previous != 0 && (s.control || !d.Control) {
		return routing.Drop
	}
	return routing.Proceed
}

func TestRLACatchesARelayWhetherOrNotItRunsRLA(t *testing.T) {
	onEachBase(t, func(t *testing.T, base routing.Protocol) {
		for _, theirs := range [][]routing.Strategy{{sieve{}}, {sieve{control: true}}, {autonomic.RLA{}, sieve{}}} {
			f := ring(t, stacktest.Config{StackOf: func(id manet.ID) stacktest.Stack {
				if id == 2 {
					return stack(base, theirs...).Stack
				}
				return stack(base, autonomic.RLA{}).Stack
			}})
			stream(f, 10*time.Second)
			if share, _ := stream(f, 10*time.Second); share < 1 {
				t.Errorf("%.2f arrive past a relay with %+v", share, theirs)
			}
		}
	})
}

// Silence is all that such a node ever hears.
func TestRLACostsNothingAmongNodesThatLackIt(t *testing.T) {
	onEachBase(t, func(t *testing.T, base routing.Protocol) {
		f := ring(t, stacktest.Config{StackOf: func(id manet.ID) stacktest.Stack {
			if id == 1 {
				return stack(base, autonomic.RLA{}).Stack
			}
			return stack(base).Stack
		}})
		for range 100 {
			f.Await(200*time.Millisecond, f.Send(1, 6))
			f.Run(200 * time.Millisecond)
		}
	})
}

func TestTimersQuietenAStillFleetAndKeepItsLinks(t *testing.T) {
	onEachBase(t, func(t *testing.T, base routing.Protocol) {
		frames := func(strategies ...routing.Strategy) uint64 {
			f := ring(t, stack(base, strategies...))
			f.Run(90 * time.Second)
			before := f.ControlFrames()
			f.Run(time.Minute)
			frames := f.ControlFrames() - before
			for _, id := range f.IDs() {
				if n := f.Node(id).Neighbours(); len(n) != 2 || min(n[0].Age, n[1].Age) < 150*time.Second {
					t.Errorf("node %d has lost a link: %+v", id, n)
				}
			}
			f.Await(time.Second, f.Send(1, 6))
			f.Cut(2, 3) // traffic, not a timer, finds this
			f.Await(5*time.Second, f.Send(1, 6))
			return frames
		}
		if fixed, tuned := frames(), frames(autonomic.Timers{}); tuned*10 > fixed*4 {
			t.Errorf("%d frames with fixed timers, and %d with tuned ones", fixed, tuned)
		}
	})
}

func TestNodeThatSlowsDownIsNotExpired(t *testing.T) {
	for _, base := range []routing.Protocol{olsr.Protocol{}, dsdv.Protocol{UpdateInterval: time.Second}} {
		for _, plain := range []bool{false, true} {
			f := ring(t, stacktest.Config{Plain: plain, StackOf: func(id manet.ID) stacktest.Stack {
				if id%2 == 0 {
					return stack(base, autonomic.Timers{}, autonomic.RLA{}).Stack
				}
				return stack(base).Stack
			}})
			f.Run(30 * time.Second)
			if f.RunUntil(3*time.Minute, func() bool { return len(f.Routes(1, 6)) == 0 || len(f.Routes(3, 4)) == 0 }) {
				t.Errorf("%s, plain %v: a route lapsed at %v", base.Name(), plain, f.Mesh.Now())
			}
		}
	}
}

func TestPropertiesOfBothTogether(t *testing.T) {
	onEachBase(t, func(t *testing.T, base routing.Protocol) {
		stacktest.Check(t, stacktest.Properties{Config: stack(base, autonomic.RLA{}, autonomic.Timers{}), Cases: 6})
	})
}
