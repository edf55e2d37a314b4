package swarm

import (
	"math"
	"slices"
	"testing"
	"time"

	"github.com/manet/manet/routing"
)

func near(t *testing.T, what string, got, want, margin float64) {
	t.Helper()
	if !(math.Abs(got-want) <= margin) {
		t.Errorf("%s is %.6g, want %.6g", what, got, want)
	}
}

// Section 2.3.1, with the scaling that section 2.1 describes.
func TestEquation11APacketLaysTheScentOfItsSource(t *testing.T) {
	n := newNode(t, Protocol{Pheromone: Pheromone{Deposit: 3, Initial: 0.5}}, 2, 3, 4)
	n.pass(far, 2, 2)
	n.pass(far, 2, 2)
	n.pass(far, 3, 3)
	near(t, "the level after two packets of two hops", n.level(far, 2), 0.5+3.0/2+3.0/2, 1e-9)
	near(t, "the level after one of three hops", n.level(far, 3), 0.5+3.0/3, 1e-9)
	near(t, "the level on an unused link", n.level(far, 4), n.Floor, 0)
	near(t, "the level for the packets' destination", n.level(1000, 2), n.Floor, 0)
}

// Section 2.3.1: a node that is not the receiver updates its table too.
func TestAnOverheardPacketLaysPheromone(t *testing.T) {
	n := newNode(t, Protocol{}, 2, 3)
	overhear := func(from routing.ID, d routing.Datagram) {
		n.Observe(&routing.Event{Kind: routing.Overheard, Neighbour: from, Datagram: &d})
	}
	overhear(2, routing.Datagram{Source: far, Serial: 1, Hops: 2})
	near(t, "the level", n.level(far, 2), n.Initial+0.5, 1e-9)

	// The way back from a node that this one has sent the packet to is through this one.
	d := routing.Datagram{Source: far, Serial: 2, Hops: 2}
	n.Observe(&routing.Event{Kind: routing.Forwarded, Neighbour: 3, Datagram: &d})
	overhear(3, d)
	near(t, "the level downstream", n.level(far, 3), n.Floor, 0)
}

// Section 2.3.2. A rate of ln 2 is the factor 0.5 in each period of a second.
func TestEquation12PheromoneDecays(t *testing.T) {
	n := newNode(t, Protocol{Pheromone: Pheromone{Deposit: 14, Initial: 1, DecayPerSecond: math.Ln2}}, 2)
	n.pass(far, 2, 2)
	for _, want := range []float64{4, 2, 1} {
		n.Run(time.Second)
		near(t, "the level", n.level(far, 2), want, 1e-9)
	}
	n.pass(far, 2, 2)
	n.Run(500 * time.Millisecond)
	near(t, "the level half a period after a new deposit", n.level(far, 2), 8/math.Sqrt2, 1e-9)
}

// Section 2.3.2.
func TestADecayedColumnAndALostRowAreRemoved(t *testing.T) {
	n := newNode(t, Protocol{}, 2, 3)
	for _, source := range []routing.ID{8, far} {
		n.pass(source, 2, 2)
		n.pass(source, 3, 2)
	}
	n.Cut(n.router, 2)
	n.Link(n.router, 2)
	for _, dst := range []routing.ID{8, far} {
		if got := n.nextHops(dst); !slices.Equal(got, []routing.ID{3}) {
			t.Errorf("next hops to %d are %v after the loss of 2", dst, got)
		}
	}
	n.Run(12 * time.Second) // 0.501 falls to the floor in 12.4 s
	n.pass(8, 3, 2)
	if n.Run(time.Second); len(n.nextHops(far)) > 0 {
		t.Error("a faded trail is on offer")
	}
	if n.Run(sweepInterval); !slices.Equal(n.columns.Keys(), []routing.ID{8}) {
		t.Errorf("columns %v, want only the one that was renewed", n.columns.Keys())
	}
}

// Section 2.3.3.
func TestPheromoneStopsAtTheCeiling(t *testing.T) {
	n := newNode(t, Protocol{Pheromone: Pheromone{Ceiling: 2}}, 2)
	for range 10 {
		n.pass(far, 2, 2)
	}
	near(t, "the level", n.level(far, 2), 2, 0)
}

