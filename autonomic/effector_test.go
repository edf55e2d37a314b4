package autonomic

import (
	"slices"
	"testing"
	"time"

	"github.com/manet/manet/routing"
)

func TestSection42Delete(t *testing.T) {
	b := newBench(t, RLA{})
	b.offerRoutes(relay, spare)
	b.a.update(far, []ID{relay, witness}, 3, detourLife)
	b.audit(relay, self, sawNone)
	if stored, _ := b.a.stored.Get(far); len(stored) > 0 {
		t.Errorf("%+v outlived the deletion", stored)
	}
	b.Run(59 * time.Second)
	b.wantHops(spare)
	b.Run(2 * time.Second)
	b.wantHops(relay, spare)
}

func TestSection42SuspendKindA(t *testing.T) {
	b := newBench(t, RLA{Suspension: 10 * time.Second})
	b.offerRoutes(relay, spare)
	b.audit(relay, self, sawHalf)
	b.Run(9 * time.Second)
	b.wantHops(spare)
	b.Run(2 * time.Second)
	b.wantHops(relay, spare)
	equal(t, "retrials", b.Counts["retrials"], 1)
}

func TestSection42SuspendKindB(t *testing.T) {
	b := newBench(t, RLA{})
	b.audit(relay, self, sawHalf)
	b.wantHops(relay)
	equal(t, "only_route", b.Counts["only_route"], 1)
	// In use for want of another, it can clear its name before its time is up.
	b.audit(relay, self, sawAll)
	equal(t, "avoided at the margin", b.opinion(relay).Avoid, true)
	b.audit(relay, self, sawAll)
	b.audit(relay, self, sawAll)
	equal(t, "reinstated", b.Counts["reinstated"], 1)
}

// A break in use goes to the alternate decision module (section 4.4, case 1).
func TestSection42SuspendKindC(t *testing.T) {
	for _, event := range []routing.EventKind{routing.NeighbourDown, routing.RouteLost} {
		b := newBench(t, RLA{})
		b.audit(relay, self, sawAll)
		b.observe(event, relay, nil)
		b.offerRoutes()
		b.wantHops()
		equal(t, "score", b.opinion(relay).Score, 1)

		b.offerRoutes(relay)
		b.audit(relay, self, sawAll)
		b.offerRoutes()
		b.wantHops(relay)
	}
}

func TestSection42UpdateReplacesAWay(t *testing.T) {
	b := newBench(t, RLA{})
	b.offerRoutes()
	for _, path := range [][]ID{{relay, 20}, {spare, 21}, {relay, 22}} {
		b.a.update(far, path, 3, detourLife)
	}
	stored, _ := b.a.stored.Get(far)
	if routes := b.a.Rank(b.datagram(self), nil); len(stored) != 2 || !slices.Equal(routes[0].Path, []ID{relay, 22}) {
		t.Errorf("ways %+v give %+v", stored, routes)
	}
}

func TestSection5LostRouteIsRestored(t *testing.T) {
	b := newBench(t, RLA{})
	b.offerRoutes(relay, spare)
	b.audit(spare, self, sawAll)
	b.Cut(b.a, relay)
	b.offerRoutes()
	b.wantHops(spare)
	equal(t, "restored", b.Counts["restored"], 1)

	looped := b.datagram(upstream)
	looped.Revisit = true
	equal(t, "routes for a datagram in a loop", len(b.a.Rank(looped, nil)), 0)
	b.Run(provenLife)
	b.wantHops()
}

func TestSection44UnreachableDestinationIsDeleted(t *testing.T) {
	b := newBench(t, RLA{})
	b.audit(relay, self, sawAll)
	b.offerRoutes()
	hear(b, routing.KindError, deadEnd{far}, spare)
	b.wantHops(relay)
	hear(b, routing.KindError, deadEnd{far}, witness, relay)
	b.wantHops()
}

func TestSection44DeadEndIsReportedOnce(t *testing.T) {
	for _, event := range []routing.EventKind{routing.Received, routing.PathBroken} {
		b := newBench(t, RLA{})
		b.offerRoutes()
		for range 2 {
			d := b.datagram(upstream)
			d.Path, d.At = []ID{upstream, self}, 1
			b.observe(event, upstream, d)
		}
		if _, to := take[deadEnd](b, routing.KindError); !slices.Equal(to, []ID{upstream}) {
			t.Errorf("event %d told %v", event, to)
		}
	}
}

