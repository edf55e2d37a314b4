package gradient

import (
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"pgregory.net/rapid"

	"github.com/manet/manet/internal/test/fakehost"
	"github.com/manet/manet/internal/test/seeded"
	"github.com/manet/manet/routing"
)

// world is a few routers whose links change price and are cut, each end in its own time,
// and whose messages are lost, repeated and reordered. None restarts.
type world struct {
	t      fakehost.T
	rand   *rand.Rand
	loss   float64
	nodes  []node // node i has ID i+1
	flying []flight
}

type flight struct {
	to routing.ID
	at time.Duration
	routing.Message
}

const (
	// targets is how many nodes are sent to. Two make searches meet.
	targets = 2
	// longestFlight bounds how late a message may arrive.
	longestFlight = time.Second
)

func (w *world) pick() node { return w.nodes[w.rand.IntN(len(w.nodes))] }

func (w *world) price() float64 { return 1 + w.rand.Float64()*float64(int(1)<<w.rand.IntN(5)-1) }

func (w *world) step() {
	a, b := w.pick(), w.pick()
	switch roll := w.rand.IntN(100); {
	case roll < 50:
		w.deliver()
	case roll < 70:
		a.Observe(&routing.Event{Kind: routing.Beaconing})
	case roll < 78:
		w.send(a, routing.ID(1+w.rand.IntN(targets)))
	case roll < 84 && a != b && (len(a.h.Up) < 3 || slices.Contains(a.h.Up, b.id)):
		a.link(b.id, w.price())
		b.link(a.id, w.price())
	case roll >= 84 && roll < 90:
		a.h.Cut(a, b.id)
	case roll >= 90:
		d := time.Duration(w.rand.IntN(10<<w.rand.IntN(9))) * time.Millisecond
		for _, n := range w.nodes {
			n.h.Run(d)
		}
	}
	for _, n := range w.nodes {
		for _, s := range n.h.Take() {
			for _, id := range n.h.Up {
				if (s.To == 0 || s.To == id) && w.rand.Float64() >= w.loss {
					w.flying = append(w.flying, flight{id, s.At, routing.Message{From: n.id, Origin: n.id, Kind: s.Kind, Body: s.Body}})
				}
			}
		}
	}
	w.flying = slices.DeleteFunc(w.flying, func(f flight) bool { return a.h.Now()-f.at > longestFlight })
}

// send takes a datagram as far as routes and links go.
func (w *world) send(n node, to routing.ID) {
	dg := &routing.Datagram{Source: n.id, Destination: to}
	for range w.nodes {
		if n.id == to {
			return
		}
		n.Steer(dg)
		routes := n.AppendRoutes(nil, to)
		if len(routes) == 0 {
			n.NoRoute(dg)
			return
		}
		next := w.nodes[routes[0].NextHop-1]
		if !slices.Contains(next.h.Up, n.id) {
			return
		}
		n.Observe(&routing.Event{Kind: routing.Acknowledged, Destination: to, Neighbour: next.id})
		dg.Previous, dg.Hops, n = n.id, dg.Hops+1, next
		n.Observe(&routing.Event{Kind: routing.Received, Datagram: dg})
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
	if n := w.nodes[f.to-1]; slices.Contains(n.h.Up, f.From) {
		fakehost.Deliver(w.t, n, f.Message)
	}
}

// longestWalk follows every next hop towards dst, and fails if one comes back on itself.
func (w *world) longestWalk(walk []routing.ID, dst routing.ID) (hops int) {
	for _, r := range w.nodes[walk[len(walk)-1]-1].AppendRoutes(nil, dst) {
		if slices.Contains(walk, r.NextHop) {
			w.t.Fatalf("at %v the way to %d runs %v and back to %d", w.nodes[0].h.Now(), dst, walk, r.NextHop)
		}
		hops = max(hops, 1+w.longestWalk(append(walk, r.NextHop), dst))
	}
	return hops
}

func TestNextHopsNeverFormALoop(t *testing.T) {
	longest := 0
	seeded.Check(t, 40, func(t *rapid.T) {
		w := &world{t: t, rand: rand.New(rand.NewPCG(rapid.Uint64().Draw(t, "seed"), 0)), loss: float64(rapid.IntRange(0, 5).Draw(t, "loss")) / 10}
		for i := range routing.ID(rapid.IntRange(4, 7).Draw(t, "nodes")) {
			w.nodes = append(w.nodes, start(t, i+1))
		}
		walk := make([]routing.ID, 1, 8)
		for range 1500 {
			w.step()
			for _, n := range w.nodes {
				for dst := range routing.ID(targets) {
					walk[0] = n.id
					longest = max(longest, w.longestWalk(walk, dst+1))
				}
			}
		}
	})
	if longest < 4 {
		t.Errorf("no route had over %d hops, so the histories show little", longest)
	}
}
