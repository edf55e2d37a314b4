package routekit_test

import (
	"slices"
	"testing"
	"time"

	"github.com/manet/manet/internal/routekit"
	"github.com/manet/manet/internal/test/fakehost"
	"github.com/manet/manet/routing"
)

// tuned is a host whose strategy withholds all that it may, and whose periodic
// timer the test fires.
type tuned struct {
	fakehost.Host
	fire  func(time.Duration)
	asked []routing.Update
}

func (h *tuned) Every(_ routing.Role, _ time.Duration, fire func(time.Duration)) { h.fire = fire }

func (h *tuned) Withhold(u routing.Update) bool {
	h.asked = append(h.asked, u)
	return true
}

func TestAnnouncementsNeverLapse(t *testing.T) {
	h := &tuned{}
	var until time.Duration
	sent := 0
	a := routekit.NewAnnouncer(h, routing.Topology, time.Second, func(v routekit.Validity) {
		until = h.Now() + v.Duration()
		sent++
	})
	periods := []time.Duration{1, 1, 1, 1, 8, 8, 1, 1, 30, 1}
	for i, seconds := range periods {
		a.Changed = i == 3
		h.fire(seconds * time.Second)
		if h.Run(seconds * time.Second); h.Now() >= until {
			t.Fatalf("period %d ends at %v, and the validity at %v", i, h.Now(), until)
		}
	}
	if sent+len(h.asked) != len(periods) || sent != 4 {
		t.Errorf("sent %d and withheld %d of %d", sent, len(h.asked), len(periods))
	}
	want := []routing.Update{{Role: routing.Topology}, {Role: routing.Topology, Changed: true}, {Role: routing.Topology}, {Role: routing.Topology, Skipped: 1}}
	if !slices.Equal(h.asked[:4], want) {
		t.Errorf("asked %+v", h.asked)
	}
}

func TestTriggerKeepsTheEarliestRequestAndItsRate(t *testing.T) {
	h := &fakehost.Host{}
	var calls []time.Duration
	trigger := routekit.NewTrigger(h, routekit.Limiter{Every: time.Second}, func() { calls = append(calls, h.Now()) })
	trigger.Within(500 * time.Millisecond)
	trigger.Within(100 * time.Millisecond)
	trigger.Within(300 * time.Millisecond)
	h.Run(200 * time.Millisecond)
	trigger.Within(0)
	h.Run(5 * time.Second)
	trigger.Within(0)
	trigger.Cancel()
	h.Run(time.Second)
	if want := []time.Duration{100 * time.Millisecond, 1100 * time.Millisecond}; !slices.Equal(calls, want) {
		t.Errorf("calls at %v, want %v", calls, want)
	}
}