func TestAvoidedNodeIsStillADestination(t *testing.T) {
	b := newBench(t, RLA{})
	b.audit(relay, self, sawNone)
	routes := b.a.Rank(&routing.Datagram{Destination: relay}, []routing.Route{{NextHop: relay}, {NextHop: spare}})
	equal(t, "next hop", routes[0].NextHop, relay)
}

func TestPinnedPathIntoAnAvoidedRelayIsLeft(t *testing.T) {
	b := newBench(t, RLA{})
	b.audit(relay, self, sawNone)
	d := b.datagram(upstream)
	d.Pin([]ID{relay, far})
	b.a.Steer(d)
	equal(t, "pinned with no other route", len(d.Ahead()), 2)
	b.offerRoutes(spare)
	b.a.Steer(d)
	equal(t, "pinned with another", len(d.Ahead()), 0)
}

func TestLaterStrategyCannotBringBackAnAvoidedRelay(t *testing.T) {
	b := newBench(t, RLA{})
	b.audit(relay, self, sawNone)
	if i, ok := b.a.Pick(b.datagram(self), []routing.Route{{NextHop: relay}, {NextHop: spare}}); !ok || i != 1 {
		t.Errorf("picked %d, %v", i, ok)
	}
	if _, ok := b.a.Pick(b.datagram(self), []routing.Route{{NextHop: upstream}, {NextHop: spare}}); ok {
		t.Error("it chose between two sound routes")
	}
}

func TestSearchWidensAndThenLetsDatagramsGo(t *testing.T) {
	b := newBench(t, RLA{})
	b.a.traits.Proactive = true
	b.audit(relay, self, sawNone)
	equal(t, "first verdict", b.a.Steer(b.datagram(self)), routing.Hold)
	for range 30 {
		b.Run(50 * time.Millisecond)
		b.a.Steer(b.datagram(self))
	}
	equal(t, "last verdict", b.a.Steer(b.datagram(self)), routing.Proceed)
	requests, _ := take[request](b, routing.KindRequest)
	if !slices.EqualFunc(requests, rings[:], func(r request, ttl uint8) bool { return r.TTL == ttl && r.Avoid == relay }) {
		t.Errorf("requests = %+v", requests)
	}
}

func TestShortestSoundOfferIsTaken(t *testing.T) {
	b := newBench(t, RLA{})
	hear(b, routing.KindReply, offer{Destination: far, Hops: 1}, upstream) // unasked
	b.audit(relay, self, sawNone)
	b.a.Steer(b.datagram(self))
	hear(b, routing.KindReply, offer{Destination: far, Hops: 2, Onward: []ID{relay, far}}, spare)
	hear(b, routing.KindReply, offer{Destination: far, Hops: 2, Onward: []ID{self, far}}, spare)
	b.wantHops(relay)
	for _, c := range []struct {
		from, want ID
		hops       uint8
	}{{spare, spare, 3}, {upstream, spare, 3}, {upstream, upstream, 2}} {
		hear(b, routing.KindReply, offer{Destination: far, Hops: c.hops}, c.from)
		b.wantHops(c.want)
	}
	equal(t, "wakes", len(b.Woken), 2)
}

func TestRequestIsMetOnlyByARouteThatCannotLeadBack(t *testing.T) {
	for _, c := range []struct {
		name           string
		avoid          ID
		hops, ttl      uint8
		offers, copies int
	}{
		{"as near as the asker", witness, 3, 2, 1, 0},
		{"further", witness, 2, 2, 0, 1},
		{"further, at the ring's edge", witness, 2, 1, 0, 0},
		{"through the bad relay", relay, 3, 2, 0, 1},
		{"at the bad relay", self, 3, 2, 0, 0},
	} {
		b := newBench(t, RLA{})
		for range 2 {
			hear(b, routing.KindRequest, request{TTL: c.ttl, Destination: far, Avoid: c.avoid, Hops: c.hops, Path: []ID{upstream}}, upstream)
		}
		offers, _ := take[offer](b, routing.KindReply)
		copies, _ := take[request](b, routing.KindRequest)
		equal(t, c.name, [2]int{len(offers), len(copies)}, [2]int{c.offers, c.copies})
	}
}
