// Package timer multiplexes all of a node's timers onto one deadline.
package timer

import (
	"container/heap"
	"math"
	"time"
)

// Never is the deadline of a queue with no running timer.
const Never = time.Duration(math.MaxInt64)

// Queue holds a node's time and its running timers. The zero value is ready.
type Queue struct {
	now     time.Duration
	resets  uint64
	running timers
}

// Timer is a one-shot timer. Timers that are due together fire in the order in
// which they were set.
type Timer struct {
	queue *Queue
	fire  func()
	at    time.Duration
	order uint64
	index int // in the heap, or -1
}

// Now returns the present time.
func (q *Queue) Now() time.Duration { return q.now }

// SetNow moves the time forward, and never back.
func (q *Queue) SetNow(now time.Duration) { q.now = max(q.now, now) }

// Deadline returns when the next timer is due.
func (q *Queue) Deadline() time.Duration {
	if len(q.running) == 0 {
		return Never
	}
	return q.running[0].at
}

// FireNext fires one timer that is due, and reports whether there was one.
func (q *Queue) FireNext() bool {
	if q.Deadline() > q.now {
		return false
	}
	t := q.running[0]
	t.Stop()
	t.fire()
	return true
}

// New returns a stopped timer.
func (q *Queue) New(fire func()) *Timer { return &Timer{queue: q, fire: fire, index: -1} }

// Reset makes t fire after d. It waits at least a microsecond, so that a timer
// which sets itself again cannot keep time from passing.
func (t *Timer) Reset(d time.Duration) {
	q := t.queue
	q.resets++
	t.at, t.order = q.now+min(max(d, time.Microsecond), Never/2), q.resets
	if t.Running() {
		heap.Fix(&q.running, t.index)
	} else {
		heap.Push(&q.running, t)
	}
}

// Within makes t fire after d, unless it is already set to fire sooner.
func (t *Timer) Within(d time.Duration) {
	if !t.Running() || t.Left() > d {
		t.Reset(d)
	}
}

// Stop cancels t.
func (t *Timer) Stop() {
	if t.Running() {
		heap.Remove(&t.queue.running, t.index)
	}
}

// Left returns the time until a running timer fires.
func (t *Timer) Left() time.Duration { return t.at - t.queue.now }

// Running reports whether t is yet to fire.
func (t *Timer) Running() bool { return t.index >= 0 }

type timers []*Timer

func (h timers) Len() int { return len(h) }

func (h timers) Less(i, j int) bool {
	return h[i].at < h[j].at || h[i].at == h[j].at && h[i].order < h[j].order
}

func (h timers) Swap(i, j int) {
	h[i], h[j] = h[j], h[i]
	h[i].index, h[j].index = i, j
}

func (h *timers) Push(x any) {
	t := x.(*Timer)
	t.index = len(*h)
	*h = append(*h, t)
}

func (h *timers) Pop() any {
	last := len(*h) - 1
	t := (*h)[last]
	(*h)[last], *h, t.index = nil, (*h)[:last], -1
	return t
}
