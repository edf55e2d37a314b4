package dsr

import (
	"reflect"
	"slices"
	"testing"

	"github.com/manet/manet/internal/test/fakehost"
	"github.com/manet/manet/routing"
)

// The node under test, its neighbours, and nodes further off.
const (
	me routing.ID = iota + 1
	west
	east
	north
	origin
	far
	target
)

type ids = []routing.ID

// node is one router on a scripted host.
type node struct {
	*router
	h *fakehost.Host
	t testing.TB
}

func newNode(t testing.TB, plain bool) node {
	h := &fakehost.Host{Self: me, BootNumber: 7, IsPlain: plain}
	r := fakehost.NewRouter[*router](t, h, Protocol{CachedReplies: true})
	for _, id := range (ids{west, east, north}) {
		h.Link(r, id)
	}
	h.Events = nil
	return node{router: r, h: h, t: t}
}

// message is a body with the neighbour that it goes to, or zero for all.
type message = fakehost.Sent

func to[T any](id routing.ID, body T) message {
	kinds := map[reflect.Type]routing.Kind{
		reflect.TypeFor[request]():    routing.KindRequest,
		reflect.TypeFor[reply]():      routing.KindReply,
		reflect.TypeFor[routeError](): routing.KindError,
	}
	return message{To: id, Kind: kinds[reflect.TypeFor[T]()], Body: routing.Encode(&body)}
}

func give[T any](n node, from routing.ID, body T) {
	n.t.Helper()
	m := to(me, body)
	fakehost.Deliver(n.t, n.router, routing.Message{From: from, Origin: from, Kind: m.Kind, Body: m.Body})
}

// teach answers a request of the node's with the given path.
func (n node) teach(path ...routing.ID) {
	n.t.Helper()
	give(n, path[0], reply{Path: append(ids{me}, path...)})
}

// observe raises an event about a datagram that is at here on the given path.
func (n node) observe(kind routing.EventKind, neighbour, here routing.ID, path ...routing.ID) {
	d := &routing.Datagram{Source: path[0], Destination: path[len(path)-1], Here: here, Path: path, At: slices.Index(path, here)}
	n.Observe(&routing.Event{Kind: kind, Neighbour: neighbour, Datagram: d})
}

// expect checks all that the node has sent since the last check.
func (n node) expect(want ...message) {
	n.t.Helper()
	n.h.Expect(n.t, want...)
}

func (n node) expectPaths(dst routing.ID, want ...ids) {
	n.t.Helper()
	var got []ids
	for _, r := range n.AppendRoutes(nil, dst) {
		if r.NextHop != r.Path[0] || r.Hops != len(r.Path) {
			n.t.Fatalf("route %+v", r)
		}
		got = append(got, r.Path)
	}
	if !reflect.DeepEqual(got, want) || slices.Contains(n.Destinations(), dst) != (len(want) > 0) {
		n.t.Fatalf("paths to %d are %v, want %v; destinations %v", dst, got, want, n.Destinations())
	}
}

// asking is a request of origin's that has come through the given neighbour.
func asking(number routing.Seq, through routing.ID) request {
	return request{Boot: 1, Number: number, Target: target, TTL: 5, Path: ids{origin, through}}
}

func relayed(q request) message {
	q.TTL, q.Path = q.TTL-1, append(q.Path, me)
	return to(0, q)
}
