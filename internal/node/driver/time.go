// Package driver holds the concurrent parts that stand between the engine and
// the world: the clock, the queues to the transports, and the log. Each calls
// out only while no lock is held.
package driver

import (
	"sync"
	"sync/atomic"
	"time"

	"github.com/benbjohnson/clock"

	"github.com/manet/manet/internal/node/timer"
	"github.com/manet/manet/transport"
)

// Time is a node's monotonic time, from zero, and its one timer.
type Time struct {
	timeline transport.Timeline // or else clock
	origin   time.Duration
	clock    clock.Clock
	start    time.Time
	latest   atomic.Int64 // the highest reading
	stepped  atomic.Int64 // how far the clock has been set back
	sleep    *sleep       // nil unless the clock is the real one
	tick     func()
	ring     func()

	mu      sync.Mutex
	wanted  time.Duration // when the timer should fire
	set     time.Duration // when it will
	setting bool          // some goroutine is bringing set to wanted
	stopped bool
	timer   *clock.Timer
}

// NewTime returns the time of timeline, or if that is nil of c, or if that is
// nil of the real clock, with any time that the host spends suspended. It calls
// tick when a deadline has come.
func NewTime(timeline transport.Timeline, c clock.Clock, tick func()) *Time {
	t := &Time{timeline: timeline, clock: c, tick: tick, wanted: timer.Never, set: timer.Never}
	t.ring = t.fire
	if timeline != nil {
		t.origin = timeline.Now()
		return t
	}
	if c == nil {
		t.clock, t.sleep = clock.New(), newSleep(timeSuspended)
	}
	t.start = t.clock.Now()
	return t
}

// maxSkew is how far apart the readings of racing goroutines may plausibly be.
const maxSkew = time.Second

// Now returns the time. A clock without a monotonic reading may be set back; the
// time then goes on from where it was.
func (t *Time) Now() time.Duration {
	if t.timeline != nil {
		return t.timeline.Now() - t.origin
	}
	latest, stepped := t.latest.Load(), t.stepped.Load()
	now := int64(t.elapsed()) + stepped
	if latest-now > int64(maxSkew) {
		t.stepped.CompareAndSwap(stepped, stepped+latest-now)
		t.mu.Lock()
		t.set = timer.Never // the timer is set for a reading that is now far off
		t.mu.Unlock()
	}
	if now <= latest {
		return time.Duration(latest)
	}
	t.latest.CompareAndSwap(latest, now)
	return time.Duration(now)
}

func (t *Time) elapsed() time.Duration {
	if t.sleep == nil {
		return t.clock.Since(t.start)
	}
	now := time.Now()
	awake := now.Sub(t.start)
	return awake + t.sleep.total(time.Duration(now.UnixNano()-t.start.UnixNano())-awake)
}

// WakeBy makes sure of a tick no later than the deadline. An early tick is
// harmless, so a timer that is already set sooner is left alone.
func (t *Time) WakeBy(deadline time.Duration) {
	t.mu.Lock()
	t.wanted = min(t.wanted, deadline)
	if t.setting {
		t.mu.Unlock()
		return
	}
	t.setting = true
	for t.wanted < t.set && !t.stopped {
		at := t.wanted
		t.set = at
		t.mu.Unlock()
		t.arm(at)
		t.mu.Lock()
	}
	t.setting = false
	stopped := t.stopped
	t.mu.Unlock()
	if stopped {
		t.Stop()
	}
}

func (t *Time) arm(at time.Duration) {
	if t.timeline != nil {
		t.timeline.SetAlarm(t.origin+at, t.ring)
		return
	}
	// The mock clock loses a Reset that races with its firing, so each wait has
	// a timer of its own.
	if t.timer != nil {
		t.timer.Stop()
	}
	t.timer = t.clock.AfterFunc(max(at-t.Now(), 0), t.ring)
}

func (t *Time) fire() {
	t.mu.Lock()
	t.wanted, t.set = timer.Never, timer.Never
	t.mu.Unlock()
	t.tick()
}

// Stop cancels the timer for good.
func (t *Time) Stop() {
	t.mu.Lock()
	t.stopped = true
	var running *clock.Timer
	if !t.setting {
		running, t.timer = t.timer, nil
	}
	t.mu.Unlock()
	if running != nil {
		running.Stop()
	}
}
