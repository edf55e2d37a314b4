package engine_test

import (
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/manet/manet/internal/node/engine"
	"github.com/manet/manet/internal/node/stats"
)

func TestBroadcastStopsAtItsHopLimit(t *testing.T) {
	w, d := newLine(t, 4), datagram(0, "near")
	d.HopLimit = 2
	w.node(1).send(d)
	w.run(ample)
	w.node(1).expect()
	w.node(2).expect("near")
	w.node(3).expect("near")
	w.node(4).expect()
}

func TestMissedBroadcastIsMadeGood(t *testing.T) {
	const payload = "never heard in a broadcast frame"
	w, lost := newLine(t, 3), 0
	w.copies = func(f frame) int {
		if f.broadcast && strings.Contains(f.data, payload) {
			lost++
			return 0
		}
		return 1
	}
	w.node(1).send(datagram(0, payload))
	w.run(ample)
	w.node(2).expect(payload)
	w.node(3).expect(payload)
	if lost == 0 {
		t.Error("no frame was lost, so nothing was tested")
	}
}

func TestBroadcastOfALoneNodeWaitsForItsFirstNeighbour(t *testing.T) {
	w, brief := newNetwork(t, 2, 1), datagram(0, "brief")
	brief.Lifetime = time.Second
	w.node(1).send(brief)
	w.node(1).send(datagram(0, "default"))
	w.run(10 * time.Second)
	w.join(1, 2)
	w.run(ample)
	w.node(2).expect("default")
	if got := w.drops(stats.NoRoute); got != 1 {
		t.Errorf("%d were dropped unheard, want 1", got)
	}
}

func TestSourceRefusesBroadcastsThatItCouldNotDeliver(t *testing.T) {
	const plenty = 10_000
	w := newLine(t, 2)
	var want []string
	for i := 0; i < plenty && w.node(1).try(datagram(0, strconv.Itoa(i))); i++ {
		want = append(want, strconv.Itoa(i))
	}
	if len(want) == 0 || len(want) == plenty {
		t.Fatalf("it took %d at once", len(want))
	}
	w.run(ample)
	w.node(2).expect(want...)
}

func TestCloseCountsABroadcastThatNobodyHeard(t *testing.T) {
	n := newLine(t, 1).node(1)
	n.send(datagram(0, "alone"))
	if n.Close(); len(n.Stats.Drops) != 1 || n.Stats.Drops[stats.Closed] != 1 {
		t.Errorf("drops %v", n.Stats.Drops)
	}
}

// Every other position is lost. By the time that it could be asked for, it has been
// replaced or is about to expire.
func TestRepairFetchesNothingThatIsOfNoUse(t *testing.T) {
	for name, edit := range map[string]func(*engine.AppDatagram){
		"superseded": func(d *engine.AppDatagram) { d.Latest = true },
		"expiring":   func(d *engine.AppDatagram) { d.Lifetime = 280 * time.Millisecond },
		"plain":      func(*engine.AppDatagram) {},
	} {
		w, fetched := newLine(t, 2), 0
		w.copies = func(f frame) int {
			if !f.broadcast && strings.Contains(f.data, "position") {
				fetched++
			}
			if f.broadcast && strings.Contains(f.data, "position 0") {
				return 0
			}
			return 1
		}
		for i := range 50 {
			d := datagram(0, "position "+strconv.Itoa(i%2))
			edit(&d)
			w.node(1).send(d)
			w.run(100 * time.Millisecond)
		}
		if w.run(ample); (fetched > 0) != (name == "plain") {
			t.Errorf("%s: %d frames of repair", name, fetched)
		}
	}
}
