package aodv

import (
	"reflect"
	"slices"
	"testing"
	"time"

	"github.com/manet/manet/internal/test/fakehost"
	"github.com/manet/manet/routing"
)

// The node under test, its neighbours, and two nodes further off.
const (
	me routing.ID = iota + 1
	west
	east
	north
	origin
	target
)

// node is one router on a scripted host.
type node struct {
	*router
	h *fakehost.Host
	t fakehost.T
}

func start(t fakehost.T, p Protocol, h *fakehost.Host) node {
	return node{router: fakehost.NewRouter[*router](t, h, p), h: h, t: t}
}

func newNode(t fakehost.T, plain bool) node {
	n := start(t, Protocol{CachedReplies: true}, &fakehost.Host{Self: me, BootNumber: 7, IsPlain: plain})
	for _, id := range []routing.ID{west, east, north} {
		n.h.Link(n, id)
		if plain {
			n.hear(id)
		}
	}
	n.h.Events = nil
	return n
}

// message is a body with the neighbour that it goes to, or zero for all.
type message = fakehost.Sent

func to[T any](id routing.ID, body T) message {
	kinds := map[reflect.Type]routing.Kind{
		reflect.TypeFor[request]():    routing.KindRequest,
		reflect.TypeFor[reply]():      routing.KindReply,
		reflect.TypeFor[routeError](): routing.KindError,
		reflect.TypeFor[hello]():      routing.KindHello,
		reflect.TypeFor[ahead]():      kindAhead,
	}
	return message{To: id, Kind: kinds[reflect.TypeFor[T]()], Body: routing.Encode(&body)}
}

func give[T any](n node, from routing.ID, body T) {
	n.t.Helper()
	m := to(me, body)
	fakehost.Deliver(n.t, n.router, routing.Message{From: from, Origin: from, Kind: m.Kind, Body: m.Body})
}

// expect checks all that the node has sent since the last check.
func (n node) expect(want ...message) {
	n.t.Helper()
	n.h.Expect(n.t, want...)
}

func (n node) expectVia(dst routing.ID, want ...routing.ID) {
	n.t.Helper()
	got := fakehost.NextHops(n.AppendRoutes(nil, dst))
	if !slices.Equal(got, want) || slices.Contains(n.Destinations(), dst) != (len(want) > 0) {
		n.t.Fatalf("next hops to %d are %v, want %v; destinations %v", dst, got, want, n.Destinations())
	}
}

// asking is a request that origin sent two hops ago.
func asking(seq routing.Seq) request {
	return request{Origin: origin, Boot: 1, Seq: seq, Target: target, Hops: 1, TTL: 5}
}

// offering is a reply that gives this node a route of 1+hops links for 6 s.
func offering(seq routing.Seq, hops uint8) reply {
	return reply{Origin: me, Target: target, Seq: seq, Hops: hops, Lifetime: 6000}
}

func losing(seq routing.Seq) routeError {
	return routeError{Lost: []lost{{Target: target, Seq: seq, SeqKnown: true}}}
}

// relay has the node pass a datagram for target from one neighbour to another.
func (n node) relay(from, next routing.ID) {
	d := &routing.Datagram{Source: origin, Destination: target, Here: me, Previous: from}
	n.Observe(&routing.Event{Kind: routing.Received, Neighbour: from, Datagram: d})
	n.Observe(&routing.Event{Kind: routing.Forwarded, Neighbour: next, Datagram: d})
}

// search holds a datagram for target until the node drops it or limit passes,
// and returns the TTL and the time of each request.
func (n node) search(t *testing.T, limit time.Duration) (ttls []int, times []time.Duration) {
	const step = 10 * time.Millisecond
	for end := n.h.Now() + limit; n.h.Now() < end && n.NoRoute(&routing.Datagram{Destination: target}) == routing.Hold; {
		n.h.Run(step)
	}
	for _, s := range n.h.Take() {
		if s.Kind == routing.KindRequest {
			ttls, times = append(ttls, int(fakehost.Decode[request](t, s).TTL)), append(times, s.At/time.Millisecond)
		}
	}
	return ttls, times
}