// Section 2.4, with amounts of 1 and 3.
func TestEquation13GivesEachLinkItsShare(t *testing.T) {
	for _, c := range []struct{ k, f, want float64 }{
		{0, 1, 3.0 / 4},   // a simple normalisation
		{0, 2, 9.0 / 10},  // accentuates the difference
		{0, 0.5, 0.63397}, // plays it down
		{7, 2, 100.0 / 164},
	} {
		n := newNode(t, Protocol{Pheromone: Pheromone{Deposit: 2, Floor: 1e-9, Threshold: c.k, Sensitivity: c.f}}, 2, 3)
		for _, from := range []routing.ID{2, 3, 3, 3} {
			n.pass(far, from, 2)
		}
		options := []option{{amount: 1}, {amount: 3}}
		n.weigh(options)
		near(t, "the chance", options[1].chance, c.want, 1e-5)
		near(t, "the share of datagrams", n.shares()[3], c.want, 0.025)
	}
}

// Section 2.4.
func TestADatagramDoesNotGoStraightBack(t *testing.T) {
	n := newNode(t, Protocol{}, 2, 3)
	for _, from := range []routing.ID{2, 2, 2, 3} {
		n.pass(far, from, 2)
	}
	n.Observe(&routing.Event{Kind: routing.Received, Neighbour: 2, Datagram: &routing.Datagram{Source: 7, Destination: far, Hops: 2}})
	near(t, "the other link's share", n.shares()[3], 1, 0)
}

// Section 2.2.1.
func TestARevisitIsDroppedOnlyIfAsked(t *testing.T) {
	for drop, want := range map[bool]routing.Verdict{false: routing.Proceed, true: routing.Drop} {
		n := newNode(t, Protocol{DropRevisits: drop})
		if first, again := n.Steer(&routing.Datagram{}), n.Steer(&routing.Datagram{Revisit: true}); first != routing.Proceed || again != want {
			t.Errorf("with DropRevisits %v the verdicts are %v and %v", drop, first, again)
		}
	}
}

// Section 2.5.
func TestAWalkerGoesAnywhereButBackAndIgnoresPheromone(t *testing.T) {
	n := newNode(t, Protocol{}, 2, 3, 4, 5)
	n.pass(8, 3, 2)
	walker := func(number int, steps uint8) request {
		return request{Search: search{Origin: 7, Number: routing.Seq(number), Target: far}, Hops: 1, Steps: steps}
	}
	counts := map[routing.ID]float64{}
	for i := range 900 {
		give(n, 2, routing.KindRequest, walker(i, 3))
		to, bodies := sent[request](n, routing.KindRequest)
		if len(to) != 1 || bodies[0].Steps != 2 || bodies[0].Hops != 2 {
			t.Fatalf("sent %+v to %v", bodies, to)
		}
		counts[to[0]]++
	}
	for id, want := range map[routing.ID]float64{2: 0, 3: 300, 4: 300, 5: 300} {
		near(t, "a neighbour's walkers", counts[id], want, want/6)
	}

	give(n, 2, routing.KindRequest, walker(1000, 0))
	n.Up = n.Up[:1]
	if give(n, 2, routing.KindRequest, walker(1001, 3)); len(n.Sent) > 0 {
		t.Errorf("a walker with no steps left, or nowhere to go, led to %v", n.Sent)
	}
}

// Section 2.6.
func TestANodeOnATrailRepliesInTheNameOfTheDestination(t *testing.T) {
	s := search{Origin: 7, Target: far}
	finder := newNode(t, Protocol{}, 2, 3)
	finder.pass(far, 3, 4)
	give(finder, 2, routing.KindRequest, request{Search: s, Hops: 2, Steps: 3})
	to, replies := sent[reply](finder, routing.KindReply)
	if !slices.Equal(to, []routing.ID{2}) {
		t.Fatalf("replies went to %v", to)
	}

	relay := newNode(t, Protocol{}, 7, 5)
	give(relay, 7, routing.KindRequest, request{Search: s, Steps: 3})
	give(relay, 5, routing.KindReply, replies[0])
	near(t, "the relay's level for the destination", relay.level(far, 5), relay.Initial+1.0/5, 1e-9)
	if to, onward := sent[reply](relay, routing.KindReply); !slices.Equal(to, []routing.ID{7}) || onward[0].Scent.Hops != 5 {
		t.Errorf("the relay sent %+v to %v", onward, to)
	}
}
