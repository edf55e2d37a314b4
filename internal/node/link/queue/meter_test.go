package queue

import (
	"testing"
	"time"

	"github.com/manet/manet/internal/node/wire"
	"github.com/manet/manet/routing"
)

// load is what came of offering datagrams to a link that sends one every 10 ms.
type load struct {
	sent, refused int
	wait, ease    time.Duration // of the last that was sent, and the longest
}

// offer runs for d with so many datagrams in each 10 ms, from a neighbour or else the app.
func (r *rig) offer(each int, from routing.ID, d time.Duration) (l load) {
	for range d / (10 * ms) {
		for range each {
			p := r.datagram(2, wire.PriorityNormal, 1000)
			p.Previous = from
			ease, ok := r.push(p)
			if l.ease = max(l.ease, ease); !ok {
				l.refused++
			}
		}
		if r.now += 10 * ms; r.Stalled {
			continue
		}
		for _, p := range r.frame().Packets {
			l.sent, l.wait = l.sent+1, r.now-p.Queued
			r.pool.Put(p)
		}
	}
	return l
}

func TestBurstIsTakenWhole(t *testing.T) {
	var r rig
	if burst, after := r.offer(500, 0, 10*ms), r.offer(1, 0, 3*time.Second); burst.refused+after.refused > 0 {
		t.Errorf("the burst gave %+v, and what followed %+v", burst, after)
	}
}

func TestOverloadIsRefusedAtTheSourceWithoutIdlingTheLink(t *testing.T) {
	for _, times := range []int{2, 10} {
		var r rig
		r.offer(times, 0, 5*time.Second)
		if l := r.offer(times, 0, time.Second); l.sent != 100 || l.refused < 100*(times-1)-10 || l.wait > 2*sourceWait {
			t.Errorf("%d times the capacity: %+v", times, l)
		}
		other := r.add(3, wire.PriorityNormal, 1000)
		r.offer(0, 0, 2*time.Second)
		r.sweep()
		if l := r.offer(200, 0, 10*ms); other == nil || l.refused > 0 {
			t.Errorf("%d times the capacity: another flow is refused, or %d of a later burst", times, l.refused)
		}
	}
}

func TestOutageIsNotOverload(t *testing.T) {
	for _, from := range []routing.ID{0, 7} {
		var r rig
		r.offer(1, from, time.Second)
		r.Stalled = true
		during := r.offer(1, from, 400*ms)
		r.Stalled = false
		if after := r.offer(1, from, time.Second); during.refused+after.refused > 0 || during.ease > 0 {
			t.Errorf("from %d: %+v during it, and %+v after", from, during, after)
		}
	}
}

func TestRunOfStallsIsNotOverload(t *testing.T) {
	var r rig
	for range 5 {
		r.Stalled = true
		if l := r.offer(1, 0, 2*period); l.refused > 0 {
			t.Fatalf("%d are refused", l.refused)
		}
		r.Stalled = false
		r.offer(0, 0, 20*ms)
	}
}

func TestRelayPausesItsNeighbourAndRefusesNothing(t *testing.T) {
	var r rig
	if l := r.offer(1, 7, time.Second); l.ease > 0 {
		t.Errorf("at capacity: %+v", l)
	}
	if l := r.offer(3, 7, time.Second); l.refused > 0 || l.ease < relayWait || l.ease > maxPause {
		t.Errorf("over capacity: %+v", l)
	}
	paused := map[[2]routing.ID]bool{}
	note := func(neighbour, destination routing.ID, d time.Duration) {
		paused[[2]routing.ID{neighbour, destination}] = d > 0
	}
	if r.Backlogs(room, r.now, note); len(paused) != 1 || !paused[[2]routing.ID{7, 2}] {
		t.Errorf("the backlog pauses %v", paused)
	}
	clear(paused)
	r.offer(0, 7, 3*time.Second)
	if r.Backlogs(room, r.now, note); len(paused) > 0 {
		t.Errorf("an empty queue pauses %v", paused)
	}
}
