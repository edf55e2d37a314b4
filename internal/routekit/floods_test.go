package routekit_test

import (
	"testing"
	"time"

	"github.com/manet/manet/internal/routekit"
	"github.com/manet/manet/internal/test/fakehost"
	"github.com/manet/manet/routing"
)

func TestFloods(t *testing.T) {
	h := new(fakehost.Host)
	floods := routekit.NewFloods[int](h, 2, time.Second)
	see := func(f routekit.Flood, wantFirst bool, wantNote int) {
		t.Helper()
		note, first := floods.See(f)
		if first != wantFirst || *note != wantNote {
			t.Fatalf("See(%v) = %d, %v", f, *note, first)
		}
		*note++
	}
	f, restarted := routekit.Flood{Origin: 1, Boot: 1}, routekit.Flood{Origin: 1, Boot: 2}
	see(f, true, 0)
	see(f, false, 1)
	see(restarted, true, 0)
	h.Run(time.Second)
	see(f, true, 0)
	see(restarted, true, 0)
	see(routekit.Flood{Origin: 2}, true, 0)
	if floods.Len() != 2 || floods.Note(f) != nil || h.Counts["floods_evicted"] != 1 {
		t.Errorf("%d floods, counters %v", floods.Len(), h.Counts)
	}
}

func TestWaitsStretchWhileFloodsAreFrequent(t *testing.T) {
	h := new(fakehost.Host)
	floods := routekit.NewFloods[int](h, 100, time.Second)
	for origin := range routing.ID(12) {
		floods.See(routekit.Flood{Origin: origin})
	}
	if got := floods.Stretch(time.Second, time.Minute); got != 3*time.Second {
		t.Errorf("at 12 a second: %v", got)
	}
	if got := floods.Stretch(time.Second, 2*time.Second); got != 2*time.Second {
		t.Errorf("at the limit: %v", got)
	}
	h.Run(time.Second)
	if got := floods.Stretch(time.Second, time.Minute); got != time.Second {
		t.Errorf("once calm: %v", got)
	}
}
