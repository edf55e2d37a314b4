package aodv

import (
	"strings"
	"testing"
	"time"

	"github.com/manet/manet/internal/test/fakehost"
	"github.com/manet/manet/routing"
)

func TestBadSettingIsNamed(t *testing.T) {
	for name, p := range map[string]Protocol{
		"ActiveRouteTimeout": {ActiveRouteTimeout: -1},
		"MaxBackoff":         {MaxBackoff: 10},
		"NetDiameter":        {NetDiameter: 64},
	} {
		if _, err := p.NewRouter(new(fakehost.Host)); err == nil || !strings.Contains(err.Error(), name) {
			t.Errorf("%s: %v", name, err)
		}
	}
}

func TestByDefaultOnlyTheDestinationMayAnswer(t *testing.T) {
	n := start(t, Protocol{}, &fakehost.Host{Self: me})
	n.NoRoute(&routing.Datagram{Destination: target})
	n.expect(to(0, request{Origin: me, Seq: routing.FirstSeq + 1, Target: target, TTL: 3, DestinationOnly: true}))
}

func TestEqualRouteWaitsInReserve(t *testing.T) {
	n := newNode(t, false)
	give(n, east, offering(5, 1))
	give(n, north, offering(5, 1))
	n.relay(west, east)
	n.expectVia(target, east, north)
	n.h.Cut(n, east)
	n.expectVia(target, north)
	n.expect()
	var via []routing.ID
	for _, e := range n.h.Events {
		if e.Destination == target && e.Kind == routing.RouteChanged {
			via = append(via, e.Neighbour)
		}
	}
	if len(via) != 2 || via[0] != east || via[1] != north {
		t.Errorf("route changed to %v", via)
	}
}

func TestRequestWaitsForTheCopyThatKeepsABusyRoute(t *testing.T) {
	n := newNode(t, false)
	give(n, east, offering(5, 1))
	n.relay(west, east)
	q := request{Origin: target, Seq: 6, Target: 99, Hops: 1, TTL: 5}
	give(n, north, q)
	n.expect()
	give(n, east, q)
	n.h.Run(deferTime)
	n.expectVia(target, east, north)

	q.Seq++
	give(n, north, q)
	n.h.Run(deferTime)
	n.expectVia(target, north)
	if sent := n.h.Take(); len(sent) != 2 {
		t.Errorf("two requests were passed on as %v", sent)
	}
}

func TestNeighbourComesBeforeTheTable(t *testing.T) {
	n := newNode(t, false)
	give(n, east, offering(5, 1))
	n.h.Link(n, target)
	n.expectVia(target, target, east)
	n.h.Cut(n, target)
	n.expectVia(target, east)
}

func TestDatagramThatKeepsReturningCutsItsRoute(t *testing.T) {
	n := newNode(t, false)
	give(n, east, offering(5, 1))
	d := &routing.Datagram{Destination: target, Previous: west, Revisit: true, Hops: 4}
	n.Observe(&routing.Event{Kind: routing.Forwarded, Neighbour: east, Datagram: d})
	n.expectVia(target, east)
	d.Hops = loopHops
	n.Observe(&routing.Event{Kind: routing.Forwarded, Neighbour: east, Datagram: d})
	n.expectVia(target)
}

func TestInvalidMessagesAreRefused(t *testing.T) {
	n := newNode(t, false)
	for _, m := range []message{
		to(me, request{Target: target, TTL: 1}),
		to(me, request{Origin: origin, Target: target}),
		to(me, request{Origin: origin, Target: target, Hops: 255, TTL: 2}),
		to(me, reply{Origin: me, Target: target, Hops: 255, Lifetime: 1}),
		to(me, reply{Origin: me, Lifetime: 1}),
		to(me, routeError{}),
		to(me, hello{}),
		to(me, ahead{}),
		{Kind: routing.KindReply, Body: []byte{0x93, 1}},
	} {
		if n.Receive(routing.Message{From: west, Kind: m.Kind, Body: m.Body}) == nil {
			t.Errorf("accepted %v", m)
		}
	}
	give(n, 99, offering(5, 1)) // not a neighbour
	n.expect()
	n.expectVia(target)
}

func TestTablesStayBounded(t *testing.T) {
	n := newNode(t, true)
	for i := range routing.ID(maxRoutes + 100) {
		give(n, 100+i%(maxNeighbours+10), request{Origin: 10000 + i, Target: target, TTL: 1})
		n.NoRoute(&routing.Datagram{Destination: 20000 + i%300})
	}
	if n.neighbours.Len() != maxNeighbours || n.routes.Len() != maxRoutes || n.floods.Len() != maxFloods {
		t.Errorf("%d links, %d routes, %d floods", n.neighbours.Len(), n.routes.Len(), n.floods.Len())
	}
	for _, name := range []string{"links_evicted", "routes_evicted", "floods_evicted", "searches_refused"} {
		if n.h.Counts[name] == 0 {
			t.Errorf("%s is not counted", name)
		}
	}
}

// FuzzReceive gives a router three messages. Whatever they are, it must send
// only what another router would accept, and route only through neighbours.
func FuzzReceive(f *testing.F) {
	seeds := []message{
		to(me, asking(1)), to(me, asking(1<<31+2)), to(me, offering(5, 1)), to(me, losing(6)),
		to(me, hello{Seq: 1, Interval: 1000}), to(me, ahead{Origin: origin, Boot: 1, Seq: 1, Held: 9}),
		to(me, reply{Origin: origin, Target: target, Seq: 5, Hops: maxHops - 1, Lifetime: 1}),
	}
	for i, a := range seeds {
		b, c := seeds[(i+1)%len(seeds)], seeds[(i+6)%len(seeds)]
		f.Add(i%2 == 1, byte(a.Kind), a.Body, byte(b.Kind), b.Body, byte(c.Kind), c.Body)
	}
	f.Fuzz(func(t *testing.T, plain bool, k1 byte, b1 []byte, k2 byte, b2 []byte, k3 byte, b3 []byte) {
		n, peer := newNode(t, plain), newNode(t, plain)
		for _, m := range []message{{To: west, Kind: routing.Kind(k1), Body: b1}, {To: east, Kind: routing.Kind(k2), Body: b2}, {To: east, Kind: routing.Kind(k3), Body: b3}} {
			_ = n.Receive(routing.Message{From: m.To, Kind: m.Kind, Body: m.Body})
			n.h.Cut(n, west)
		}
		n.NoRoute(&routing.Datagram{Destination: target, Previous: east})
		n.h.Run(time.Second)
		for _, dst := range n.Destinations() {
			for _, r := range n.AppendRoutes(nil, dst) {
				if dst == me || dst == 0 || !n.adjacent(r.NextHop) {
					t.Errorf("route %+v", r)
				}
			}
		}
		for _, s := range n.h.Take() {
			if err := peer.Receive(routing.Message{From: west, Kind: s.Kind, Body: s.Body}); err != nil {
				t.Errorf("sent %v: %v", s, err)
			}
		}
	})
}

func BenchmarkAppendRoutes(b *testing.B) {
	n := newNode(b, false)
	give(n, east, offering(5, 1))
	routes := make([]routing.Route, 0, 4)
	b.ReportAllocs()
	for b.Loop() {
		routes = n.AppendRoutes(routes[:0], target)
	}
}
