package faults

import (
	"slices"
	"testing"
	"time"

	"github.com/manet/manet"
	"github.com/manet/manet/routing"
	"github.com/manet/manet/routing/aodv"
	"github.com/manet/manet/routing/olsr"
	"github.com/manet/manet/transport"
	"github.com/manet/manet/transport/mesh"
)

func TestRestartWhileOldFramesCirculate(t *testing.T) {
	for name, restarted := range map[string][]id{"end": {5}, "relay": {3}, "fleet": {1, 2, 3, 4, 5}} {
		t.Run(name, func(t *testing.T) {
			onEveryBase(t, func(t *testing.T, base routing.Protocol) {
				w := newWorld(t, base, 5, mesh.Config{})
				w.line(1, 2, 3, 4, 5)
				for _, node := range w.nodes {
					node.tap.recording = true
				}
				w.expect(5*time.Second, append(w.stream(1, 5, 5*time.Second), w.stream(5, 1, 5*time.Second)...)...)

				old := map[id][]transport.Frame{}
				for station, node := range w.nodes {
					old[station] = node.tap.heard
				}
				for _, station := range restarted {
					w.start(station)
				}
				before := w.controlFrames()
				for range 3 {
					for station := id(1); station <= 5; station++ {
						w.nodes[station].tap.receiver.Receive(old[station])
					}
					w.run(300 * time.Millisecond)
				}
				w.expect(4*time.Second, w.send(1, 5), w.send(5, 1))
				w.run(5 * time.Second)
				if frames := w.controlFrames() - before; frames > 5*60 {
					t.Errorf("%d control frames after the restart, which is a storm", frames)
				}
				for station, node := range w.nodes {
					if e := events(node.Node, manet.EventDuplicateID); len(e) > 0 {
						t.Errorf("node %d took a restart for a twin: %v", station, e)
					}
					if n := node.Stats().Drops[manet.DropDuplicate]; n > 0 {
						t.Errorf("node %d dropped %d datagrams as duplicates", station, n)
					}
				}
			})
		})
	}
}

func TestTwinsAreReported(t *testing.T) {
	asNode1 := func(c *manet.Config) { c.ID = 1 }
	onEveryBase(t, func(t *testing.T, base routing.Protocol) {
		t.Run("adjacent", func(t *testing.T) {
			w := newWorld(t, base, 1, mesh.Config{})
			w.start(2, asNode1)
			w.line(1, 2)
			w.run(3 * time.Second)
			for station, node := range w.nodes {
				if e := events(node.Node, manet.EventDuplicateID); len(e) == 0 || e[0].Node != 1 {
					t.Errorf("station %d reported %v", station, e)
				}
				if n := node.Neighbours(); len(n) > 0 {
					t.Errorf("station %d is its own neighbour: %v", station, n)
				}
			}
		})
		t.Run("far apart", func(t *testing.T) {
			w := newWorld(t, base, 4, mesh.Config{})
			w.start(5, asNode1)
			w.line(1, 2, 3, 4, 5)
			var got []manet.Event
			for range 60 {
				w.send(1, 3)
				w.send(5, 3)
				w.run(time.Second)
				got = append(got, events(w.nodes[3].Node, manet.EventDuplicateID)...)
			}
			if len(got) == 0 || got[0].Node != 1 {
				t.Errorf("the node that both send to reported %v", got)
			}
		})
		t.Run("either side of a third", func(t *testing.T) {
			w := newWorld(t, base, 2, mesh.Config{})
			w.line(1, 2, 3)
			w.run(3 * time.Second)
			w.start(3, asNode1)
			w.run(5 * time.Second)
			if e := events(w.nodes[2].Node, manet.EventDuplicateID); len(e) == 0 || e[0].Node != 1 {
				t.Errorf("the node between reported %v", e)
			}
			w.run(10 * time.Second)
			if e := events(w.nodes[2].Node, manet.EventNeighbourDown); len(e) > 0 {
				t.Errorf("it keeps changing between the twins: %v", e)
			}
		})
	})
}

func TestChangeOfAddress(t *testing.T) {
	onEveryBase(t, func(t *testing.T, base routing.Protocol) {
		w := newWorld(t, base, 3, mesh.Config{})
		w.line(1, 2, 3)
		numbers := w.stream(1, 3, 3*time.Second)
		for station := id(2); station <= 3; station++ {
			if err := w.Readdress(station, 100+uint64(station)); err != nil {
				t.Fatal(err)
			}
			numbers = append(numbers, w.stream(1, 3, 4*time.Second)...)
		}
		w.expect(3*time.Second, numbers...)
	})
}

func TestFleetsNeverMix(t *testing.T) {
	for name, differ := range map[string][2]func(*manet.Config){
		"keys":       {func(*manet.Config) {}, func(c *manet.Config) { c.Keys = [][]byte{key(2)} }},
		"names":      {func(*manet.Config) {}, func(c *manet.Config) { c.Network = "other" }},
		"open names": {func(c *manet.Config) { c.Keys = nil }, func(c *manet.Config) { c.Keys, c.Network = nil, "other" }},
		"open":       {func(*manet.Config) {}, func(c *manet.Config) { c.Keys = nil }},
	} {
		t.Run(name, func(t *testing.T) {
			onEveryBase(t, func(t *testing.T, base routing.Protocol) {
				// Both fleets have a node 1 and a node 2, and all four are in range.
				w := newWorld(t, base, 0, mesh.Config{})
				for station := id(1); station <= 4; station++ {
					w.start(station, differ[(station-1)/2], func(c *manet.Config) { c.ID = 2 - station%2 })
				}
				w.line(1, 2, 3, 4, 1, 3)
				w.line(2, 4)
				w.send(1, 2)
				w.Run(5 * time.Second)
				if got := [2]uint64{w.nodes[2].Stats().Delivered, w.nodes[4].Stats().Delivered}; got != [2]uint64{1, 0} {
					t.Errorf("the two nodes 2 received %v, want 1 and 0", got)
				}
				for station, node := range w.nodes {
					if len(node.Neighbours()) != 1 || len(events(node.Node, manet.EventDuplicateID)) > 0 {
						t.Errorf("station %d has noticed the other fleet", station)
					}
				}
			})
		})
	}
}

func TestOtherBaseAndVersionAreReported(t *testing.T) {
	onEveryBase(t, func(t *testing.T, base routing.Protocol) {
		var other routing.Protocol = aodv.Protocol{}
		if base.Name() == other.Name() {
			other = olsr.Protocol{}
		}
		w := newWorld(t, base, 1, mesh.Config{})
		w.start(2, func(c *manet.Config) { c.Routing = other })
		node := w.nodes[1]
		node.tap.recording = true
		w.line(1, 2)
		w.run(5 * time.Second)
		want := []manet.Event{{Kind: manet.EventOtherBase, Node: 2}}
		if got := events(node.Node, manet.EventOtherBase); !slices.Equal(got, want) || len(node.Neighbours()) > 0 {
			t.Errorf("events %v and neighbours %v, want %v and none", got, node.Neighbours(), want)
		}

		for _, f := range node.tap.heard {
			f.Data[1]++
		}
		node.tap.receiver.Receive(node.tap.heard)
		want[0].Kind = manet.EventOtherVersion
		if got := events(node.Node, manet.EventOtherVersion); !slices.Equal(got, want) {
			t.Errorf("events %v, want %v", got, want)
		}
	})
}
