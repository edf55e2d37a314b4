package aodv

import (
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"pgregory.net/rapid"

	"github.com/manet/manet/internal/test/fakehost"
	"github.com/manet/manet/routing"
)

// world is a few routers on a network harsher than any link layer: it holds
// messages for as long as it likes, and reorders, repeats and loses them. Each
// end of a link learns of a change in its own time.
type world struct {
	t      *rapid.T
	rand   *rand.Rand
	plain  bool
	nodes  []node // node i has ID i+1
	flying []flight
}

type flight struct {
	to routing.ID
	routing.Message
}

func (w *world) pick() node { return w.nodes[w.rand.IntN(len(w.nodes))] }

// boot starts a node afresh. Its neighbours see that it has restarted, and take
// nothing more from its former life, but what they learnt from that life stays.
func (w *world) boot(id routing.ID) {
	w.nodes[id-1] = start(w.t, Protocol{CachedReplies: w.rand.IntN(4) > 0}, &fakehost.Host{Self: id, BootNumber: w.rand.Uint32(), IsPlain: w.plain})
	w.flying = slices.DeleteFunc(w.flying, func(f flight) bool { return f.From == id })
	for _, n := range w.nodes {
		if n.h != nil {
			n.h.Cut(n, id)
		}
	}
}

func (w *world) step() {
	a, b := w.pick(), w.pick()
	// Two destinations are enough, and make searches meet.
	d := &routing.Datagram{Destination: routing.ID(1 + w.rand.IntN(2))}
	switch roll := w.rand.IntN(100); {
	case roll < 70:
		w.deliver()
	case roll < 82 && a.self != d.Destination:
		if routes := a.AppendRoutes(nil, d.Destination); len(routes) == 0 {
			a.NoRoute(d)
		} else {
			a.Observe(&routing.Event{Kind: routing.Forwarded, Neighbour: routes[0].NextHop, Datagram: d})
		}
	case roll < 90 && a.self != b.self && len(a.h.Up) < 2:
		a.h.Link(a, b.self)
		b.h.Link(b, a.self)
	case roll >= 90 && roll < 95:
		a.h.Cut(a, b.self)
	case roll >= 95 && roll < 99:
		a.h.Run(time.Duration(w.rand.IntN(12000)) * time.Millisecond)
	case roll == 99:
		w.boot(a.self)
	}
	for _, n := range w.nodes {
		for _, s := range n.h.Take() {
			for _, id := range n.h.Up {
				if s.To == 0 || s.To == id {
					w.flying = append(w.flying, flight{id, routing.Message{From: n.self, Kind: s.Kind, Body: s.Body}})
				}
			}
		}
	}
}

func (w *world) deliver() {
	if len(w.flying) == 0 {
		return
	}
	i := w.rand.IntN(len(w.flying))
	f := w.flying[i]
	if w.rand.IntN(10) > 0 {
		w.flying = slices.Delete(w.flying, i, i+1)
	}
	if n := w.nodes[f.to-1]; w.rand.IntN(10) > 0 && slices.Contains(n.h.Up, f.From) {
		if err := n.Receive(f.Message); err != nil {
			w.t.Fatalf("node %d refused %x: %v", f.to, f.Body, err)
		}
	}
}

// loopFrom follows every next hop towards dst, and returns a walk that comes
// back on itself, or nil.
func loopFrom(routes func(at, dst routing.ID) []routing.Route, walk []routing.ID, dst routing.ID) []routing.ID {
	for _, r := range routes(walk[len(walk)-1], dst) {
		longer := append(walk, r.NextHop)
		if slices.Contains(walk, r.NextHop) {
			return longer
		}
		if loop := loopFrom(routes, longer, dst); loop != nil {
			return loop
		}
	}
	return nil
}

func TestTablesNeverHoldALoop(t *testing.T) {
	steps := 1500
	if testing.Short() {
		steps = 150
	}
	rapid.Check(t, func(t *rapid.T) {
		w := &world{
			t:     t,
			rand:  rand.New(rand.NewPCG(rapid.Uint64().Draw(t, "seed"), 0)),
			plain: rapid.Bool().Draw(t, "plain"),
			nodes: make([]node, rapid.IntRange(4, 6).Draw(t, "nodes")),
		}
		for i := range w.nodes {
			w.boot(routing.ID(i + 1))
		}
		routes := func(at, dst routing.ID) []routing.Route { return w.nodes[at-1].AppendRoutes(nil, dst) }
		walk := make([]routing.ID, 1, 8)
		for step := range steps {
			w.step()
			for _, n := range w.nodes {
				for dst := range routing.ID(2) {
					walk[0] = n.self
					if loop := loopFrom(routes, walk, dst+1); loop != nil {
						t.Fatalf("step %d: the way to %d runs %v", step, dst+1, loop)
					}
				}
			}
		}
	})
}
