package stacktest_test

import (
	"testing"
	"time"

	"github.com/manet/manet/internal/test/stacktest"
	"github.com/manet/manet/routing"
	"github.com/manet/manet/routing/dsdv"
	"github.com/manet/manet/routing/olsr"
	"github.com/manet/manet/transport/mesh"
)

// proactive runs a scenario on each base that keeps routes without traffic. The
// periods are so long that only triggered messages can pass the test.
func proactive(t *testing.T, nodes int, scenario func(*testing.T, *stacktest.Fleet)) {
	for _, base := range []routing.Protocol{
		olsr.Protocol{HelloInterval: 10 * time.Minute, TopologyInterval: 10 * time.Minute},
		dsdv.Protocol{UpdateInterval: 10 * time.Minute},
	} {
		t.Run(base.Name(), func(t *testing.T) {
			c := stacktest.Config{Stack: stacktest.Stack{Routing: base}, Mesh: mesh.Config{Seed: 1}}
			scenario(t, stacktest.NewFleet(t, c, nodes))
		})
	}
}

func ring(f *stacktest.Fleet) {
	f.Link(append(f.IDs(), 1)...)
	f.Run(10 * time.Second)
}

func converge(t *testing.T, f *stacktest.Fleet, limit time.Duration) {
	t.Helper()
	start := f.Mesh.Now()
	if !f.RunUntil(limit, func() bool { return stacktest.Shortest(f) == nil }) {
		t.Fatalf("after %v: %v", limit, stacktest.Shortest(f))
	}
	t.Logf("converged in %v", f.Mesh.Now()-start)
}

func TestAColdLineDeliversAtOnce(t *testing.T) {
	proactive(t, 10, func(t *testing.T, f *stacktest.Fleet) {
		f.Link(f.IDs()...)
		f.Await(2*time.Second, f.Send(1, 10), f.Send(10, 1))
		t.Logf("delivered in %v", f.Mesh.Now())
		converge(t, f, time.Second)
	})
}

func TestADatagramGoesRoundASilentCut(t *testing.T) {
	proactive(t, 9, func(t *testing.T, f *stacktest.Fleet) {
		ring(f)
		f.Cut(3, 4)
		p := f.Send(1, 5)
		f.Await(2*time.Second, p)
		t.Logf("delivered at %v after %d hops", f.Mesh.Now(), p.Hops)
		converge(t, f, 8*time.Second)
	})
}

func TestPartsThatMeetLearnOfEachOther(t *testing.T) {
	proactive(t, 10, func(t *testing.T, f *stacktest.Fleet) {
		f.Link(1, 2, 3, 4, 5)
		f.Link(6, 7, 8, 9, 10)
		f.Run(10 * time.Second)
		f.Link(5, 6)
		converge(t, f, 3*time.Second)
	})
}

func TestRestartsAreQuickAndQuiet(t *testing.T) {
	proactive(t, 8, func(t *testing.T, f *stacktest.Fleet) {
		ring(f)
		f.SetLink(5, 6, mesh.Link{Jitter: 150 * time.Millisecond, Duplication: 1}) // keeps old frames about
		for _, ids := range [][]stacktest.ID{{3}, f.IDs(), {5}} {
			f.Send(1, 4)
			for _, id := range ids {
				f.Restart(id)
				f.Run(20 * time.Millisecond)
				f.Restart(id)
			}
			before := f.ControlFrames()
			f.Await(4*time.Second, f.Send(ids[0], 7), f.Send(7, ids[0]))
			f.Run(5 * time.Second)
			if each := (f.ControlFrames() - before) / 8; each > 80 {
				t.Errorf("restarting %v cost each node %d frames", ids, each)
			}
			converge(t, f, 10*time.Second) // the link with jitter may look dear at first
		}
	})
}

func TestLinksThatCarryNoDatagramsAreAvoided(t *testing.T) {
	proactive(t, 5, func(t *testing.T, f *stacktest.Fleet) {
		f.Link(1, 2, 3, 4, 5)
		f.SetLink(1, 4, mesh.Link{UnicastLoss: 0.75})
		if err := f.Mesh.SetLink(5, 1, mesh.Link{}); err != nil {
			t.Fatal(err)
		}
		long := 0
		for range 60 {
			p := f.Send(1, 5)
			if f.Run(500 * time.Millisecond); p.Hops == 4 {
				long++
			}
			if routes := f.Routes(5, 1); len(routes) > 0 && routes[0].NextHop == 1 {
				t.Fatal("a route uses the one-way link")
			}
		}
		if long < 45 {
			t.Errorf("%d of 60 datagrams took the good path", long)
		}
	})
}

func TestEqualPathsDoNotFlap(t *testing.T) {
	for _, base := range []routing.Protocol{olsr.Protocol{}, dsdv.Protocol{UpdateInterval: time.Second}} {
		f := stacktest.NewFleet(t, stacktest.Config{Stack: stacktest.Stack{Routing: base}}, 6)
		for _, l := range [][2]stacktest.ID{{1, 2}, {1, 3}, {2, 4}, {3, 4}, {4, 5}} {
			f.SetLink(l[0], l[1], mesh.Link{Jitter: 5 * time.Millisecond})
		}
		f.Run(5 * time.Second)
		first := f.Routes(1, 5)
		for i := range 400 {
			switch i % 100 { // a visitor keeps the tables and the numbers changing
			case 0:
				f.Link(5, 6)
			case 30:
				f.Cut(5, 6)
			}
			f.Run(100 * time.Millisecond)
			if got := f.Routes(1, 5); len(first) != 2 || len(got) == 0 || got[0].NextHop != first[0].NextHop {
				t.Fatalf("%s: the routes went from %v to %v", base.Name(), first, got)
			}
		}
	}
}
