package stacktest_test

import (
	"testing"
	"time"

	"github.com/manet/manet"
	"github.com/manet/manet/internal/test/stacktest"
	"github.com/manet/manet/routing"
	"github.com/manet/manet/routing/aodv"
	"github.com/manet/manet/routing/dsr"
	"github.com/manet/manet/transport/mesh"
)

// reactive runs a scenario on each base that seeks routes on demand. The
// counter function sums one of the base's counters over the running nodes.
func reactive(t *testing.T, nodes int, scenario func(t *testing.T, f *stacktest.Fleet, counter func(string) uint64)) {
	for _, base := range []routing.Protocol{aodv.Protocol{}, dsr.Protocol{}} {
		t.Run(base.Name(), func(t *testing.T) {
			f := stacktest.NewFleet(t, stacktest.Config{Stack: stacktest.Stack{Routing: base}, Mesh: mesh.Config{Seed: 1}}, nodes)
			scenario(t, f, func(name string) (sum uint64) {
				for _, id := range f.IDs() {
					sum += f.Node(id).Stats().Counters[base.Name()+"."+name]
				}
				return sum
			})
		})
	}
}

// drain empties a node's events, and counts those of one kind about one node.
func drain(n *manet.Node, kind manet.EventKind, about manet.ID) (count int) {
	for {
		select {
		case e := <-n.Events():
			if e.Kind == kind && e.Node == about {
				count++
			}
		default:
			return count
		}
	}
}

func TestARelayHoldsADatagramUntilThereIsAPath(t *testing.T) {
	reactive(t, 5, func(t *testing.T, f *stacktest.Fleet, _ func(string) uint64) {
		f.Link(1, 2, 3, 4)
		f.Await(3*time.Second, f.Send(1, 4))
		f.Cut(3, 4)
		p := f.Send(1, 4)
		f.Run(10 * time.Second)
		f.Link(3, 5, 4)
		f.Await(3*time.Second, p)
	})
}

func TestARestartedNodeIsSoonInTouchFromAnotherPlace(t *testing.T) {
	for name, speaksFirst := range map[string]bool{"it speaks first": true, "it is spoken to": false} {
		t.Run(name, func(t *testing.T) {
			reactive(t, 7, func(t *testing.T, f *stacktest.Fleet, counter func(string) uint64) {
				f.Link(1, 2, 3, 4, 5, 6, 7)
				for absent := range manet.ID(3) { // these searches raise node 1's numbers
					f.Send(1, 100+absent)
				}
				f.Run(10 * time.Second)
				f.Await(2*time.Second, f.Send(1, 4), f.Send(4, 1))
				f.Cut(1, 2)
				f.Restart(1)
				f.Restart(7) // so that the first to hear it has never heard of it
				f.Link(7, 1)
				before := counter("requests")
				from, to := manet.ID(4), manet.ID(1)
				if speaksFirst {
					from, to = to, from
				}
				f.Await(4*time.Second, f.Send(from, to))
				f.Await(2*time.Second, f.Send(to, from))
				if n := counter("requests") - before; n > 12 {
					t.Errorf("%d requests", n)
				}
			})
		})
	}
}

func TestAnAbsentNodeCostsOneSearch(t *testing.T) {
	reactive(t, 4, func(t *testing.T, f *stacktest.Fleet, counter func(string) uint64) {
		f.Link(1, 2, 3, 4)
		f.Run(2 * time.Second)
		for range 200 {
			f.Send(1, 99, manet.WithLifetime(2*time.Second))
			f.Run(100 * time.Millisecond)
		}
		f.Run(3 * time.Second)
		asked := counter("requests")
		f.Run(20 * time.Second)
		if asked < 5 || asked > 13 || counter("requests") != asked {
			t.Errorf("%d requests while datagrams waited, %d in all", asked, counter("requests"))
		}
		if drain(f.Node(1), manet.EventNoRoute, 99) == 0 {
			t.Error("the app was not told")
		}
	})
}

func TestASearchAvoidsALinkThatIsOneWayOrLosesUnicasts(t *testing.T) {
	for name, links := range map[string][2]mesh.Link{
		"one way": {{}, {UnicastLoss: 1, BroadcastLoss: 1}},
		"grey":    {{UnicastLoss: 0.75}, {UnicastLoss: 0.75}},
	} {
		t.Run(name, func(t *testing.T) {
			reactive(t, 6, func(t *testing.T, f *stacktest.Fleet, _ func(string) uint64) {
				f.Link(1, 2, 5, 6, 3, 4)
				if f.Mesh.SetLink(2, 3, links[0]) != nil || f.Mesh.SetLink(3, 2, links[1]) != nil {
					t.Fatal("bad link")
				}
				f.Run(3 * time.Second)
				var datagrams []*stacktest.Datagram
				for range 160 {
					datagrams = append(datagrams, f.Send(1, 4))
					f.Run(250 * time.Millisecond)
				}
				f.Await(time.Second, datagrams...)
				for i, p := range datagrams[40:] {
					if p.Hops != 5 {
						t.Fatalf("datagram %d took %d hops", 40+i, p.Hops)
					}
				}
			})
		})
	}
}

func TestAFlowKeepsToOneOfTwoEqualPaths(t *testing.T) {
	reactive(t, 4, func(t *testing.T, f *stacktest.Fleet, _ func(string) uint64) {
		for _, l := range [][2]manet.ID{{1, 2}, {1, 3}, {2, 4}, {3, 4}} {
			f.SetLink(l[0], l[1], mesh.Link{Jitter: 5 * time.Millisecond})
		}
		f.Await(3*time.Second, f.Send(1, 4))
		drain(f.Node(1), 0, 0)
		for range 120 {
			f.Send(1, 4)
			f.Send(4, 99) // its floods reach node 1 now one way, now the other
			f.Run(250 * time.Millisecond)
		}
		if n := drain(f.Node(1), manet.EventRouteChanged, 4); n > 0 {
			t.Errorf("the route changed %d times", n)
		}
	})
}
