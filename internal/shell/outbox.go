package shell

import (
	"errors"
	"fmt"
	"sync"
	"sync/atomic"
	"time"

	"github.com/manet/manet/transport"
)

const (
	// The bounds on the frames that wait for one transport. The link layer's
	// windows keep far below them, unless the transport's Send blocks.
	maxOutboxFrames = 2048
	maxOutboxBytes  = 1 << 20
	maxOutboxAge    = 2 * time.Second

	// closeWait is how long Close waits for app code that may never return.
	closeWait = time.Second
	// lingerWait is how long Close lets frames that are already built leave.
	lingerWait = 100 * time.Millisecond
)

// Outbox carries frames from the engine to the transports. Each real transport
// has a goroutine, so one that blocks holds up nothing else.
type Outbox struct {
	// Failed counts frames that a transport refused, and Busy those that found
	// its queue full or grew stale in it.
	Failed, Busy atomic.Uint64

	lanes  []*lane
	inline bool
	time   *Time
}

type lane struct {
	transport transport.Transport
	batcher   transport.BatchSender
	pending   atomic.Bool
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

// NewOutbox returns an outbox. With inline, Flush itself does the sending.
func NewOutbox(transports []transport.Transport, inline bool, t *Time) *Outbox {
	o := &Outbox{inline: inline, time: t}
	for _, tr := range transports {
		l := &lane{transport: tr}
		l.batcher, _ = tr.(transport.BatchSender)
		o.lanes = append(o.lanes, l)
		if !inline {
			l.wake, l.stop, l.stopped = make(chan struct{}, 1), make(chan struct{}), make(chan struct{})
			go o.run(l)
		}
	}
	return o
}

// Add queues a copy of a frame.
func (o *Outbox) Add(port int, to transport.Addr, frame []byte, now time.Duration) {
	l := o.lanes[port]
	l.mu.Lock()
	defer l.mu.Unlock()
	b := &l.filling
	if len(b.frames) >= maxOutboxFrames || len(b.bytes)+len(frame) > maxOutboxBytes {
		o.Busy.Add(1)
		return
	}
	// If bytes has to grow, earlier frames keep the old array, which stays valid.
	b.bytes = append(b.bytes, frame...)
	b.frames = append(b.frames, transport.Frame{Peer: to, Data: b.bytes[len(b.bytes)-len(frame):]})
	b.queued = append(b.queued, now)
	l.pending.Store(true)
}

// Flush gets the queued frames on their way.
func (o *Outbox) Flush() {
	for _, l := range o.lanes {
		switch {
		case !l.pending.Load():
		case o.inline:
			o.drain(l)
		default:
			select {
			case l.wake <- struct{}{}:
			default:
			}
		}
	}
}

func (o *Outbox) run(l *lane) {
	defer close(l.stopped)
	for {
		select {
		case <-l.wake:
			o.drain(l)
		case <-l.stop:
			o.drain(l)
			return
		}
	}
}

// drain sends until the lane is empty, unless another goroutine is doing so.
func (o *Outbox) drain(l *lane) {
	l.mu.Lock()
	defer l.mu.Unlock()
	for !l.sending && len(l.filling.frames) > 0 {
		b := l.filling
		l.filling, l.sending = l.spare, true
		l.pending.Store(false)
		l.mu.Unlock()
		o.send(l, b)
		l.mu.Lock()
		l.spare, l.sending = batch{b.frames[:0], b.queued[:0], b.bytes[:0]}, false
	}
}

func (o *Outbox) send(l *lane, b batch) {
	for i := 0; i < len(b.frames); i++ {
		if !o.inline && o.time.Now()-b.queued[i] > maxOutboxAge {
			o.Busy.Add(1)
			continue
		}
		if l.batcher != nil {
			sent, _ := l.batcher.SendBatch(b.frames[i:])
			o.Failed.Add(uint64(max(len(b.frames)-i-sent, 0)))
			return
		}
		if l.transport.Send(b.frames[i]) != nil {
			o.Failed.Add(1)
		}
	}
}

// Close stops the goroutines, and closes the first n transports, or all for -1.
func (o *Outbox) Close(n int) error {
	var errs []error
	for i, l := range o.lanes {
		if !o.inline {
			close(l.stop)
			await(l.stopped, lingerWait)
		}
		if n < 0 || i < n {
			if err := l.transport.Close(); err != nil {
				errs = append(errs, fmt.Errorf("manet: closing transport %d: %w", i, err))
			}
		}
		if !o.inline && !await(l.stopped, closeWait) {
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
