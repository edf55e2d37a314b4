package faults

import (
	"context"
	"testing"
	"testing/synctest"
	"time"

	"github.com/manet/manet"
	"github.com/manet/manet/transport/mesh"
)

var serial = mesh.Config{Name: "serial", BitsPerSecond: 57600, MTU: 512}

// addSerial starts the given nodes again with a second, slow radio, which joins them.
func (w *world) addSerial(a, b id) *mesh.Mesh {
	slow := w.AddMedium(serial)
	for _, station := range []id{a, b} {
		w.start(station, func(c *manet.Config) { c.Transports = append(c.Transports, slow.Attach(station)) })
	}
	slow.Link(a, b)
	return slow
}

func TestManyFastHopsBeatOneSlowOne(t *testing.T) {
	for _, last := range []id{2, 4, 9} {
		w := newWorld(t, nil, last, mesh.Config{})
		slow := w.addSerial(1, last)
		w.run(3 * time.Second)
		for i := id(2); i < last; i++ {
			w.Link(i, i+1)
		}
		for phase, change := range []func(a, b id){w.Link, w.Cut, w.Link} {
			change(1, 2)
			sent := w.stream(1, last, 15*time.Second)
			before := slow.Usage(1).Frames
			w.expect(time.Second, append(sent, w.stream(1, last, 5*time.Second)...)...)
			if used := slow.Usage(1).Frames - before; used > 40 != (phase == 1) {
				t.Errorf("%d nodes, phase %d: %d frames on the slow radio for 50 datagrams", last, phase, used)
			}
		}
	}
}

func TestALargeConfirmedDatagramIsNotStarvedByItsRepeats(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		w := newWorld(t, nil, 3, mesh.Config{})
		w.addSerial(2, 3)
		w.Link(1, 2)
		w.run(5 * time.Second)
		for call := range 4 {
			ctx, cancel := context.WithCancel(t.Context())
			done := make(chan error, 1)
			go func() { done <- w.nodes[1].SendConfirmed(ctx, 3, w.numbered(32_000)) }()
			for i := 0; i < 100 && len(done) == 0; i++ {
				synctest.Wait()
				w.run(100 * time.Millisecond)
			}
			if cancel(); <-done != nil {
				t.Fatalf("call %d took over 10 s, for 5 s of air", call)
			}
		}
	})
}

func TestACommandOvertakesBulkBroadcasts(t *testing.T) {
	w := newChain(t, nil, 2, serial, mesh.Link{})
	before := w.nodes[1].Stats().BytesSent
	var bulk []uint32
	for range 30 {
		bulk = append(bulk, w.broadcast(1, 400, manet.WithPriority(manet.PriorityBulk)))
	}
	w.expect(time.Second, w.broadcast(1, 4, manet.WithPriority(manet.PriorityCommand), manet.WithLifetime(time.Second)))
	w.expect(10*time.Second, bulk...)
	if spent := w.nodes[1].Stats().BytesSent - before; spent > 18_000 {
		t.Errorf("12,000 bytes cost %d", spent)
	}
}

func TestABroadcastWaitsForTheFirstNeighbour(t *testing.T) {
	w := newWorld(t, nil, 2, mesh.Config{})
	w.broadcast(1, 4, manet.WithLifetime(time.Second))
	kept := w.broadcast(1, 4)
	w.run(20 * time.Second)
	w.Link(1, 2)
	w.expect(5*time.Second, kept)
	if drops := w.nodes[1].Stats().Drops; len(w.arrivals) != 1 || drops[manet.DropNoRoute] != 1 {
		t.Errorf("arrivals %v, drops %v", w.arrivals, drops)
	}
}
