package aodv

import (
	"reflect"
	"slices"
	"testing"
	"time"

	"github.com/manet/manet/internal/test/fakehost"
	"github.com/manet/manet/routing"
)

// Each test is named for its section of RFC 3561.

func TestSection6_2_RouteGivesWayToFresherOrShorter(t *testing.T) {
	n := newNode(t, false)
	const last = 1<<32 - 1
	give(n, east, offering(last, 3))
	give(n, west, offering(last, 4))
	give(n, west, offering(last-1, 1))
	n.expectVia(target, east)
	give(n, west, offering(last, 2))
	n.expectVia(target, west)
	give(n, north, offering(0, 9))
	n.expectVia(target, north)
}

func TestSection6_2_UseKeepsARouteAlive(t *testing.T) {
	n := newNode(t, false)
	give(n, west, asking(1))
	give(n, east, offering(5, 1))
	for range 3 {
		n.relay(west, east)
		n.h.Run(sensedRouteTimeout / 2)
	}
	n.expectVia(target, east)
	n.expectVia(origin, west)
	n.h.Run(sensedRouteTimeout / 2)
	n.expectVia(target)

	// Whoever still routes through this node may offer the old number back.
	give(n, west, offering(5, 3))
	n.expectVia(target)
}

func TestSection6_3_PlainNodeGivesUpAfterItsRetries(t *testing.T) {
	n := newNode(t, true)
	ttls, times := n.search(t, time.Minute)
	if !slices.Equal(ttls, []int{1, 3, 5, 7, 35, 35, 35}) || !slices.Equal(times, []time.Duration{0, 240, 640, 1200, 1920, 4720, 10320}) {
		t.Errorf("TTLs %v at %d ms", ttls, times)
	}
	if n.h.Now() != 21520*time.Millisecond {
		t.Errorf("gave up at %v", n.h.Now())
	}
}

func TestSection6_4_RingStartsFromTheLastDistance(t *testing.T) {
	n := newNode(t, false)
	give(n, east, offering(5, 2))
	n.h.Cut(n, east)
	ttls, times := n.search(t, 15*time.Second)
	if !slices.Equal(ttls, []int{5, 7, 35, 35, 35, 35, 35, 35}) || !slices.Equal(times, []time.Duration{0, 560, 1280, 1780, 2780, 4780, 8780, 12780}) {
		t.Errorf("TTLs %v at %d ms", ttls, times)
	}
}

func TestSection6_5_RequestIsRelayedOnceWithTheLatestNumber(t *testing.T) {
	n := newNode(t, false)
	give(n, east, offering(5, 1))
	n.h.Cut(n, east)
	q := asking(1)
	give(n, west, q)
	give(n, west, q)
	q.Hops, q.TTL, q.TargetSeq, q.TargetSeqKnown = 2, 4, 6, true
	n.expect(to(0, q))
	n.expectVia(origin, west)

	q.Seq, q.TTL = 2, 1
	give(n, west, q)
	n.expect()
}

func TestSection6_6_1_TargetAnswersWithTheNumberAskedFor(t *testing.T) {
	n := newNode(t, true)
	q := asking(1)
	q.Target, q.TargetSeq, q.TargetSeqKnown = me, 40, true
	give(n, west, q)
	give(n, east, q)
	n.expect(to(west, reply{Origin: origin, Target: me, Seq: 40, Lifetime: 6000}))
}

func TestSection6_6_2_RelayAnswersFromAFreshRouteAndTellsTheTarget(t *testing.T) {
	n := newNode(t, false)
	give(n, east, offering(5, 1))
	n.h.Run(time.Second)
	give(n, west, asking(1))
	n.expect(
		to(west, reply{Origin: origin, Target: target, Seq: 5, Hops: 2, Lifetime: 5000}),
		to(east, reply{Origin: target, Target: origin, Seq: 1, Hops: 2, Lifetime: 5440}),
	)

	fresher, only, behind := asking(2), asking(3), asking(4)
	fresher.TargetSeq, fresher.TargetSeqKnown, only.DestinationOnly = 6, true, true
	give(n, west, fresher)
	give(n, west, only)
	give(n, east, behind)
	if sent := n.h.Take(); len(sent) != 3 || sent[0].To+sent[1].To+sent[2].To != 0 {
		t.Errorf("sent %v, want three requests passed on", sent)
	}
}

