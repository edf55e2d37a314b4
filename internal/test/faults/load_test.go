package faults

import (
	"errors"
	"testing"
	"time"

	"github.com/manet/manet"
	"github.com/manet/manet/routing"
	"github.com/manet/manet/transport"
	"github.com/manet/manet/transport/mesh"
	"github.com/manet/manet/transport/mesh/mobility"
)

func TestUnreachableDestination(t *testing.T) {
	onEveryBase(t, func(t *testing.T, base routing.Protocol) {
		// The cost of seeking must not grow with the number of datagrams that wait.
		cost := func(datagrams int) uint64 {
			w := newWorld(t, base, 3, mesh.Config{})
			w.line(1, 2, 3)
			w.run(10 * time.Second)
			before, taken, node := w.controlFrames(), uint64(0), w.nodes[1]
			for range datagrams {
				if _, err := w.offer(1, 99, 100); err == nil {
					taken++
				} else if !errors.Is(err, manet.ErrQueueFull) {
					t.Fatal(err)
				}
			}
			if taken > 1024 {
				t.Errorf("%d datagrams wait for one destination", taken)
			}
			w.run(40 * time.Second)
			var dropped, queued uint64
			told := false
			for _, n := range w.nodes {
				s := n.Stats()
				dropped, queued = dropped+s.Drops[manet.DropNoRoute], queued+s.Queued
			}
			for _, e := range events(node.Node, manet.EventNoRoute) {
				told = told || e.Node == 99
			}
			if dropped != taken || queued != 0 || told != (datagrams > 0) {
				t.Errorf("of %d taken, %d were dropped for no route and %d still wait; event %v", taken, dropped, queued, told)
			}
			return w.controlFrames() - before
		}
		idle, one, many := cost(0), cost(1), cost(2000)
		if one > idle+300 || many > one+one/4 {
			t.Errorf("control frames: %d idle, %d for one datagram, %d for many", idle, one, many)
		}
	})
}

// TestOverload has node 1 offer six times what the radio can carry through node
// 2, while node 4 sends a trickle through the same relay.
func TestOverload(t *testing.T) {
	onEveryBase(t, func(t *testing.T, base routing.Protocol) {
		w := newWorld(t, base, 4, mesh.Config{Radio: &mesh.Radio{}, NoGPS: true})
		for i, at := range []transport.Vector{{X: 0}, {X: 200}, {X: 400}, {X: 50, Y: 50}} {
			w.Place(id(i+1), mobility.Fixed(at))
		}
		w.expect(5*time.Second, w.send(1, 3), w.send(4, 3))
		w.run(3 * time.Second)
		for _, node := range w.nodes {
			events(node.Node, 0)
		}

		refused := 0
		var urgent []uint32
		for range 100 {
			for range 60 {
				if _, err := w.offer(1, 3, 1200, manet.WithPriority(manet.PriorityNormal)); errors.Is(err, manet.ErrQueueFull) {
					refused++
				}
			}
			urgent = append(urgent, w.send(4, 3), w.send(1, 3, manet.WithPriority(manet.PriorityCommand)))
			w.run(100 * time.Millisecond)
			if late := w.missing(urgent[:max(len(urgent)-20, 0)]); len(late) > 0 {
				t.Fatalf("at %v the trickle and the commands are over a second late: %v", w.Now(), late)
			}
		}
		if refused == 0 {
			t.Error("the sender was never told")
		}
		for station, node := range w.nodes {
			if e := events(node.Node, manet.EventNeighbourDown); len(e) > 0 {
				t.Errorf("node %d took congestion for a break: %v", station, e)
			}
			if queued := node.Stats().Queued; queued > 1100 {
				t.Errorf("%d datagrams wait at node %d", queued, station)
			}
		}
		if got := w.nodes[3].Stats().Delivered; got < 430 { // half of what two hops can carry
			t.Errorf("only %d datagrams got through in ten seconds", got)
		}
	})
}

func TestASlowRelayMovesTheLossToTheSource(t *testing.T) {
	onEveryBase(t, func(t *testing.T, base routing.Protocol) {
		w := newWorld(t, base, 1, mesh.Config{})
		slow := w.AddMedium(mesh.Config{BitsPerSecond: 200_000})
		w.start(2, func(c *manet.Config) { c.Transports = append(c.Transports, slow.Attach(2)) })
		w.start(3, func(c *manet.Config) { c.Transports = []transport.Transport{slow.Attach(3)} })
		w.line(1, 2)
		slow.Link(2, 3)
		w.expect(5*time.Second, w.send(1, 3))
		refused := 0
		for range 80 {
			for range 30 {
				if _, err := w.offer(1, 3, 1200, manet.WithLifetime(10*time.Second)); errors.Is(err, manet.ErrQueueFull) {
					refused++
				} else if err != nil {
					t.Fatal(err)
				}
			}
			w.run(100 * time.Millisecond)
		}
		if got := events(w.nodes[1].Node, manet.EventCongested); len(got) == 0 || got[0].Node != 3 || refused < 1800 {
			t.Errorf("of 2,400 datagrams, with room for 350, %d were refused; events %v", refused, got)
		}
		w.run(12 * time.Second)
		if s := w.nodes[2].Stats(); s.Queued > 0 || s.Drops[manet.DropExpired]+s.Drops[manet.DropQueueFull] > 100 {
			t.Errorf("the loss should be at the source, but at the relay %d wait, and its drops are %v", s.Queued, s.Drops)
		}
	})
}

func TestAppThatNeverReads(t *testing.T) {
	onEveryBase(t, func(t *testing.T, base routing.Protocol) {
		w := newWorld(t, base, 3, mesh.Config{})
		w.line(1, 2, 3)
		w.expect(5*time.Second, w.send(1, 2))
		for range 10 {
			for range 500 {
				w.send(1, 2)
			}
			w.Run(time.Second)
		}
		w.send(1, 3)
		w.Run(3 * time.Second)
		if full, beyond := w.nodes[2].Stats().Drops[manet.DropInboxFull], w.nodes[3].Stats().Delivered; full != 5000-4096 || beyond != 1 {
			t.Errorf("%d dropped at the full inbox and %d relayed, want 904 and 1", full, beyond)
		}
	})
}
