package dsr

import (
	"slices"
	"testing"
	"time"

	"github.com/manet/manet/internal/test/fakehost"
	"github.com/manet/manet/routing"
)

// Each test is named for its section of RFC 4728.

func TestSection3_3_1_RelayLearnsBothWays(t *testing.T) {
	n := newNode(t, false)
	path := ids{origin, west, me, east, far, target}
	n.observe(routing.Received, west, me, path...)
	n.observe(routing.Forwarded, east, me, path...)
	n.expectPaths(origin, ids{west, origin})
	n.expectPaths(far, ids{east, far})
	n.expectPaths(target, ids{east, far, target})
}

func TestSection3_4_3_OverhearingShortensAPath(t *testing.T) {
	n := newNode(t, false)
	for range 2 {
		n.observe(routing.Overheard, west, north, origin, west, north, me, east, target)
	}
	n.expect(to(west, reply{Path: ids{origin, west, me, east, target}, Cached: 2}))

	n.observe(routing.Overheard, north, far, 99, north, far)
	n.expectPaths(far, ids{north, far})
	n.expectPaths(99, ids{north, 99})
}

func TestSection3_4_4_RequestSpreadsTheLastError(t *testing.T) {
	n := newNode(t, false)
	give(n, east, routeError{Path: ids{me, east, far}})
	n.NoRoute(&routing.Datagram{Destination: target})
	n.expect(to(0, request{Boot: 7, Number: routing.FirstSeq + 1, Target: target, TTL: 1, Path: ids{me}, Broken: ids{east, far}}))

	n = newNode(t, false)
	n.teach(east, far, target)
	q := asking(1, west)
	q.Broken = ids{target, far}
	give(n, west, q)
	n.expect(relayed(q))
	n.expectPaths(target)
}

func TestSection4_1_CacheForgetsWhatIsNotUsed(t *testing.T) {
	n := newNode(t, false)
	n.teach(east, target)
	n.teach(north, target)
	n.h.Run(defaultLifetime / 2)
	n.observe(routing.Forwarded, east, me, me, east, target)
	n.h.Run(defaultLifetime / 2)
	n.expectPaths(target, ids{east, target})
	n.h.Run(defaultLifetime / 2)
	n.expectPaths(target)
	n.expectPaths(east, ids{east})
}

func TestSection4_6_PlainNodeIgnoresRequestsOverALinkThatFailed(t *testing.T) {
	n := newNode(t, true)
	n.h.Cut(n, west)
	n.h.Link(n, west)
	give(n, west, asking(1, west))
	give(n, east, asking(1, east))
	n.expect(relayed(asking(1, east)))
	n.h.Run(brokenHold)
	give(n, west, asking(2, west))
	n.expect(relayed(asking(2, west)))
}

func TestSection8_1_4_OverheardPathIsLearntOnlyFromANeighbour(t *testing.T) {
	n := newNode(t, false)
	n.observe(routing.Overheard, 99, far, origin, 99, far, target) // no neighbour
	n.expectPaths(target)
	n.observe(routing.Overheard, west, far, origin, west, far, target)
	n.expectPaths(origin, ids{west, origin})
	n.expectPaths(target, ids{west, far, target})
}

func TestSection8_1_5_NoShortcutIsOfferedOverADearLink(t *testing.T) {
	n := newNode(t, false)
	overhear := func(price float64) {
		n.h.States = map[routing.ID]routing.Neighbour{west: {Cost: 1, Price: price}}
		n.h.Run(gratReplyHoldoff)
		n.observe(routing.Overheard, west, north, origin, west, north, me, target)
	}
	overhear(4)
	n.expect()
	overhear(1)
	n.expect(to(west, reply{Path: ids{origin, west, me, target}, Cached: 1}))
}

func TestSection8_1_6_WhatIsUnknownIsSkippedAndNotPassedOn(t *testing.T) {
	n := newNode(t, false)
	q := asking(1, west)
	longer := append(to(me, q).Body, 42)
	longer[0]++ // the length of the array
	for _, m := range []routing.Message{{Kind: 200, Body: []byte{0xff}}, {Kind: routing.KindRequest, Body: longer}} {
		m.From = west
		fakehost.Deliver(t, n.router, m)
	}
	n.expect(relayed(q))
}

func TestSection8_2_1_RequestsBackOff(t *testing.T) {
	for plain, want := range map[bool][]time.Duration{
		false: {0, 30, 530, 1530, 3530, 7530, 11530, 15530},
		true:  {0, 30, 530, 1530, 3530, 7530, 15530, 25530},
	} {
		n := newNode(t, plain)
		for n.h.Now() < 5*time.Minute && n.NoRoute(&routing.Datagram{Source: me, Destination: target}) == routing.Hold {
			n.h.Run(10 * time.Millisecond)
		}
		var times []time.Duration
		for _, s := range n.h.Take() {
			times = append(times, s.At/time.Millisecond)
		}
		if !slices.Equal(times[:len(want)], want) || plain != (len(times) == 2+maxRequestRexmt) {
			t.Errorf("plain %v: requests at %d ms", plain, times)
		}
	}
}

