package routekit_test

import (
	"slices"
	"testing"
	"time"

	"github.com/manet/manet/internal/routekit"
	"github.com/manet/manet/internal/test/fakehost"
)

func TestDelayQueueReleasesEachItemOnTime(t *testing.T) {
	type release struct {
		item string
		at   time.Duration
	}
	h := new(fakehost.Host)
	var got []release
	q := routekit.NewDelayQueue(h, func(item string) { got = append(got, release{item, h.Now()}) })
	q.Add("last", 9*time.Second)
	q.Add("first of two", 3*time.Second)
	h.Run(time.Second)
	q.Add("second of two", 2*time.Second)
	if q.Add("at once", 0); q.Len() != 3 {
		t.Errorf("%d items are held, want 3", q.Len())
	}
	h.Run(time.Minute)
	want := []release{{"at once", time.Second}, {"first of two", 3 * time.Second}, {"second of two", 3 * time.Second}, {"last", 9 * time.Second}}
	if !slices.Equal(got, want) || q.Len() > 0 {
		t.Errorf("released %v and kept %d, want %v", got, q.Len(), want)
	}
}

func TestDueSetsTheTimerForTheNextDeadline(t *testing.T) {
	h := new(fakehost.Host)
	var fired []time.Duration
	timer := h.NewTimer(func() { fired = append(fired, h.Now()) })
	deadlines := []time.Duration{9, 5, 6, 1, 7, 2}
	odd := func(d time.Duration) (time.Duration, bool) { return d, d%2 == 1 }
	h.Run(5)
	if due := routekit.Due(slices.All(deadlines), odd, h.Now(), timer); !slices.Equal(due, []time.Duration{5, 1}) {
		t.Errorf("due at 5: %v", due)
	}
	if h.Run(10); !slices.Equal(fired, []time.Duration{7}) {
		t.Errorf("the timer fired at %v, want 7", fired)
	}
	if due := routekit.Due(slices.All(deadlines), odd, h.Now(), timer); len(due) != 4 || timer.Running() {
		t.Errorf("due at 15: %v, and the timer's running is %v", due, timer.Running())
	}
}
