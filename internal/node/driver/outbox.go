package driver

import (
	"errors"
	"fmt"
	"sync"
	"sync/atomic"
	"time"

	"github.com/manet/manet/internal/support/senderr"
	"github.com/manet/manet/transport"
)

const (
	// The bounds on the frames that wait for one transport. The link layer's
	// windows keep far below them, unless the transport's Send blocks.
	maxOutboxFrames = 2048
	maxOutboxBytes  = 1 << 20
	maxOutboxAge    = 2 * time.Second
	// Frames that are not urgent stop at these, and leave the rest to those that are.
	maxOrdinaryFrames = maxOutboxFrames / 8 * 7
	maxOrdinaryBytes  = maxOutboxBytes / 8 * 7

	// closeWait is how long Close waits for app code that may never return.
	closeWait = time.Second
	// lingerWait is how long Close lets frames that are already built leave.
	lingerWait = 100 * time.Millisecond
)

// Outbox carries frames from the engine to the transports. Each real transport
// has a goroutine, so one that blocks holds up nothing else. Frames leave in
// the order they came, and one that a transport turns away is not tried again:
// the link layer knows whether it is still worth sending.
type Outbox struct {
	// Busy counts frames that found a queue full, here or in the transport, or
	// grew stale here. Failed counts those refused for any other reason.
	Failed, Busy atomic.Uint64

	queues []*sendQueue
	inline bool
	time   *Time
}

type sendQueue struct {
	transport transport.Transport
	batcher   transport.BatchSender
	pending   atomic.Bool
	busy      atomic.Bool // a frame has counted as Busy since TakeBusy
	wake      chan struct{}
	stop      chan struct{}
	stopped   chan struct{}

	mu             sync.Mutex
	filling, spare batch
	sending        bool
}

type batch struct {
	frames []transport.Frame
	queued []time.Duration
	bytes  []byte
}

func (b *batch) hasRoom(f transport.Frame) bool {
	frames, bytes := maxOrdinaryFrames, maxOrdinaryBytes
	if f.Urgent {
		frames, bytes = maxOutboxFrames, maxOutboxBytes
	}
	return len(b.frames) < frames && len(b.bytes)+len(f.Data) <= bytes
}

// NewOutbox returns an outbox. With inline, Flush itself does the sending.
func NewOutbox(transports []transport.Transport, inline bool, t *Time) *Outbox {
	o := &Outbox{inline: inline, time: t}
	for _, tr := range transports {
		q := &sendQueue{transport: tr}
		q.batcher, _ = tr.(transport.BatchSender)
		o.queues = append(o.queues, q)
		if !inline {
			q.wake, q.stop, q.stopped = make(chan struct{}, 1), make(chan struct{}), make(chan struct{})
			go o.run(q)
		}
	}
	return o
}

// Add queues a copy of a frame, until Flush. It never calls a transport.
func (o *Outbox) Add(iface int, f transport.Frame, now time.Duration) {
	q := o.queues[iface]
	q.mu.Lock()
	defer q.mu.Unlock()
	b := &q.filling
	if !b.hasRoom(f) {
		o.countBusy(q, 1)
		return
	}
	// If bytes has to grow, earlier frames keep the old array, which stays valid.
	b.bytes = append(b.bytes, f.Data...)
	f.Data = b.bytes[len(b.bytes)-len(f.Data):]
	b.frames = append(b.frames, f)
	b.queued = append(b.queued, now)
	q.pending.Store(true)
}

// TakeBusy reports whether a frame for the transport has counted as Busy since
// the last call. It takes no lock.
func (o *Outbox) TakeBusy(iface int) bool {
	busy := &o.queues[iface].busy
	return busy.Load() && busy.Swap(false)
}

// Flush gets the queued frames on their way.
func (o *Outbox) Flush() {
	for _, q := range o.queues {
		switch {
		case !q.pending.Load():
		case o.inline:
			o.drain(q)
		default:
			select {
			case q.wake <- struct{}{}:
			default:
			}
		}
	}
}

func (o *Outbox) run(q *sendQueue) {
	defer close(q.stopped)
	for {
		select {
		case <-q.wake:
			o.drain(q)
		case <-q.stop:
			o.drain(q)
			return
		}
	}
}

// drain sends until the sendQueue is empty, unless another goroutine is doing so.
func (o *Outbox) drain(q *sendQueue) {
	q.mu.Lock()
	defer q.mu.Unlock()
	for !q.sending && len(q.filling.frames) > 0 {
		b := q.filling
		q.filling, q.sending = q.spare, true
		q.pending.Store(false)
		q.mu.Unlock()
		o.send(q, b)
		q.mu.Lock()
		q.spare, q.sending = batch{b.frames[:0], b.queued[:0], b.bytes[:0]}, false
	}
}

func (o *Outbox) send(q *sendQueue, b batch) {
	for i := 0; i < len(b.frames); i++ {
		if !o.inline && o.time.Now()-b.queued[i] > maxOutboxAge {
			o.countBusy(q, 1)
			continue
		}
		if q.batcher != nil {
			if sent, err := q.batcher.SendBatch(b.frames[i:]); i+sent < len(b.frames) {
				o.countRefused(q, len(b.frames)-i-sent, err)
			}
			return
		}
		if err := q.transport.Send(b.frames[i]); err != nil {
			o.countRefused(q, 1, err)
		}
	}
}

// countRefused counts frames that a transport did not send.
func (o *Outbox) countRefused(q *sendQueue, frames int, err error) {
	busy := 0
	if mixed, ok := errors.AsType[*senderr.Mixed](err); ok {
		busy = min(mixed.Busy, frames)
	} else if errors.Is(err, transport.ErrBusy) {
		busy = frames
	}
	o.Failed.Add(uint64(frames - busy))
	if busy > 0 {
		o.countBusy(q, busy)
	}
}

func (o *Outbox) countBusy(q *sendQueue, frames int) {
	o.Busy.Add(uint64(frames))
	q.busy.Store(true)
}

// Close stops the goroutines, and closes the first n transports, or all for -1.
func (o *Outbox) Close(n int) error {
	var errs []error
	for i, q := range o.queues {
		if !o.inline {
			close(q.stop)
			await(q.stopped, lingerWait)
		}
		if n < 0 || i < n {
			if err := q.transport.Close(); err != nil {
				errs = append(errs, fmt.Errorf("manet: closing transport %d: %w", i, err))
			}
		}
		if !o.inline && !await(q.stopped, closeWait) {
			errs = append(errs, fmt.Errorf("manet: transport %d is still in Send after Close", i))
		}
	}
	return errors.Join(errs...)
}

// await waits in real time, since a mock clock may never be advanced again.
func await(done <-chan struct{}, limit time.Duration) bool {
	t := time.NewTimer(limit)
	defer t.Stop()
	select {
	case <-done:
		return true
	case <-t.C:
		return false
	}
}