func TestSection6_7_RelayPassesOnAReplyThatTaughtItNothing(t *testing.T) {
	n := newNode(t, false)
	give(n, west, asking(1))
	n.h.Take()
	give(n, north, offering(6, 1))
	give(n, east, reply{Origin: origin, Target: target, Seq: 5, Hops: 3, Lifetime: 6000})
	n.expect(to(west, reply{Origin: origin, Target: target, Seq: 6, Hops: 2, Lifetime: 6000, Relays: 1}))
}

func TestSection6_8_FailedReplyBlacklistsTheNeighbour(t *testing.T) {
	n := newNode(t, true)
	q := asking(1)
	q.Target = me
	give(n, west, q)
	n.h.Cut(n, west)
	q.Seq = 2
	give(n, west, q)
	give(n, east, q)
	n.expectVia(origin, east)

	n.h.Run(blacklistTimeout)
	q.Seq = 3
	give(n, west, q)
	n.expectVia(origin, west)
}

func TestSection6_9_Hellos(t *testing.T) {
	n := newNode(t, true)
	give(n, east, hello{Seq: 1, Interval: 3000})
	n.h.Run(time.Second)
	n.expect(to(0, hello{Seq: routing.FirstSeq, Interval: 1000}))

	give(n, west, asking(1))
	n.h.Take()
	n.h.Run(time.Second)
	n.expect() // the request stood in for it

	n.h.Run(3 * time.Second)
	n.expectVia(west)
	n.expectVia(origin)
	n.expectVia(east, east)
	n.h.Run(1500 * time.Millisecond)
	n.expectVia(east)

	sensed := newNode(t, false)
	sensed.h.Run(time.Minute)
	sensed.expect()
}

func TestSection6_11_BreakIsReportedToPrecursors(t *testing.T) {
	for _, c := range []struct {
		name      string
		plain     bool
		repairing []routing.ID
		want      []message
	}{
		{"each is told", false, nil, []message{to(west, losing(6)), to(north, losing(6))}},
		{"plain broadcasts", true, nil, []message{to(0, losing(6))}},
		{"under repair", false, []routing.ID{target}, nil},
	} {
		t.Run(c.name, func(t *testing.T) {
			n := newNode(t, c.plain)
			give(n, east, offering(5, 1))
			n.relay(west, east)
			n.relay(north, east)
			n.h.Cut(n, east, c.repairing...)
			n.expect(c.want...)
			n.expectVia(target)
			want := routing.Event{Kind: routing.RouteLost, Destination: target, Neighbour: east}
			if got := n.h.Events[len(n.h.Events)-1]; !reflect.DeepEqual(got, want) {
				t.Errorf("last event %+v", got)
			}
		})
	}
}

func TestSection6_11_ErrorCountsFromTheNextHopWithALaterNumber(t *testing.T) {
	n := newNode(t, false)
	give(n, east, offering(5, 1))
	n.relay(west, east)
	give(n, north, losing(9))
	give(n, east, losing(5))
	n.expectVia(target, east)
	give(n, east, losing(8))
	n.expectVia(target)
	n.expect(to(west, losing(8)))
}

