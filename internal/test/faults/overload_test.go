package faults

import (
	"errors"
	"testing"
	"time"

	"github.com/manet/manet"
	"github.com/manet/manet/transport/mesh"
	"github.com/manet/manet/transport/mesh/mobility"
)

func newRadioChain(t *testing.T, n id) *world {
	w := newWorld(t, nil, n, mesh.Config{Radio: &mesh.Radio{}})
	for station := range n {
		w.Place(station+1, mobility.Fixed{X: 150 * float64(station)})
	}
	w.run(5 * time.Second)
	return w
}

func TestSteadyOverloadStillDeliversAndTellsTheSender(t *testing.T) {
	for name, c := range map[string]struct {
		world          *world
		gap, life, run time.Duration
		perSecond      int
	}{
		"serial":        {newChain(t, nil, 2, serial, mesh.Link{}), 40 * time.Millisecond, 30 * time.Second, 2 * time.Minute, 10},
		"serial, brief": {newChain(t, nil, 3, serial, mesh.Link{}), 40 * time.Millisecond, time.Second, 20 * time.Second, 8},
		"Wi-Fi, brief":  {newRadioChain(t, 4), 2 * time.Millisecond, time.Second, 6 * time.Second, 40},
	} {
		w, before, refused := c.world, 0, false
		for i := range c.run / c.gap {
			if i == c.run/c.gap*3/4 {
				before = len(w.arrivals)
			}
			_, err := w.offer(1, id(len(w.nodes)), 400, manet.WithLifetime(c.life))
			refused = refused || errors.Is(err, manet.ErrQueueFull)
			w.run(c.gap)
		}
		if got := float64(len(w.arrivals)-before) / (c.run / 4).Seconds(); got < float64(c.perSecond) {
			t.Errorf("%s: in the end %.1f datagrams a second arrive", name, got)
		}
		if !refused && len(events(w.nodes[1].Node, manet.EventCongested)) == 0 {
			t.Errorf("%s: the sender was not told", name)
		}
	}
}

func TestAFlowThatWaitsForARouteShutsOutNoOther(t *testing.T) {
	w := newWorld(t, nil, 2, mesh.Config{})
	var err error
	for i := 0; i < 5000 && err == nil; i++ {
		_, err = w.offer(1, 2, 100)
	}
	if !errors.Is(err, manet.ErrQueueFull) {
		t.Fatal(err)
	}
	w.send(1, 2, manet.WithPort(9))
	command := w.send(1, 2, manet.WithPriority(manet.PriorityCommand))
	w.Link(1, 2)
	w.expect(3*time.Second, command)
}

func TestAFastPortDoesNotMakeAnothersDatagramsTooOld(t *testing.T) {
	w := newChain(t, nil, 2, mesh.Config{}, mesh.Link{Delay: 20 * time.Millisecond})
	socket, err := w.nodes[2].ListenPacket(7)
	if err != nil {
		t.Fatal(err)
	}
	defer socket.Close()
	var large []uint32
	for range 15 {
		n, err := w.offer(1, 2, manet.MaxPayload)
		if err != nil {
			t.Fatal(err)
		}
		large = append(large, n)
	}
	for i := range 8000 {
		_ = w.nodes[1].Send(2, nil, manet.WithPort(7)) // those refused take a number too
		if i%100 == 0 {
			w.run(time.Millisecond)
		}
	}
	w.expect(10*time.Second, large...)
}

func TestExpiredDatagramsMakeRoomInAnInbox(t *testing.T) {
	w := newChain(t, nil, 2, mesh.Config{}, mesh.Link{})
	for range 5000 {
		w.send(1, 2, manet.WithLifetime(time.Second))
		w.Run(time.Millisecond)
	}
	w.expect(time.Second, w.send(1, 2))
}

func TestABurstOfBroadcastsIsRefusedOrDelivered(t *testing.T) {
	for _, size := range []int{100, 1000} {
		w := newRadioChain(t, 4)
		taken := uint64(0)
		for range 2000 {
			if w.nodes[1].Broadcast(make([]byte, size)) == nil {
				taken++
			}
		}
		w.Run(30 * time.Second)
		if got := w.nodes[4].Stats().Delivered; got != taken || taken < 200 {
			t.Errorf("%d bytes: %d taken, and %d arrived", size, taken, got)
		}
	}
}
