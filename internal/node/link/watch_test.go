package link

import (
	"slices"
	"testing"
	"time"

	"github.com/manet/manet/internal/node/stats"
	"github.com/manet/manet/routing"
	"github.com/manet/manet/transport"
)

func TestCutLinkIsSuspectThenDownThenRestored(t *testing.T) {
	w, a, b := pair(t)
	w.lose = loseAll
	serial := a.send(2, a.datagram(10))
	w.await(200*ms, "doubt", func() bool { return !a.sound(2) })
	a.wantEvents("up", "suspect")
	a.wantFate(waiting, serial)
	w.await(2*time.Second, "break", func() bool { return a.Degree() == 0 })
	a.wantEvents("down")
	a.wantFate(returned, serial)

	w.lose = nil
	w.await(2*time.Second, "link", func() bool { return a.sound(2) })
	a.wantEvents("up")
	serial = a.send(2, a.datagram(10))
	w.await(10*ms, "datagram", func() bool { return b.has(serial) })
}

func TestStallOfAScanLosesNothing(t *testing.T) {
	w, a, b := pair(t)
	w.lose = loseAll
	var serials []uint64
	for range 20 {
		serials = append(serials, a.send(2, a.datagram(100)))
		w.run(20 * ms)
	}
	w.lose = nil
	w.await(500*ms, "backlog", func() bool { return len(b.arrived) == len(serials) })
	w.run(2 * time.Second)
	if a.wantFate(acknowledged, serials...); slices.Contains(a.events, "down") {
		t.Errorf("the events are %q", a.events)
	}
}

func TestPacketExpiresInFlightOnASuspectLink(t *testing.T) {
	w, a, _ := pair(t)
	w.lose = loseUnicasts
	p := a.datagram(1000)
	p.Expires = w.timers.Now() + 5*time.Second
	serial := a.send(2, p)
	w.run(time.Minute)
	a.wantFate(fate(stats.Expired), serial)
}

func TestNeighbourThatIsHeardIsNotGone(t *testing.T) {
	w, a, _ := pair(t)
	w.lose = loseUnicasts
	serial := a.send(2, a.datagram(10))
	w.run(10 * time.Second)
	p := a.datagram(10)
	p.Expires = w.timers.Now() + time.Second
	late := a.send(2, p)
	a.events, w.frames = nil, nil
	w.run(20 * time.Second)
	a.wantFate(fate(stats.Expired), late)
	if polls := w.count(func(f *frame) bool { return f.To.ID == 2 }); a.Degree() != 1 || a.sound(2) || polls > 60 {
		t.Fatalf("%d neighbours after %d polls and %q", a.Degree(), polls, a.events)
	}
	w.lose = nil
	w.await(3*time.Second, "recovery", func() bool { return a.sound(2) && a.fates[serial] != waiting })
}

func TestLinkRecoversFromALongRunOfLostPolls(t *testing.T) {
	w, a, _ := pair(t)
	w.lose = loseUnicasts
	a.send(2, a.datagram(10))
	w.run(5 * time.Minute) // over half way round the counter of attempts
	w.lose = nil
	w.await(3*time.Second, "recovery", func() bool { return a.sound(2) })
}

func TestSuspectLinkGivesUpWhatHasAnotherWay(t *testing.T) {
	for _, routeFirst := range []bool{true, false} {
		w, a, _ := pair(t)
		w.lose, a.canDivert = loseAll, routeFirst
		serials := []uint64{a.send(2, a.datagram(10)), a.send(2, a.datagram(60_000)), a.send(2, a.datagram(10))}
		w.await(200*ms, "doubt", func() bool { return !a.sound(2) })
		if !routeFirst {
			a.wantFate(waiting, serials...)
			a.canDivert = true
			a.Divert()
		}
		a.wantFate(diverted, serials...)
	}
}

func TestReportsOfFailureSaveTheWait(t *testing.T) {
	w, a, _ := pair(t)
	w.lose = func(f *frame, _ routing.ID) bool {
		if f.To.ID == 2 {
			w.timers.New(func() { a.Failed(0, &f.Frame) }).Reset(ms)
		}
		return true
	}
	a.send(2, a.datagram(10))
	w.await(20*ms, "doubt", func() bool { return !a.sound(2) })
}

var cheapAndDear = []transport.Info{{Name: "cheap", MTU: 1400}, {Name: "dear", MTU: 1400, Cost: 4}}

func (n *node) transportTo(id routing.ID) string {
	neighbour, _ := n.Neighbour(id)
	return neighbour.Transport
}

func TestTrafficMovesToAnotherTransportAndBack(t *testing.T) {
	w, a, b := pair(t, cheapAndDear...)
	w.lose = func(f *frame, _ routing.ID) bool { return f.From.Radio == 0 }
	serial := a.send(2, a.datagram(10))
	w.await(200*ms, "datagram", func() bool { return b.has(serial) })
	if w.run(5 * time.Second); a.transportTo(2) != "dear" {
		t.Fatalf("the link is on %q", a.transportTo(2))
	}
	w.lose = nil
	w.await(30*time.Second, "return", func() bool { return a.transportTo(2) == "cheap" })
	a.wantEvents("up")
}

func TestFramesLeftOnAFormerLinkMoveWhenItIsSuspect(t *testing.T) {
	w, a, b := pair(t, transport.Info{Name: "cheap", MTU: 1400}, transport.Info{Name: "dear", MTU: 1400, Cost: 2})
	w.lose = func(f *frame, _ routing.ID) bool { return f.From.Radio == 0 }
	w.await(10*time.Second, "move", func() bool { return a.transportTo(2) == "dear" })
	w.run(5 * time.Second)

	// Keep a frame in flight on the dear link until the cheap one takes over.
	var last uint64
	w.lose = func(f *frame, _ routing.ID) bool {
		return f.From.Radio == 1 && f.To.ID != 0 && a.transportTo(2) == "cheap"
	}
	w.await(time.Minute, "return", func() bool {
		if a.transportTo(2) == "cheap" {
			return true
		}
		if a.fates[last] != waiting || last == 0 {
			last = a.send(2, a.datagram(10))
			w.settle()
		}
		return false
	})
	w.run(10 * time.Second)
	if a.wantFate(acknowledged, last); !b.has(last) {
		t.Error("it did not arrive")
	}
}

func TestPriceFollowsLossInEitherDirection(t *testing.T) {
	for _, deaf := range []routing.ID{1, 2} {
		w, a, _ := pair(t)
		price := func() float64 {
			n, _ := a.Neighbour(2)
			return n.Price
		}
		w.run(20 * time.Second)
		clean, beacons := price(), 0
		w.lose = func(_ *frame, to routing.ID) bool {
			if to == deaf {
				beacons++
			}
			return to == deaf && beacons%2 == 0
		}
		w.run(30 * time.Second)
		lossy := price()
		w.lose = nil
		w.run(2 * time.Minute)
		if a.wantEvents("up"); clean > 1.5 || lossy < 1.7*clean || price() > 1.7 {
			t.Errorf("with loss at node %d the price went from %.2f to %.2f to %.2f", deaf, clean, lossy, price())
		}
	}
}
