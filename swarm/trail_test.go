package swarm

import (
	"math"
	"slices"
	"testing"
	"time"

	"github.com/manet/manet/internal/test/fakehost"
	"github.com/manet/manet/routing"
	"github.com/manet/manet/transport"
)

func (n node) wantHops(dst routing.ID, want ...routing.ID) {
	n.t.Helper()
	if got := n.nextHops(dst); !slices.Equal(got, want) {
		n.t.Errorf("next hops to %d are %v, want %v", dst, got, want)
	}
}

// hearOf has a neighbour report a fresh trail of its own to far.
func (n node) hearOf(from routing.ID, hops uint8) {
	n.t.Helper()
	give(n, from, routing.KindUpdate, report{Trails: []trail{{Destination: far, Scent: wireScent{Hops: hops}, Busy: true}}})
}

func TestAfterABreakADatagramMayStepSidewaysButNotBack(t *testing.T) {
	n := newNode(t, Protocol{}, 2, 3, 4)
	n.hearOf(2, 2)
	n.hearOf(3, 3) // as far away as this node
	n.hearOf(4, 4)
	near(t, "the shortest trail's share", n.shares()[2], 1, 0)
	n.Cut(n.router, 2)
	n.wantHops(far, 3)
	n.Cut(n.router, 3)
	n.wantHops(far)

	n.Run(hopAge) // a scent this much fresher cannot have come through here
	n.hearOf(4, 4)
	n.wantHops(far, 4)
}

func TestAWayThatHasJustWorkedCountsHoweverLong(t *testing.T) {
	for name, news := range map[string]func(node){
		"a packet": func(n node) { n.pass(far, 3, 20) },
		"a reply": func(n node) {
			give(n, 3, routing.KindReply, reply{Search: search{Origin: self, Target: far}, Scent: wireScent{Hops: 19}, Proven: true})
		},
	} {
		t.Run(name, func(t *testing.T) {
			n := newNode(t, Protocol{}, 2, 3)
			n.hearOf(2, 1)
			n.Cut(n.router, 2)
			news(n)
			n.wantHops(far, 3)
		})
	}
}

func TestWhatErasesATrail(t *testing.T) {
	for name, news := range map[string]func(node){
		"a dead end":       func(n node) { give(n, 2, routing.KindError, deadEnd{far}) },
		"a report of loss": func(n node) { give(n, 2, routing.KindUpdate, report{Lost: []routing.ID{far}}) },
		"a trail that leads here": func(n node) {
			give(n, 2, routing.KindUpdate, report{Trails: []trail{{Destination: far, Via: self, Scent: wireScent{Hops: 2}}}})
		},
		"a datagram that comes round": func(n node) {
			d := routing.Datagram{Source: 7, Destination: far, Serial: 5}
			n.Observe(&routing.Event{Kind: routing.Forwarded, Neighbour: 2, Datagram: &d})
			d.Revisit = true
			n.Observe(&routing.Event{Kind: routing.Received, Neighbour: 4, Datagram: &d})
		},
	} {
		t.Run(name, func(t *testing.T) {
			n := newNode(t, Protocol{}, 2, 3, 4)
			n.hearOf(2, 2)
			n.hearOf(3, 2)
			news(n)
			n.wantHops(far, 3)
		})
	}
}

func TestALinkInDoubtIsTheLastResort(t *testing.T) {
	at := func(x, speed float64) routing.Neighbour {
		return routing.Neighbour{RadialSpeed: speed, Telemetry: transport.Telemetry{
			Position: transport.Vector{X: x}, Velocity: transport.Vector{X: speed}, HasPosition: true, HasVelocity: true, Range: 250,
		}}
	}
	for name, c := range map[string]struct {
		state routing.Neighbour
		doubt bool
	}{
		"overdue":                {routing.Neighbour{Suspect: true}, true},
		"missed a beacon":        {routing.Neighbour{Interval: time.Second, Silence: 1500 * time.Millisecond}, true},
		"about to leave":         {at(240, 20), true},
		"leaving later":          {at(200, 20), false},
		"heard beyond its range": {at(300, 0), false},
	} {
		t.Run(name, func(t *testing.T) {
			n := newNode(t, Protocol{}, 2, 3)
			n.Reading, n.States[2] = at(0, 0).Telemetry, c.state
			n.hearOf(2, 2)
			n.hearOf(3, 3)
			n.pass(2, 3, 2)
			first, second, hops := routing.ID(2), routing.ID(3), uint8(3)
			if c.doubt {
				first, second, hops = 3, 2, 4
			}
			n.wantHops(far, first, second)
			n.wantHops(2, first, second)
			near(t, "the first's share", n.shares()[first], 1, 0)

			n.Cut(n.router, 3)
			if got, ok := n.trailTo(far); !ok || got.Scent.Hops != hops {
				t.Errorf("the only trail is reported as %+v, want %d hops", got, hops)
			}
		})
	}
}

