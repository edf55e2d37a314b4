package engine_test

import (
	"fmt"
	"testing"
	"time"

	"github.com/manet/manet/internal/node/engine"
	"github.com/manet/manet/internal/node/stats"
	"github.com/manet/manet/routing"
)

func TestSecondCopyByAnotherRouteIsRemoved(t *testing.T) {
	w := newDiamond(t, engine.Config{})
	w.node(1).routes[4] = ids{2, 3}
	w.copies = func(f frame) int { // node 2 gets the datagram, and cannot say so
		if f.from == 2 && f.to == 1 {
			return 0
		}
		return 1
	}
	w.node(1).send(datagram(4, "once"))
	w.run(ample)
	w.node(4).expect("once")
	if got := w.node(4).Stats.Drops[stats.Duplicate]; got != 1 {
		t.Errorf("%d copies were removed, want 1", got)
	}
}

func TestNumbersWrapWithinAStream(t *testing.T) {
	w := newLine(t, 2)
	var want []string
	for seq := routing.FirstSeq; seq != 10; seq++ {
		want = append(want, fmt.Sprint(seq))
		w.node(1).send(datagram(2, fmt.Sprint(seq)))
		w.run(10 * time.Millisecond)
	}
	w.run(ample)
	w.node(2).expect(want...)
}

func TestRestartedSourceIsNeitherARepeatNorATwin(t *testing.T) {
	w := newLine(t, 3)
	for range 3 {
		w.start(1, engine.Config{ID: 1})
		w.run(ample)
		w.node(1).send(datagram(3, "same"))
		w.run(ample)
	}
	w.node(3).expect("same", "same", "same")
	if w.node(3).noticed(engine.DuplicateID, 1) {
		t.Error("restarts were taken for two nodes with one ID")
	}
}

func TestDistantNodesWithOneIDAreReported(t *testing.T) {
	w := newNetwork(t, 5, 1)
	w.start(5, engine.Config{ID: 1})
	w.join(1, 2, 3, 4, 5)
	w.meet()
	for range 10 {
		w.node(1).send(datagram(3, "west"))
		w.node(5).send(datagram(3, "east"))
		w.run(engine.DefaultLifetime / 4)
	}
	if n := w.node(3); !n.noticed(engine.DuplicateID, 1) || len(n.inbox) != 20 {
		t.Errorf("%d of 20 arrived, and the app heard of %v", len(n.inbox), n.notices)
	}
}

// Names have 16 bits. Each stream to node 2 begins as they come round to the last one's.
// The source has forgotten the first by then, and is still using the second.
func TestStreamNamesThatComeRoundMakeNoDuplicates(t *testing.T) {
	w := newLine(t, 2)
	n := w.node(1)
	n.refuse = stats.NoListener
	for round := range uint16(3) {
		d := datagram(2, "order")
		d.ToPort = round
		c := n.confirm(d)
		w.run(time.Second)
		c.expect(t, true)
		for port := range 1<<16 - 1 {
			own := datagram(1, "")
			own.ToPort = uint16(port)
			if n.send(own); round == 1 && port%2000 == 0 {
				n.confirm(d)
			}
		}
		w.run(time.Second)
	}
	if got := len(w.node(2).inbox); got != 3+33 {
		t.Errorf("%d of 36 arrived; drops %v", got, w.node(2).Stats.Drops)
	}
}