func TestSection6_11_RelayWithNoRoute(t *testing.T) {
	d := &routing.Datagram{Source: origin, Destination: target, Previous: west}
	unknown := to(west, routeError{Lost: []lost{{Target: target}}})

	n := newNode(t, true)
	if n.NoRoute(d) != routing.Drop {
		t.Error("a plain relay kept the datagram")
	}
	n.expect(unknown)

	n = newNode(t, false)
	for range 2 {
		if n.NoRoute(d) != routing.Hold {
			t.Error("the relay did not hold the datagram")
		}
	}
	n.expect(unknown, to(0, request{Origin: me, Boot: 7, Seq: routing.FirstSeq + 1, Target: target, TTL: 1}))
}

func TestSection6_11_ErrorsAreLimitedInRateAndSize(t *testing.T) {
	n := newNode(t, true)
	for i := range routing.ID(30) {
		n.NoRoute(&routing.Datagram{Destination: 100 + i, Previous: west})
	}
	if sent := len(n.h.Take()); sent != errorRateLimit {
		t.Errorf("%d errors at once", sent)
	}

	n = newNode(t, false)
	n.h.BodyLimit = 100
	give(n, west, asking(1))
	for i := range routing.ID(30) {
		give(n, east, reply{Origin: origin, Target: 1<<31 + i, Seq: 1 << 30, Lifetime: 1000})
	}
	n.h.Take()
	n.h.Cut(n, east)
	named := 0
	for _, s := range n.h.Take() {
		e, err := routing.Decode[routeError](s.Body)
		if named += len(e.Lost); err != nil || len(s.Body) > 100 {
			t.Errorf("error of %d bytes: %v", len(s.Body), err)
		}
	}
	if named != 30 {
		t.Errorf("errors name %d of 30 destinations", named)
	}
}

func TestSection6_13_RestartedOriginIsToldToLeap(t *testing.T) {
	holder := newNode(t, false)
	give(holder, east, asking(50))
	give(holder, west, asking(49)) // overtaken, in the same life
	if sent := holder.h.Take(); len(sent) != 2 || sent[1].Kind != routing.KindRequest {
		t.Fatalf("sent %v", sent)
	}
	reborn := asking(3)
	reborn.Boot = 2
	give(holder, west, reborn)
	told := ahead{Origin: origin, Boot: 2, Seq: 3, Held: 50}
	holder.expect(to(west, told))
	holder.expectVia(origin, east)

	relay := newNode(t, false)
	give(relay, west, reborn)
	relay.h.Take()
	give(relay, east, told)
	give(relay, north, told)
	relay.expect(to(west, told))

	n := newNode(t, false)
	give(n, east, ahead{Origin: me, Boot: 6, Held: 90}) // for an earlier life
	give(n, east, ahead{Origin: me, Boot: 7, Held: 50})
	n.NoRoute(&routing.Datagram{Destination: target})
	n.expect(to(0, request{Origin: me, Boot: 7, Seq: 50 + seqJump + 1, Target: target, TTL: 1}))
}

func TestSection6_13_RestartedNodeWorksAtOnce(t *testing.T) {
	for _, plain := range []bool{false, true} {
		n := newNode(t, plain)
		n.NoRoute(&routing.Datagram{Source: origin, Destination: target, Previous: west})
		errors, told := fakehost.Bodies[routeError](t, n.h.Take(), routing.KindError)
		if len(errors) != 1 || told[0] != west || !slices.Equal(errors[0].Lost, []lost{{Target: target}}) {
			t.Errorf("plain %v: a datagram on a route of its former life raises %v to %v", plain, errors, told)
		}

		q := asking(1)
		give(n, west, q)
		q.Hops, q.TTL = q.Hops+1, q.TTL-1
		n.expect(to(0, q))

		give(n, west, request{Origin: origin, Boot: 1, Seq: 2, Target: me, TargetSeq: 500, TargetSeqKnown: true, Hops: 1, TTL: 5})
		if sent := n.h.Take(); len(sent) != 1 || fakehost.Decode[reply](t, sent[0]).Seq != 500 {
			t.Errorf("plain %v: a request with its old number is answered by %v", plain, sent)
		}
	}
}
