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

type failer interface {
	Helper()
	Fatalf(format string, args ...any)
}

// node is one router on a scripted host.
type node struct {
	*router
	h *fakehost.Host
	t failer
}

func start(t failer, p Protocol, h *fakehost.Host) node {
	r, err := p.NewRouter(h)
	if err != nil {
		t.Fatalf("NewRouter: %v", err)
	}
	return node{router: r.(*router), h: h, t: t}
}

func newNode(t failer, plain bool) node {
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
type message struct {
	to   routing.ID
	kind routing.Kind
	body []byte
}

func to[T any](id routing.ID, body T) message {
	kinds := map[reflect.Type]routing.Kind{
		reflect.TypeFor[request]():    routing.KindRequest,
		reflect.TypeFor[reply]():      routing.KindReply,
		reflect.TypeFor[routeError](): routing.KindError,
		reflect.TypeFor[hello]():      routing.KindHello,
		reflect.TypeFor[ahead]():      kindAhead,
	}
	return message{id, kinds[reflect.TypeFor[T]()], routing.Encode(&body)}
}

func give[T any](n node, from routing.ID, body T) {
	n.t.Helper()
	m := to(me, body)
	if err := n.Receive(routing.Message{From: from, Origin: from, Kind: m.kind, Body: m.body}); err != nil {
		n.t.Fatalf("%+v: %v", body, err)
	}
}

// expect checks all that the node has sent since the last check.
func (n node) expect(want ...message) {
	n.t.Helper()
	var got []message
	for _, s := range n.h.Take() {
		got = append(got, message{s.To, s.Kind, s.Body})
	}
	if !reflect.DeepEqual(got, want) {
		n.t.Fatalf("sent %x\nwant %x", got, want)
	}
}

func (n node) expectVia(dst routing.ID, want ...routing.ID) {
	n.t.Helper()
	var got []routing.ID
	for _, r := range n.AppendRoutes(nil, dst) {
		got = append(got, r.NextHop)
	}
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
			q, err := routing.Decode[request](s.Body)
			if err != nil {
				t.Fatal(err)
			}
			ttls, times = append(ttls, int(q.TTL)), append(times, s.At/time.Millisecond)
		}
	}
	return ttls, times
}
