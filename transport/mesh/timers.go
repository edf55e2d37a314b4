package mesh

import "time"

// timer is an event that can be set again and again without allocating.
type timer struct {
	fire func()
	at   time.Duration
	slot int // one more than its place in the heap, and zero when it is not set
}

func (t *timer) running() bool { return t.slot != 0 }

// timerQueue is a heap with four children to a parent. Timers that are due
// together fire in the order in which they were set.
type timerQueue struct {
	heap []timerEntry
	sets uint64
}

// timerEntry repeats the key, so that sifting follows no pointer.
type timerEntry struct {
	at    time.Duration
	order uint64
	timer *timer
}

func (e *timerEntry) before(f *timerEntry) bool {
	return e.at < f.at || e.at == f.at && e.order < f.order
}

func (q *timerQueue) set(t *timer, at time.Duration) {
	if !t.running() {
		q.heap = append(q.heap, timerEntry{})
		t.slot = len(q.heap)
	}
	t.at = at
	q.sets++
	q.settle(t.slot-1, timerEntry{at, q.sets, t})
}

func (q *timerQueue) stop(t *timer) {
	if !t.running() {
		return
	}
	hole, n := t.slot-1, len(q.heap)-1
	last := q.heap[n]
	q.heap[n] = timerEntry{}
	q.heap, t.slot = q.heap[:n], 0
	if hole < n {
		q.settle(hole, last)
	}
}

// popDue removes and returns the first timer, or nil if none is due by limit.
func (q *timerQueue) popDue(limit time.Duration) *timer {
	if len(q.heap) == 0 || q.heap[0].at > limit {
		return nil
	}
	t := q.heap[0].timer
	q.stop(t)
	return t
}

// settle moves a hole up or down until e belongs in it.
func (q *timerQueue) settle(hole int, e timerEntry) {
	h := q.heap
	fill := func(with timerEntry) {
		h[hole] = with
		with.timer.slot = hole + 1
	}
	for hole > 0 && e.before(&h[(hole-1)/4]) {
		fill(h[(hole-1)/4])
		hole = (hole - 1) / 4
	}
	for first := 4*hole + 1; first < len(h); first = 4*hole + 1 {
		least := first
		for i := first + 1; i < min(first+4, len(h)); i++ {
			if h[i].before(&h[least]) {
				least = i
			}
		}
		if !h[least].before(&e) {
			break
		}
		fill(h[least])
		hole = least
	}
	fill(e)
}
