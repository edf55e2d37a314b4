package swarm

import (
	"testing"

	"github.com/manet/manet/internal/test/fakehost"
	"github.com/manet/manet/routing"
	"github.com/manet/manet/transport"
)

// The node under test, and a destination that is no neighbour of it.
const self, far routing.ID = 1, 9

// scripted adds what a colony needs to the scripted host.
type scripted struct {
	*fakehost.Host
	own    transport.Telemetry
	states map[routing.ID]routing.Neighbour // of neighbours that are not perfect
	base   []routing.Route
	routed []routing.ID // the destinations given to SendTo
}

func newHost(neighbours ...routing.ID) *scripted {
	return &scripted{Host: &fakehost.Host{Self: self, Up: neighbours}, states: map[routing.ID]routing.Neighbour{}}
}

func (h *scripted) Neighbour(id routing.ID) (routing.Neighbour, bool) {
	n, up := h.Host.Neighbour(id)
	if state, ok := h.states[id]; ok {
		n = state
	}
	return n, up
}

func (h *scripted) AppendNeighbours(list []routing.Neighbour) []routing.Neighbour {
	for _, id := range h.Up {
		n, _ := h.Neighbour(id)
		list = append(list, n)
	}
	return list
}

func (h *scripted) AppendRoutes(routes []routing.Route, _ routing.ID) []routing.Route {
	return append(routes, h.base...)
}

func (h *scripted) Telemetry() transport.Telemetry                  { return h.own }
func (h *scripted) Avoided(routing.ID) bool                         { return false }
func (h *scripted) SendTo(dst routing.ID, _ routing.Kind, _ []byte) { h.routed = append(h.routed, dst) }

// node is a router on a scripted host.
type node struct {
	*router
	*scripted
	t testing.TB
}

func newNode(t testing.TB, p Protocol, neighbours ...routing.ID) node {
	t.Helper()
	h := newHost(neighbours...)
	r, err := p.NewRouter(h)
	if err != nil {
		t.Fatal(err)
	}
	return node{r.(*router), h, t}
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
	if err := n.Receive(routing.Message{Kind: kind, Body: routing.Encode(&body), From: from, Origin: from}); err != nil {
		n.t.Fatal(err)
	}
}

// sent decodes the messages of one kind that the node has sent since the last call.
func sent[T any](n node, kind routing.Kind) (to []routing.ID, bodies []T) {
	n.t.Helper()
	for _, s := range n.Take() {
		if s.Kind == kind {
			body, err := routing.Decode[T](s.Body)
			if err != nil {
				n.t.Fatal(err)
			}
			to, bodies = append(to, s.To), append(bodies, body)
		}
	}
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
func (n node) nextHops(dst routing.ID) (list []routing.ID) {
	for _, r := range n.router.AppendRoutes(nil, dst) {
		list = append(list, r.NextHop)
	}
	return list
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