func TestSection8_2_2_RequestIsRelayedOnceInEachLifeOfItsOrigin(t *testing.T) {
	n := newNode(t, false)
	q := asking(1, west)
	give(n, west, q)
	give(n, north, asking(1, north))
	n.expect(relayed(q))
	n.expectPaths(origin, ids{west, origin}, ids{north, origin})

	q.Boot++
	give(n, west, q)
	n.expect(relayed(q))

	give(n, west, request{Number: 2, Target: target, TTL: 1, Path: ids{west}})
	give(n, west, request{Number: 3, Target: target, TTL: 5, Path: ids{origin, me, west}})
	n.expect()
}

func TestSection8_2_2_TargetAnswersSeveralCopies(t *testing.T) {
	for plain, want := range map[bool]int{false: maxAnswers, true: 6} {
		n := newNode(t, plain)
		for i := range routing.ID(6) {
			give(n, west, request{Target: me, TTL: 1, Path: ids{origin, 100 + i, west}})
		}
		if got := len(n.h.Take()); got != want {
			t.Errorf("plain %v: %d replies", plain, got)
		}
	}
}

func TestSection8_2_3_CachedReplyHasNoLoop(t *testing.T) {
	n := newNode(t, false)
	n.teach(west, target)
	give(n, west, asking(1, west))
	n.expect(relayed(asking(1, west)))

	n.teach(east, far, target)
	n.h.Run(time.Second)
	q := asking(2, west)
	give(n, west, q)
	n.expect(to(west, reply{Path: ids{origin, west, me, east, far, target}, Cached: 3, AgeMillis: 1000}))

	q.Number, q.DestinationOnly = 3, true
	give(n, west, q)
	n.expect(relayed(q))
}

func TestSection8_2_6_CachedPartOfAReplyKeepsItsAge(t *testing.T) {
	n := newNode(t, false)
	p := reply{Path: ids{origin, west, me, east, far, target}, Cached: 1, AgeMillis: 1000}
	give(n, east, p)
	n.expect(to(west, p))
	n.expectPaths(target, ids{east, far, target})
	n.h.Run(defaultLifetime - time.Second)
	n.expectPaths(target)
	n.expectPaths(far, ids{east, far})
}

func TestSection8_3_4_BreakIsReportedToTheNodeThatPinnedThePath(t *testing.T) {
	n := newNode(t, false)
	n.teach(east, target)
	n.teach(north, far, target)
	n.h.Cut(n, east)
	for range 2 {
		n.observe(routing.PathBroken, east, me, origin, west, me, east, target)
	}
	n.observe(routing.PathBroken, east, me, me, east, target)
	n.expect(to(west, routeError{Path: ids{origin, west, me, east}}))
	n.expectPaths(target, ids{north, far, target})
}

func TestSection8_3_5_ErrorRemovesTheLinkUntilItIsProvedAgain(t *testing.T) {
	n := newNode(t, false)
	n.teach(east, far, target)
	e := routeError{Path: ids{origin, west, me, east, far, target}}
	give(n, east, e)
	n.expect(to(west, e))
	n.expectPaths(far, ids{east, far})
	if last := n.h.Events[len(n.h.Events)-1]; last.Kind != routing.RouteLost || last.Destination != target || last.Neighbour != east {
		t.Errorf("last event %+v", last)
	}

	n.observe(routing.Forwarded, east, me, e.Path...)
	give(n, east, reply{Path: ids{me, east, far, target}, Cached: 2})
	n.expectPaths(target)
	n.teach(east, far, target)
	n.expectPaths(target, ids{east, far, target})
}

func TestSection8_3_6_OnlyAPlainRelayGivesUpOnADatagram(t *testing.T) {
	for _, c := range []struct {
		plain          bool
		source         routing.ID
		salvages       int
		salvage, seeks bool
	}{
		{plain: true, source: origin, salvages: maxSalvageCount, salvage: true},
		{plain: true, source: origin, salvages: maxSalvageCount + 1},
		{plain: true, source: me, salvages: maxSalvageCount + 1, salvage: true, seeks: true},
		{source: origin, salvages: maxSalvageCount + 1, salvage: true, seeks: true},
	} {
		n, d := newNode(t, c.plain), &routing.Datagram{Source: c.source, Destination: target, Salvages: c.salvages}
		routes := n.Rank(d, []routing.Route{{Destination: target, NextHop: east}})
		held := n.NoRoute(d) == routing.Hold
		if requests := len(n.h.Take()); len(routes) == 1 != c.salvage || held != c.seeks || requests == 1 != c.seeks {
			t.Errorf("%+v: routes %v, held %v, %d requests", c, routes, held, requests)
		}
	}
}
