package swarm

import (
	"testing"

	"github.com/manet/manet/internal/test/fakehost"
	"github.com/manet/manet/routing"
)

// The node under test, and a destination that is no neighbour of it.
const self, far routing.ID = 1, 9

func newHost(neighbours ...routing.ID) *fakehost.Host {
	return &fakehost.Host{Self: self, Up: neighbours, States: map[routing.ID]routing.Neighbour{}}
}

// node is a router on a scripted host.
type node struct {
	*router
	*fakehost.Host
	t testing.TB
}

func newNode(t testing.TB, p Protocol, neighbours ...routing.ID) node {
	t.Helper()
	h := newHost(neighbours...)
	return node{fakehost.NewRouter[*router](t, h, p), h, t}
}

// pass has a datagram of source, bound for some other node, come from a neighbour.
func pass(a routing.Agent, source, from routing.ID, hops int) {
	d := &routing.Datagram{Source: source, Destination: 1000, Previous: from, Hops: hops}
	a.Observe(&routing.Event{Kind: routing.Received, Neighbour: from, Datagram: d})
}

func (n node) pass(source, from routing.ID, hops int) { pass(n.router, source, from, hops) }

// give hands the node a message, which must be well formed.
func give[T any](n node, from routing.ID, kind routing.Kind, body T) {
	n.t.Helper()
	fakehost.Deliver(n.t, n.router, routing.Message{Kind: kind, Body: routing.Encode(&body), From: from, Origin: from})
}

// sent decodes the messages of one kind that the node has sent since the last call.
func sent[T any](n node, kind routing.Kind) (to []routing.ID, bodies []T) {
	n.t.Helper()
	bodies, to = fakehost.Bodies[T](n.t, n.Take(), kind)
	return to, bodies
}

// level is the pheromone of dst on the link to a neighbour.
func (n node) level(dst, neighbour routing.ID) float64 {
	if e, ok := n.find(dst, neighbour); ok {
		return n.amount(e)
	}
	return n.Floor
}

// nextHops lists the neighbours that the router offers for dst, in order.
func (n node) nextHops(dst routing.ID) []routing.ID {
	return fakehost.NextHops(n.router.AppendRoutes(nil, dst))
}

// shares routes many datagrams to far, and returns each next hop's share.
func shares(a routing.Agent, d routing.Datagram, offered []routing.Route) map[routing.ID]float64 {
	const draws = 4000
	counts := map[routing.ID]float64{}
	d.Destination = far
	for range draws {
		if routes := a.Rank(&d, append([]routing.Route(nil), offered...)); len(routes) > 0 {
			i, _ := a.Pick(&d, routes)
			counts[routes[i].NextHop]++
		}
	}
	for id := range counts {
		counts[id] /= draws
	}
	return counts
}

func (n node) shares() map[routing.ID]float64 {
	return shares(n.router, routing.Datagram{}, n.router.AppendRoutes(nil, far))
}
