package driver_test

import (
	"slices"
	"testing"
	"testing/synctest"
	"time"

	"github.com/benbjohnson/clock"
	"pgregory.net/rapid"

	"github.com/manet/manet/internal/node/driver"
	"github.com/manet/manet/internal/node/timer"
	"github.com/manet/manet/internal/test/seeded"
)

// timeline is one that the test moves and rings.
type timeline struct {
	now    time.Duration
	alarms []time.Duration
	ring   func()
}

func (l *timeline) Now() time.Duration { return l.now }
func (l *timeline) Seed() uint64       { return 0 }

func (l *timeline) SetAlarm(at time.Duration, ring func()) {
	l.alarms, l.ring = append(l.alarms, at), ring
}

func TestTimeOnATimelineStartsAtZeroAndKeepsTheEarliestAlarm(t *testing.T) {
	line, ticks := &timeline{now: 100}, 0
	tm := driver.NewTime(line, nil, func() { ticks++ })
	for _, deadline := range []time.Duration{timer.Never, 20, 30, 10, 10} {
		tm.WakeBy(deadline)
	}
	line.now = 110
	line.ring()
	tm.WakeBy(40)
	tm.Stop()
	tm.WakeBy(15)
	if want := []time.Duration{120, 110, 140}; !slices.Equal(line.alarms, want) || ticks != 1 || tm.Now() != 10 {
		t.Errorf("at %v: %d ticks and alarms at %v, want 10ns, 1 and %v", tm.Now(), ticks, line.alarms, want)
	}
}

// pass lets time pass in a bubble, and waits for the ticks that it brings.
func pass(d time.Duration) {
	<-time.After(d)
	synctest.Wait()
}

func TestTimeTicksOnceByTheEarliestOfRacingDeadlines(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		ticks, began := make(chan time.Duration, 16), time.Now()
		tm := driver.NewTime(nil, nil, func() { ticks <- time.Since(began) })
		for i := range 8 {
			go tm.WakeBy(time.Duration(9-i) * time.Second)
		}
		if pass(time.Minute); len(ticks) != 1 || <-ticks != 2*time.Second {
			t.Fatal("want one tick, at 2s")
		}
		tm.WakeBy(time.Second)
		if pass(time.Minute); len(ticks) != 1 || <-ticks != time.Minute {
			t.Fatal("want a tick at once for a deadline that has passed")
		}
	})
}

func TestTickMaySetTheNextUntilStop(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		ticks := make(chan struct{}, 100)
		var tm *driver.Time
		tm = driver.NewTime(nil, nil, func() {
			ticks <- struct{}{}
			tm.WakeBy(tm.Now() + time.Second)
		})
		tm.WakeBy(time.Second)
		pass(3500 * time.Millisecond)
		tm.Stop()
		if pass(time.Minute); len(ticks) != 3 {
			t.Errorf("%d ticks, want 3", len(ticks))
		}
	})
}

// wallClock is a clock with no monotonic reading, which the test sets.
type wallClock struct {
	clock.Clock
	now time.Time
}

func (c *wallClock) Now() time.Time                  { return c.now }
func (c *wallClock) Since(t time.Time) time.Duration { return c.now.Sub(t) }

func TestTimeGoesOnFromWhereItWasWhenTheClockIsSetBack(t *testing.T) {
	seeded.Check(t, 100, func(t *rapid.T) {
		wall := &wallClock{now: time.Unix(1e9, 0)}
		tm := driver.NewTime(nil, wall, nil)
		var want time.Duration
		steps := rapid.SampledFrom([]time.Duration{0, time.Millisecond, time.Hour, -2 * time.Second, -24 * time.Hour})
		for _, step := range rapid.SliceOfN(steps, 1, 20).Draw(t, "steps") {
			wall.now, want = wall.now.Add(step), want+max(step, 0)
			if got := tm.Now(); got != want {
				t.Fatalf("after a step of %v the time is %v, want %v", step, got, want)
			}
		}
	})
}

func TestTimeWaitsOutASmallStepBack(t *testing.T) {
	wall := &wallClock{now: time.Unix(1e9, 0)}
	tm := driver.NewTime(nil, wall, nil)
	var got []time.Duration
	for _, step := range []time.Duration{10, -3, 2, 2} {
		wall.now = wall.now.Add(step)
		got = append(got, tm.Now())
	}
	if want := []time.Duration{10, 10, 10, 11}; !slices.Equal(got, want) {
		t.Errorf("the readings are %v, want %v", got, want)
	}
}
