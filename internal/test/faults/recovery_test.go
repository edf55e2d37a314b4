package faults

import (
	"slices"
	"testing"
	"time"

	"github.com/manet/manet"
	"github.com/manet/manet/routing"
	"github.com/manet/manet/transport"
	"github.com/manet/manet/transport/mesh"
)

func (w *world) setBothWays(a, b id, l mesh.Link) {
	w.t.Helper()
	w.setLink(a, b, l)
	w.setLink(b, a, l)
}

func TestControlTrafficSettlesAfterALinkHasDelayedFrames(t *testing.T) {
	onEveryBase(t, func(t *testing.T, base routing.Protocol) {
		for _, spell := range []mesh.Link{{Delay: 3 * time.Second}, {Jitter: 5 * time.Second}} {
			w := newWorld(t, base, 6, mesh.Config{})
			w.line(1, 2, 3, 4)
			w.line(2, 5, 6, 3)
			cost := func() uint64 {
				w.stream(1, 4, 20*time.Second)
				before := w.controlFrames()
				clear(w.carried)
				w.expect(time.Second, w.stream(1, 4, 20*time.Second)...)
				return w.controlFrames() - before
			}
			usual := cost()
			w.setBothWays(2, 3, spell)
			for range 100 {
				_, _ = w.offer(1, 4, 64) // a backlog may refuse it
				w.run(100 * time.Millisecond)
			}
			w.line(2, 3)
			w.run(25 * time.Second) // the link stays dear for about this long
			// A datagram that still takes the way round is acknowledged on two more links.
			if after := cost(); after > usual*11/10+2*uint64(w.carried[[2]id{5, 6}]) {
				t.Errorf("%+v: %d control frames in 20 s before, and %d after", spell, usual, after)
			}
		}
	})
}

func TestDatagramsArePromptOnceTwoHalvesHaveMet(t *testing.T) {
	onEveryBase(t, func(t *testing.T, base routing.Protocol) {
		const nodes = 12
		w := newWorld(t, base, nodes, mesh.Config{})
		for n := id(1); n < nodes; n += 2 { // a ladder
			w.line(n, n+1)
			if n+2 < nodes {
				w.line(n, n+2)
				w.line(n+1, n+3)
			}
		}
		// Each node sends to another of the far half every round, so that most routes are new.
		round := func(i int) (numbers []uint32) {
			for from := range id(nodes) {
				to := (from/6*6+6)%nodes + (from+id(i))%6
				numbers = append(numbers, w.send(from+1, to+1))
			}
			w.run(time.Second)
			return numbers
		}
		w.run(5 * time.Second)
		w.Partition(1, 2, 3, 4, 5, 6)
		var waited []uint32
		for i := range 18 {
			waited = append(waited, round(i)...)
		}
		w.Heal()
		for i := range 18 {
			if late := w.missing(round(i)); len(late) > 0 && i >= 4 {
				t.Errorf("%d s after they met, %d datagrams took over a second", i, len(late))
			}
		}
		w.expect(0, waited...)
	})
}

func TestRestartWithTransportsInAnotherOrder(t *testing.T) {
	onEveryBase(t, func(t *testing.T, base routing.Protocol) {
		w := newWorld(t, base, 4, mesh.Config{})
		second := w.AddMedium(mesh.Config{Name: "second"})
		both := func(station id, swap bool) {
			w.start(station, func(c *manet.Config) {
				if c.Transports = []transport.Transport{c.Transports[0], second.Attach(station)}; swap {
					slices.Reverse(c.Transports)
				}
			})
		}
		both(2, false)
		both(3, false)
		w.line(1, 2)
		second.Link(2, 3)
		w.line(3, 4)
		w.run(5 * time.Second)
		w.expect(time.Second, w.stream(1, 4, 3*time.Second)...)
		events(w.nodes[1].Node, 0)
		events(w.nodes[3].Node, 0)

		both(2, true)
		w.stream(1, 4, 2*time.Second)
		w.expect(time.Second, append(w.stream(1, 4, time.Second), w.send(4, 1))...)
		for _, station := range []id{1, 3} {
			var kinds []manet.EventKind
			for node := w.nodes[station]; len(node.Events()) > 0; {
				if e := <-node.Events(); e.Node == 2 && (e.Kind == manet.EventNeighbourDown || e.Kind == manet.EventNeighbourUp) {
					kinds = append(kinds, e.Kind)
				}
			}
			if !slices.Equal(kinds, []manet.EventKind{manet.EventNeighbourDown, manet.EventNeighbourUp}) {
				t.Errorf("node %d saw %v", station, kinds)
			}
		}
	})
}

// stall silences the link from 2 to 3 both ways for 400 ms, as a Wi-Fi scan does, under
// a flow from 1 to 4. It returns the datagrams sent in the first half of that time
// which were still missing at its end.
func (w *world) stall() (late []uint32) {
	w.t.Helper()
	w.expect(time.Second, w.stream(1, 4, 3*time.Second)...)
	for _, node := range w.nodes {
		events(node.Node, 0)
	}
	w.setBothWays(2, 3, mesh.Link{UnicastLoss: 1, BroadcastLoss: 1})
	sent := w.stream(1, 4, 400*time.Millisecond)
	late = w.missing(sent[:2])
	w.line(2, 3)
	w.expect(0, append(sent, w.stream(1, 4, 300*time.Millisecond)...)...)
	for station, node := range w.nodes {
		if down := events(node.Node, manet.EventNeighbourDown); len(down) > 0 {
			w.t.Errorf("node %d took a stall for a break: %v", station, down)
		}
	}
	if i := slices.IndexFunc(w.nodes[2].Neighbours(), func(n routing.Neighbour) bool { return n.Suspect }); i >= 0 {
		w.t.Errorf("300 ms after the stall, %+v", w.nodes[2].Neighbours()[i])
	}
	return late
}

func TestAStallOfTheOnlyLinkOnlyDelays(t *testing.T) {
	onEveryBase(t, func(t *testing.T, base routing.Protocol) {
		w := newWorld(t, base, 4, mesh.Config{})
		w.line(1, 2, 3, 4)
		w.run(5 * time.Second)
		w.stall()
	})
}

func TestALinkIsAsGoodAfterAStall(t *testing.T) {
	w := newWorld(t, nil, 4, mesh.Config{})
	w.line(1, 2, 3, 4)
	w.run(20 * time.Second)
	w.stall()
	for _, n := range w.nodes[2].Neighbours() {
		if n.Quality < 0.9 || n.Price >= 2 {
			t.Errorf("the link to %d has a quality of %.2f and a price of %.1f", n.ID, n.Quality, n.Price)
		}
	}
}

func TestTrafficGoesRoundAStall(t *testing.T) {
	onEveryBase(t, func(t *testing.T, base routing.Protocol) {
		w := newWorld(t, base, 5, mesh.Config{})
		w.line(1, 2, 3, 4)
		w.line(2, 5, 3)
		w.run(5 * time.Second)
		if late := w.stall(); len(late) > 0 {
			t.Errorf("datagrams %v waited for the stall to end", late)
		}
		w.Cut(5, 3)
		w.expect(time.Second, w.stream(1, 4, time.Second)...)
	})
}
