package routekit

import (
	"iter"
	"math"
	"slices"
	"time"

	"github.com/manet/manet/routing"
)

const never time.Duration = math.MaxInt64

// DelayQueue holds each item until a time of its own. Its owner bounds its length.
type DelayQueue[T any] struct {
	host    routing.Host
	release func(T)
	items   []delayed[T]
	timer   routing.Timer
}

type delayed[T any] struct {
	item T
	due  time.Duration
}

// NewDelayQueue returns an empty queue that gives each item to release when it is
// due, in order of arrival among those due together. release must not call Add.
func NewDelayQueue[T any](h routing.Host, release func(T)) *DelayQueue[T] {
	q := &DelayQueue[T]{host: h, release: release}
	q.timer = h.NewTimer(q.releaseDue)
	return q
}

// Add holds item for wait. With no wait, it is released before Add returns.
func (q *DelayQueue[T]) Add(item T, wait time.Duration) {
	q.items = append(q.items, delayed[T]{item, q.host.Now() + wait})
	q.releaseDue()
}

// Len returns the number of items held.
func (q *DelayQueue[T]) Len() int { return len(q.items) }

func (q *DelayQueue[T]) releaseDue() {
	now, next := q.host.Now(), never
	q.items = slices.DeleteFunc(q.items, func(d delayed[T]) bool {
		if d.due > now {
			next = min(next, d.due)
			return false
		}
		q.release(d.item)
		return true
	})
	if next != never {
		q.timer.Reset(next - now)
	}
}

// Due returns the entries of a table whose deadline has come, and sets timer for
// the earliest of the others. It suits deadlines that move or are called off,
// which a [DelayQueue] does not allow: deadline reports false if there is none.
func Due[K, V any](entries iter.Seq2[K, V], deadline func(V) (time.Duration, bool), now time.Duration, timer routing.Timer) (due []V) {
	next := never
	for _, e := range entries {
		switch at, ok := deadline(e); {
		case !ok:
		case at <= now:
			due = append(due, e)
		default:
			next = min(next, at)
		}
	}
	if next != never {
		timer.Reset(next - now)
	}
	return due
}