func TestReportsSpreadOneHopFromAFlowAndThenStop(t *testing.T) {
	n := newNode(t, Protocol{}, 2)
	give(n, 2, routing.KindUpdate, report{Trails: []trail{{Destination: 8, Scent: wireScent{Hops: 1}}}})
	n.hearOf(2, 2)
	n.Run(time.Second)
	n.Observe(&routing.Event{Kind: routing.Beaconing})
	want := trail{Destination: far, Via: 2, Scent: wireScent{Hops: 3, AgeMillis: 1000}}
	if _, got := sent[report](n, routing.KindUpdate); len(got) != 1 || !slices.Equal(got[0].Trails, []trail{want}) {
		t.Errorf("reported %+v, want %+v", got, want)
	}

	n.Cut(n.router, 2)
	n.Run(600 * time.Millisecond)
	n.Observe(&routing.Event{Kind: routing.Beaconing})
	if _, got := sent[report](n, routing.KindUpdate); len(got) != 1 || !slices.Equal(got[0].Lost, []routing.ID{far}) {
		t.Errorf("after the break it reported %+v", got)
	}
	if n.Run(time.Minute); len(n.Sent) > 0 || n.timer.Running() {
		t.Errorf("an idle node sent %v", n.Sent)
	}
}

func TestReportsAreSplitToFitTheTransport(t *testing.T) {
	const neighbour = math.MaxUint32
	n := newNode(t, Protocol{Pheromone: Pheromone{DecayPerSecond: 1e-3}}, neighbour)
	n.BodyLimit = 100
	for i := range routing.ID(maxInterests + 5) {
		longest := trail{Destination: neighbour - 1 - i, Scent: wireScent{Hops: maxHops - 1, AgeMillis: 60_000}, Busy: true}
		give(n, neighbour, routing.KindUpdate, report{Trails: []trail{longest}})
	}
	n.report()
	for _, s := range n.Sent {
		if len(s.Body) > n.BodyLimit {
			t.Errorf("a report of %d bytes", len(s.Body))
		}
	}
	_, reports := sent[report](n, routing.KindUpdate)
	total := 0
	for _, r := range reports {
		total += len(r.Trails)
	}
	if total != maxInterests || n.Counts["interests_refused"] != 5 {
		t.Errorf("%d trails reported, and counts %v", total, n.Counts)
	}
}

func TestADestinationRefreshesOnlyATrailThatItDoesNotLay(t *testing.T) {
	for answers, want := range map[bool]int{false: 5, true: 0} {
		n := newNode(t, Protocol{}, 2)
		for range 100 {
			if answers {
				n.Observe(&routing.Event{Kind: routing.Forwarded, Neighbour: 2, Datagram: &routing.Datagram{Source: self, Destination: far}})
			}
			n.Observe(&routing.Event{Kind: routing.Received, Neighbour: 2, Datagram: &routing.Datagram{Source: far, Destination: self, Hops: 3}})
			n.Run(100 * time.Millisecond)
		}
		refreshes := slices.DeleteFunc(n.Take(), func(s fakehost.Sent) bool { return !s.Routed })
		if len(refreshes) != want {
			t.Errorf("answering %v, it sent %d refreshes in 10 s, want %d", answers, len(refreshes), want)
		}
	}
}

func TestASearchWalksAndThenFloodsUnlessToldNotTo(t *testing.T) {
	for _, noFlood := range []bool{false, true} {
		n := newNode(t, Protocol{Walkers: 3, NoFlood: noFlood}, 2, 3, 4, 5)
		n.NoRoute(&routing.Datagram{Destination: far})
		if to, _ := sent[request](n, routing.KindRequest); len(slices.Compact(slices.Sorted(slices.Values(to)))) != 3 || slices.Contains(to, 0) {
			t.Errorf("the first walkers went to %v", to)
		}
		n.Run(100 * time.Millisecond)
		to, second := sent[request](n, routing.KindRequest)
		if flooded := slices.Equal(to, []routing.ID{0}); flooded == noFlood || second[0].Steps < firstSteps {
			t.Errorf("with NoFlood %v the second round was %+v to %v", noFlood, second, to)
		}
	}
}

func TestTheTableIsBounded(t *testing.T) {
	n := newNode(t, Protocol{}, 2)
	for i := range routing.ID(maxColumns + 10) {
		n.pass(2000+i, 2, 2)
	}
	if n.columns.Len() != maxColumns || n.Counts["columns_evicted"] != 10 {
		t.Errorf("%d columns, and counts %v", n.columns.Len(), n.Counts)
	}
}

func TestMessagesThatCannotBeTrueAreRefused(t *testing.T) {
	s := search{Origin: 7, Target: far}
	for name, m := range map[string]routing.Message{
		"no target":        {Kind: routing.KindRequest, Body: routing.Encode(&request{Search: search{Origin: 7}, Hops: 1})},
		"endless walk":     {Kind: routing.KindRequest, Body: routing.Encode(&request{Search: s, Hops: 1, Steps: 255})},
		"false origin":     {Kind: routing.KindRequest, Body: routing.Encode(&request{Search: s})},
		"false target":     {Kind: routing.KindReply, Body: routing.Encode(&reply{Search: s})},
		"too many hops":    {Kind: routing.KindUpdate, Body: routing.Encode(&report{Trails: []trail{{Destination: far, Scent: wireScent{Hops: 200}}}})},
		"too many entries": {Kind: routing.KindUpdate, Body: routing.Encode(&report{Lost: slices.Repeat([]routing.ID{far}, maxInterests+1)})},
		"no destination":   {Kind: routing.KindError, Body: routing.Encode(&deadEnd{})},
		"not MessagePack":  {Kind: routing.KindError, Body: []byte{0xc1}},
	} {
		n := newNode(t, Protocol{}, 2)
		m.From, m.Origin = 2, 2
		if err := n.Receive(m); err == nil || len(n.Sent)+n.columns.Len() > 0 {
			t.Errorf("%s: error %v, sent %v, columns %v", name, err, n.Sent, n.columns.Keys())
		}
	}
}
