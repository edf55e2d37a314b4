package swarm_test

import (
	"slices"
	"testing"
	"time"

	"github.com/manet/manet/internal/test/stacktest"
	"github.com/manet/manet/routing"
	"github.com/manet/manet/routing/aodv"
	"github.com/manet/manet/swarm"
	"github.com/manet/manet/transport/mesh"
)

func TestProperties(t *testing.T) {
	overhearing := stack(swarm.Protocol{})
	overhearing.Mesh.Overhear = true
	for name, c := range map[string]stacktest.Config{
		"swarm": stack(swarm.Protocol{}), "overhearing": overhearing, "aodv+termite": stack(aodv.Protocol{}, swarm.Termite{}),
		"multipath": stack(nil, swarm.Termite{Multipath: true}),
	} {
		t.Run(name, func(t *testing.T) { stacktest.Check(t, stacktest.Properties{Config: c}) })
	}
}

func onEveryBase(t *testing.T, test func(t *testing.T, base routing.Protocol)) {
	for _, base := range stacktest.Bases() {
		t.Run(base.Name(), func(t *testing.T) { test(t, base) })
	}
}

// diamond runs a flow from 1 to 4, which it can reach through 2 or 3.
func diamond(t *testing.T, c stacktest.Config) (f *stacktest.Fleet, lesser, greater uint64) {
	f = stacktest.NewFleet(t, c, 4)
	f.Link(1, 2, 4, 3, 1)
	f.Run(5 * time.Second)
	f.Await(time.Second, flow(f, 1, 4, 30*time.Second)...)
	a, b := f.Node(2).Stats().Relayed, f.Node(3).Stats().Relayed
	return f, min(a, b), max(a, b)
}

func TestTermiteSpreadsAFlowThatItsBaseKeepsToOnePath(t *testing.T) {
	onEveryBase(t, func(t *testing.T, base routing.Protocol) {
		_, alone, _ := diamond(t, stack(base))
		_, spread, rest := diamond(t, stack(base, swarm.Termite{Multipath: true}))
		if alone > 0 || spread < 10 || spread+rest != 300 {
			t.Errorf("the lesser relay carried %d of 300 alone, and %d of %d with Termite", alone, spread, spread+rest)
		}
	})
}

// detour cuts the short way of a flow, and returns the fleet and the time until
// a datagram arrives by the long way.
func detour(t *testing.T, c stacktest.Config, phase time.Duration) (*stacktest.Fleet, time.Duration) {
	f := stacktest.NewFleet(t, c, 5)
	for _, l := range [][2]stacktest.ID{{1, 2}, {2, 3}, {3, 4}, {2, 5}, {5, 3}} {
		f.SetLink(l[0], l[1], mesh.Link{Delay: 10 * time.Millisecond}) // so that a search takes time
	}
	f.Run(5*time.Second + phase)
	f.Await(time.Second, flow(f, 1, 4, 5*time.Second)...)
	f.Cut(2, 3)
	cut := f.Mesh.Now()
	var datagrams []*stacktest.Datagram
	for range 300 {
		datagrams = append(datagrams, f.Send(1, 4))
		if f.Run(10 * time.Millisecond); slices.ContainsFunc(datagrams, func(p *stacktest.Datagram) bool { return p.Arrived }) {
			break
		}
	}
	took := f.Mesh.Now() - cut
	f.Await(3*time.Second, datagrams...)
	return f, took
}

// Section 2.2.3.
func TestTermiteIsRoundABreakSoonerThanItsBase(t *testing.T) {
	onEveryBase(t, func(t *testing.T, base routing.Protocol) {
		var alone, with time.Duration // means, over when in a period of beacons the cut comes
		for phase := time.Duration(0); phase < time.Second; phase += time.Second / 4 {
			_, a := detour(t, stack(base), phase)
			_, b := detour(t, stack(base, swarm.Termite{}), phase)
			alone, with = alone+a/4, with+b/4
		}
		searches := base.Name() == "aodv" || base.Name() == "dsr" // the others know such a way too
		if searches && with >= alone || with > 250*time.Millisecond {
			t.Errorf("the flow resumed after %v, and after %v with Termite", alone, with)
		}
	})
}

func TestSwarmGoesRoundABreakWithoutASearch(t *testing.T) {
	f, took := detour(t, stack(swarm.Protocol{}), 0)
	searches := f.Node(2).Stats().Counters
	if _, aodvTook := detour(t, stack(aodv.Protocol{}), 0); took >= aodvTook || searches["swarm.walks"]+searches["swarm.floods"] > 0 {
		t.Errorf("the flow resumed after %v, and after %v with AODV. At the break: %v", took, aodvTook, searches)
	}
}

func TestWalkersAloneFindADistantNode(t *testing.T) {
	for _, plain := range []bool{false, true} {
		c := stack(swarm.Protocol{NoFlood: true})
		c.Plain = plain
		f := stacktest.NewFleet(t, c, 10)
		f.Link(f.IDs()...)
		if f.Await(10*time.Second, f.Send(1, 10)); counter(f, "swarm.floods") > 0 {
			t.Error("a request was flooded")
		}
	}
}

func TestAOneWayFlowNeedsOneSearchAndAnIdleFleetIsQuiet(t *testing.T) {
	f := stacktest.NewFleet(t, stack(swarm.Protocol{}), 8)
	f.Link(f.IDs()...)
	f.Run(3 * time.Second)
	f.Await(time.Second, flow(f, 1, 8, time.Minute)...)
	if floods, refreshes := counter(f, "swarm.floods"), counter(f, "swarm.refreshes"); floods != 1 || refreshes < 25 || refreshes > 31 {
		t.Errorf("%d floods and %d refreshes in a minute", floods, refreshes)
	}
	f.Run(5 * time.Second)
	before := counter(f, "swarm.reports")
	if f.Run(time.Minute); counter(f, "swarm.reports") != before || len(f.Routes(1, 8)) > 0 {
		t.Errorf("at rest: %d more reports, and the routes %v", counter(f, "swarm.reports")-before, f.Routes(1, 8))
	}
}

func TestTermiteOverSwarmDoesNotDoTheWorkTwice(t *testing.T) {
	f, _, _ := diamond(t, stack(swarm.Protocol{}, swarm.Termite{}))
	if ours, bases := counter(f, "termite.reports")+counter(f, "termite.refreshes"), counter(f, "swarm.reports"); ours > 0 || bases == 0 {
		t.Errorf("the strategy sent %d messages, and the base %d reports", ours, bases)
	}
}
