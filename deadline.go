package manet

import (
	"time"

	"github.com/manet/manet/internal/node/simhook"
)

// deadlineStep hides the real time that passes between a task's reading of the clock
// and its setting of a deadline.
const deadlineStep = 10 * time.Millisecond

// await lets a simulation run until ready, if the caller is one of its tasks. It goes
// before each select that waits, and ready tells whether that select would go on.
func (n *Node) await(ready func() bool) {
	if n.scheduler != nil {
		n.scheduler.Await(ready)
	}
}

func (n *Node) isVirtual(t time.Time) bool {
	return n.scheduler != nil && t.Location() == simhook.Virtual
}

// deadline returns t, in virtual time if a simulation's task sets it.
func (n *Node) deadline(t time.Time) time.Time {
	if t.IsZero() || n.scheduler == nil || n.isVirtual(t) || !n.scheduler.InTask() {
		return t
	}
	now, left := n.scheduler.Time(), time.Until(t)
	if left <= 0 {
		return now
	}
	return now.Add((left - 1).Truncate(deadlineStep)).Add(deadlineStep)
}

func (n *Node) until(deadline time.Time) time.Duration {
	if n.isVirtual(deadline) {
		return deadline.Sub(n.scheduler.Time())
	}
	return time.Until(deadline)
}

func (n *Node) passed(deadline time.Time) bool { return !deadline.IsZero() && n.until(deadline) <= 0 }

// alarm returns a channel that is closed at the deadline, unless stop is called first.
func (n *Node) alarm(deadline time.Time) (rung <-chan struct{}, stop func()) {
	if deadline.IsZero() {
		return nil, func() {}
	}
	bell := make(chan struct{})
	ring := func() { close(bell) }
	if n.isVirtual(deadline) {
		return bell, n.scheduler.At(deadline, ring)
	}
	t := time.AfterFunc(time.Until(deadline), ring)
	return bell, func() { t.Stop() }
}

// isClosed reports whether a channel that is never sent on has been closed.
func isClosed(c <-chan struct{}) bool {
	select {
	case <-c:
		return true
	default:
		return false
	}
}
