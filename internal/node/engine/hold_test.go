package engine_test

import (
	"testing"
	"time"

	"github.com/manet/manet/internal/node/engine"
	"github.com/manet/manet/internal/node/stats"
	"github.com/manet/manet/internal/node/wire"
)

func TestDatagramsWaitForARouteAndKeepTheirOrder(t *testing.T) {
	for _, at := range (ids{1, 2}) { // the source, and a relay
		w := newLine(t, 3)
		w.node(at).routes[3] = nil
		for _, payload := range []string{"a", "b", "c"} {
			w.node(1).send(datagram(3, payload))
		}
		w.run(5 * time.Second)
		if got := w.node(at).Queued(); got != 3 {
			t.Fatalf("node %d holds %d, want 3", at, got)
		}
		clear(w.node(at).routes)
		w.run(ample)
		w.node(3).expect("a", "b", "c")
	}
}

func TestDatagramWaitsNoLongerThanItsLifetime(t *testing.T) {
	w := newNetwork(t, 2, 1)
	source, brief := w.node(1), datagram(2, "brief")
	brief.Lifetime = time.Second
	source.send(brief)
	source.send(datagram(2, "default"))
	w.run(2 * time.Second)
	if got := source.Stats.Drops[stats.NoRoute]; got != 1 || !source.noticed(engine.NoRoute, 2) {
		t.Errorf("%d were dropped, and the app heard of %v", got, source.notices)
	}
	w.join(1, 2)
	w.run(ample)
	w.node(2).expect("default")
}

func TestFullQueueRefusesOnlyItsOwnFlow(t *testing.T) {
	const plenty = 100_000
	n, taken := newLine(t, 1).node(1), 0
	for taken < plenty && n.try(datagram(2, "heavy")) {
		taken++
	}
	if taken == plenty || n.Queued() != taken || n.Stats.Sent != uint64(taken) || len(n.Stats.Drops) > 0 {
		t.Fatalf("it took %d, holds %d, counts %d and dropped %v", taken, n.Queued(), n.Stats.Sent, n.Stats.Drops)
	}
	port, command := datagram(2, "another port"), datagram(2, "another priority")
	port.ToPort, command.Priority = 1, wire.PriorityCommand
	for _, d := range []engine.AppDatagram{port, command, datagram(3, "another destination")} {
		if !n.try(d) {
			t.Errorf("%s was refused", d.Payload)
		}
	}
}

func TestCloseCountsAllThatWaits(t *testing.T) {
	w := newLine(t, 2)
	n := w.node(1)
	n.send(datagram(9, "for a route"))
	n.send(anycast("for a provider"))
	n.send(datagram(2, "for an acknowledgement"))
	n.Close()
	if got := n.Stats.Drops[stats.Closed]; got != 3 || n.Queued() > 0 {
		t.Errorf("it dropped %d and keeps %d, want 3 and none", got, n.Queued())
	}
}
