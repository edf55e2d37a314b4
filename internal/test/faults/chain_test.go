package faults

import (
	"testing"
	"time"

	"github.com/manet/manet"
	"github.com/manet/manet/routing"
	"github.com/manet/manet/transport/mesh"
)

// newChain returns n nodes in a line that have had five seconds to meet.
func newChain(t *testing.T, base routing.Protocol, n id, c mesh.Config, l mesh.Link) *world {
	w := newWorld(t, base, n, c)
	for i := id(1); i < n; i++ {
		w.setLink(i, i+1, l)
		w.setLink(i+1, i, l)
	}
	w.run(5 * time.Second)
	return w
}

func TestFloodsCrossALongLossyChain(t *testing.T) {
	onEveryBase(t, func(t *testing.T, base routing.Protocol) {
		w := newChain(t, base, 12, mesh.Config{}, mesh.Link{BroadcastLoss: 0.3})
		w.expect(30*time.Second, w.stream(1, 12, 10*time.Second)...)
	})
}

func TestAnycastCrossesALossyChain(t *testing.T) {
	w := newChain(t, nil, 8, mesh.Config{}, mesh.Link{BroadcastLoss: 0.2})
	if err := w.nodes[8].Offer("gateway"); err != nil {
		t.Fatal(err)
	}
	w.run(20 * time.Second)
	for range 60 {
		if err := w.nodes[1].Anycast("gateway", w.numbered(4), manet.WithLifetime(2*time.Second)); err != nil {
			t.Fatal(err)
		}
		w.run(time.Second)
	}
	if len(w.arrivals) < 54 {
		t.Errorf("%d of 60 arrived", len(w.arrivals))
	}
}

func TestAnycastWithNoProviderIsReported(t *testing.T) {
	w := newChain(t, nil, 2, mesh.Config{}, mesh.Link{})
	if err := w.nodes[1].Anycast("gateway", nil, manet.WithLifetime(time.Second)); err != nil {
		t.Fatal(err)
	}
	w.run(2 * time.Second)
	if got := events(w.nodes[1].Node, manet.EventNoRoute); len(got) != 1 || got[0].Node != 0 {
		t.Errorf("events %v", got)
	}
}

func TestALinkWithALongRoundTripIsUsed(t *testing.T) {
	onEveryBase(t, func(t *testing.T, base routing.Protocol) {
		w := newChain(t, base, 2, mesh.Config{}, mesh.Link{Delay: 1200 * time.Millisecond})
		w.expect(30*time.Second, w.stream(1, 2, 20*time.Second)...)
	})
}

func TestIDsOfOneHashDoNotMakeARouteFlap(t *testing.T) {
	w := newWorld(t, nil, 5, mesh.Config{})
	w.start(3, func(c *manet.Config) { c.ID = 1 + 255 })
	w.line(1, 2, 3, 4, 5)
	w.expect(time.Second, w.stream(1, 5, 20*time.Second)...)
	if got := events(w.nodes[1].Node, manet.EventRouteChanged); len(got) != 1 {
		t.Errorf("events %v", got)
	}
}

func TestALateDatagramOfAnEarlierBootIsNoTwin(t *testing.T) {
	w := newChain(t, nil, 4, mesh.Config{}, mesh.Link{})
	w.expect(time.Second, w.send(2, 4))
	w.Cut(3, 4)
	old := w.send(1, 4)
	w.run(3 * time.Second)
	w.start(1)
	w.Link(1, 4)
	w.expect(10*time.Second, w.send(1, 4), old)
	w.stream(1, 4, time.Minute)
	if got := events(w.nodes[4].Node, manet.EventDuplicateID); len(got) > 0 {
		t.Errorf("events %v", got)
	}
}
