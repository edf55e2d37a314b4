package mesh

import (
	"bytes"
	"context"
	"errors"
	"iter"
	"runtime"
	"slices"
	"time"

	"github.com/manet/manet/internal/node/simhook"
)

// Go starts f as a task: a goroutine that takes turns with the mesh, so that it can
// block in virtual time and the run is still repeatable. It begins in the next or
// present [Mesh.Run], and runs only inside Run. Time stands still until it returns
// or waits in one of these: a node's Receive, SendConfirmed, Ping, Traceroute or
// Flush, a socket's ReadFrom, or Run itself, which in a task is a sleep.
//
// A task that blocks on anything else, such as a channel that another task sends
// on, stops the mesh. Goroutines that it starts are not tasks. If it panics or calls
// t.Fatal, so does Run. To end one that waits on a node, close the node and Run.
func (m *Mesh) Go(f func()) {
	t := new(task)
	m.After(0, func() {
		t.resume, _ = iter.Pull(func(yield func(struct{}) bool) {
			t.goroutine, t.yield = goroutine(), yield
			m.running.Store(t)
			f()
		})
		m.resume(t)
	})
}

// Time returns the virtual time as a date, for the deadlines of sockets. One that is
// made from it with Add passes in virtual time. So does any other that a task sets:
// it is taken as a distance from the real time, rounded up to 10 ms.
func (m *Mesh) Time() time.Time { return time.Unix(0, int64(m.now())).In(simhook.Virtual) }

// WithTimeout is [context.WithTimeout] in virtual time. The context reports no
// Deadline of its own, since that would be taken for a real one. A context that
// package context derives from it ends with Canceled, and only its [context.Cause] is
// DeadlineExceeded.
func (m *Mesh) WithTimeout(parent context.Context, d time.Duration) (context.Context, context.CancelFunc) {
	ctx, cancel := context.WithCancelCause(parent)
	if d <= 0 {
		cancel(context.DeadlineExceeded)
	}
	stop := m.after(d, func() { cancel(context.DeadlineExceeded) })
	return timeout{ctx}, func() {
		stop()
		cancel(nil)
	}
}

// timeout is a context that is cancelled with the cause DeadlineExceeded.
type timeout struct{ context.Context }

func (c timeout) Err() error {
	if errors.Is(context.Cause(c.Context), context.DeadlineExceeded) {
		return context.DeadlineExceeded
	}
	return c.Context.Err()
}

// task is a coroutine of whichever goroutine calls Run.
type task struct {
	goroutine string
	ready     func() bool // ends its wait
	resume    func() (struct{}, bool)
	yield     func(struct{}) bool
}

// goroutine names the calling goroutine. A socket's methods have no context, so
// nothing else can tell a task's call from another goroutine's at the same moment.
func goroutine() string {
	var space [40]byte
	name, _, _ := bytes.Cut(space[:runtime.Stack(space[:], false)], []byte(" ["))
	return string(name)
}

// caller returns the task that calls it, or nil.
func (w *world) caller() *task {
	if t := w.running.Load(); t != nil && t.goroutine == goroutine() {
		return t
	}
	return nil
}

// await suspends the calling task until ready. It does nothing for another caller.
func (w *world) await(ready func() bool) {
	if t := w.caller(); t != nil && !ready() {
		t.ready = ready
		t.yield(struct{}{})
		w.running.Store(t)
	}
}

// sleep is await for a span of time, and reports whether the caller is a task.
func (w *world) sleep(d time.Duration) bool {
	if w.caller() == nil {
		return false
	}
	over := false
	w.after(d, func() { over = true })
	w.await(func() bool { return over })
	return true
}

// resume runs t until it waits or ends. The caller does not hold the lock.
func (w *world) resume(t *task) {
	defer w.running.Store(nil)
	if _, waits := t.resume(); waits {
		w.mu.Lock()
		defer w.mu.Unlock()
		w.waiting = append(w.waiting, t)
	}
}

// resumeReady resumes the first task whose wait is over, and reports whether there was
// one. The caller holds the lock, which it gives up meanwhile.
func (w *world) resumeReady() bool {
	for i := 0; i < len(w.waiting); i++ {
		t := w.waiting[i]
		w.mu.Unlock()
		ready := t.ready()
		w.mu.Lock()
		if ready && i < len(w.waiting) && w.waiting[i] == t {
			w.waiting = slices.Delete(w.waiting, i, i+1)
			w.mu.Unlock()
			w.resume(t)
			w.mu.Lock()
			return true
		}
	}
	return false
}

var _ simhook.Scheduler = (*timeline)(nil)

func (t *timeline) mesh() *Mesh             { return t.endpoint.station.mesh }
func (t *timeline) InTask() bool            { return t.mesh().caller() != nil }
func (t *timeline) Await(ready func() bool) { t.mesh().await(ready) }
func (t *timeline) Time() time.Time         { return t.mesh().Time() }

func (t *timeline) At(at time.Time, f func()) (stop func()) {
	m := t.mesh()
	m.mu.Lock()
	defer m.mu.Unlock()
	return m.schedule(at.Sub(m.Time()), f)
}
