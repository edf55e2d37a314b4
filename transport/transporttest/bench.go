package transporttest

import (
	"bytes"
	"errors"
	"fmt"
	"math/rand/v2"
	"sync"
	"time"

	"github.com/manet/manet/transport"
)

const (
	firstWait = 50 * time.Millisecond // for a frame; doubles at each attempt
	attempts  = 8
)

// bench is one check's network, with a record of what was sent and heard.
type bench struct {
	Network
	random  *rand.ChaCha8
	arrival chan struct{}
	urgent  bool // marks what send sends

	mu      sync.Mutex
	sent    map[string]bool
	heard   []map[string]transport.Addr // per station: the sender of each frame
	closed  []bool
	sending bool
	fault   error
}

func newBench(n Network) *bench {
	b := &bench{
		Network: n,
		random:  rand.NewChaCha8([32]byte{}),
		arrival: make(chan struct{}, 1),
		sent:    map[string]bool{},
		closed:  make([]bool, len(n.Transports)),
	}
	for range n.Transports {
		b.heard = append(b.heard, map[string]transport.Addr{})
	}
	return b
}

// ear is the Receiver of one station.
type ear struct {
	*bench
	station int
}

func (e ear) Failed(transport.Frame) {}

func (e ear) Receive(frames []transport.Frame) {
	e.mu.Lock()
	defer e.mu.Unlock()
	for _, f := range frames {
		if err := e.judge(f); err != nil && e.fault == nil {
			e.fault = fmt.Errorf("transport %d: %w", e.station, err)
		}
		e.heard[e.station][string(f.Data)] = f.Peer
	}
	select {
	case e.arrival <- struct{}{}:
	default:
	}
}

func (e ear) judge(f transport.Frame) error {
	switch {
	case e.closed[e.station]:
		return errors.New("a frame was delivered after Close had returned")
	case e.sending && e.Advance != nil:
		return errors.New("a simulated transport called a Receiver from within Send")
	case f.Peer.IsBroadcast():
		return errors.New("a frame came from the broadcast address")
	case !e.sent[string(f.Data)]:
		return fmt.Errorf("nobody sent this frame of %d bytes: it was altered, cut short, or read after Send had returned", len(f.Data))
	}
	return nil
}

func (b *bench) locked(f func()) {
	b.mu.Lock()
	defer b.mu.Unlock()
	f()
}

func (b *bench) firstFault() (err error) {
	b.locked(func() { err = b.fault })
	return err
}

func (b *bench) startAll() error {
	for i, t := range b.Transports {
		if err := t.Start(ear{b, i}); err != nil {
			return fmt.Errorf("transport %d: Start: %w", i, err)
		}
	}
	return nil
}

// content returns size random bytes, which stations may hear from now on.
func (b *bench) content(size int) []byte {
	data := make([]byte, size)
	_, _ = b.random.Read(data) // never fails
	return b.allow(data)
}

func (b *bench) allow(data []byte) []byte {
	b.locked(func() { b.sent[string(data)] = true })
	return data
}

// send transmits a copy of data, and overwrites it as a node would.
func (b *bench) send(from int, to transport.Addr, data []byte) error {
	lent := bytes.Clone(data)
	b.locked(func() { b.sending = true })
	err := b.Transports[from].Send(transport.Frame{Peer: to, Data: lent, Urgent: b.urgent})
	b.locked(func() { b.sending = false })
	if err != nil && !errors.Is(err, transport.ErrBusy) { // a full queue is one more way to lose a frame
		return fmt.Errorf("transport %d: Send of %d bytes: %w", from, len(data), err)
	}
	return takeBack(lent, data)
}

func takeBack(lent, original []byte) error {
	if !bytes.Equal(lent, original) {
		return errors.New("sending changed the caller's bytes")
	}
	for i := range lent {
		lent[i] ^= 0x5a
	}
	return nil
}

// carry sends data until station hears it, and returns the sender's address.
func (b *bench) carry(from int, to transport.Addr, station int, data []byte) (sender transport.Addr, err error) {
	err = b.repeat(func() error { return b.send(from, to, data) }, func() (ok bool) {
		sender, ok = b.heard[station][string(data)]
		return ok
	})
	if err != nil {
		err = fmt.Errorf("%d bytes from transport %d to transport %d at %+v: %w", len(data), from, station, to, err)
	}
	return sender, err
}

// repeat calls send until done, which runs under the lock, is true.
func (b *bench) repeat(send func() error, done func() bool) error {
	for attempt := range attempts {
		if err := send(); err != nil {
			return err
		}
		if b.await(firstWait<<attempt, done) {
			return nil
		}
	}
	return fmt.Errorf("not delivered in %d attempts", attempts)
}

// await lets up to d pass, and reports whether done became true.
func (b *bench) await(d time.Duration, done func() bool) (ok bool) {
	test := func() { ok = done() }
	if b.Advance != nil {
		b.Advance(d)
		b.locked(test)
		return ok
	}
	limit := time.NewTimer(d)
	defer limit.Stop()
	for b.locked(test); !ok; b.locked(test) {
		select {
		case <-b.arrival:
		case <-limit.C:
			return false
		}
	}
	return true
}

// addressOf returns the address by which station knows other.
func (b *bench) addressOf(other, station int) (transport.Addr, error) {
	return b.carry(other, transport.Addr{}, station, b.content(32))
}
