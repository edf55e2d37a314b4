// Package udp carries frames over UDP on one network interface: multicast to
// reach every neighbour, and unicast to reach one.
//
// It needs neither root nor a route, and its packets never pass an IP router.
// Several nodes may share a host. The transport follows its interface as it
// appears, goes down, is recreated or changes address.
package udp

import (
	"cmp"
	"errors"
	"fmt"
	"net"
	"net/netip"
	"sync"
	"sync/atomic"
	"time"

	"github.com/manet/manet/transport"
)

// Transport is a [transport.Transport], a [transport.BatchSender] and a
// [transport.OverflowCounter] over UDP. Its methods are safe for concurrent use.
type Transport struct {
	config Config
	group  netip.AddrPort
	info   transport.Info
	newIO  ioMaker

	// Sending reads current and takes no lock, so that a Receiver may send
	// while a change of sockets waits for it.
	current atomic.Pointer[attachment]
	closed  chan struct{}
	workers sync.WaitGroup

	overflows overflows

	mu          sync.Mutex // orders Start, Close and changes of sockets
	receiver    transport.Receiver
	unicastPort uint16 // the last one used
}

// Listen opens a transport. An interface that is absent, down or without an
// address is not an error: the transport joins when it can, and until then
// [Transport.Err] says why it has not.
func Listen(c Config) (*Transport, error) {
	t, err := listen(c, fastestIO)
	if err != nil {
		return nil, fmt.Errorf("udp: %w", err)
	}
	return t, nil
}

func listen(c Config, newIO ioMaker) (*Transport, error) {
	if err := c.validate(); err != nil {
		return nil, err
	}
	t := &Transport{config: c, group: c.group(), newIO: newIO, closed: make(chan struct{})}
	t.info = transport.Info{Name: cmp.Or(c.Interface, "udp"), MTU: c.frameSize(0)}
	if c.Conn != nil {
		a, err := t.adopt(c.Conn)
		if err != nil {
			return nil, err
		}
		t.current.Store(a)
		return t, nil
	}
	iface, err := findInterface(c.Interface, t.group.Addr().Is6())
	t.info.MTU = c.frameSize(iface.MTU)
	a := &attachment{err: err}
	if err == nil {
		a = t.attach(iface)
	}
	if a.err != nil && (c.Interface == "" || !errors.Is(a.err, errNotReady)) {
		return nil, a.err
	}
	t.current.Store(a)
	if c.Interface != "" {
		t.follow()
	}
	return t, nil
}

// Info implements [transport.Transport].
func (t *Transport) Info() transport.Info { return t.info }

// Err returns nil while the transport has its sockets, and otherwise the
// reason, such as an absent interface. After Close it is [net.ErrClosed].
func (t *Transport) Err() error {
	if t.isClosed() {
		return net.ErrClosed
	}
	if err := t.current.Load().err; err != nil {
		return fmt.Errorf("udp: %w", err)
	}
	return nil
}

// Start implements [transport.Transport].
func (t *Transport) Start(r transport.Receiver) error {
	t.mu.Lock()
	defer t.mu.Unlock()
	switch {
	case t.isClosed():
		return net.ErrClosed
	case r == nil:
		return errors.New("udp: Start needs a Receiver")
	case t.receiver != nil:
		return errors.New("udp: already started")
	}
	t.receiver = r
	t.startReading(t.current.Load())
	return nil
}

func (t *Transport) startReading(a *attachment) {
	r := t.receiver
	if r == nil {
		return
	}
	deliver := func(frames []transport.Frame) {
		if frames = a.fromNeighbours(frames); len(frames) > 0 {
			r.Receive(frames)
		}
	}
	for _, p := range a.sockets {
		t.workers.Go(func() {
			// An error is one packet's or one moment's, so reading goes on.
			for !errors.Is(p.receive(deliver), net.ErrClosed) {
				time.Sleep(5 * time.Millisecond)
			}
		})
	}
}

// Send implements [transport.Transport]. It marks an urgent frame with DSCP CS5,
// except on Windows, and for a full queue returns [transport.ErrBusy]. On Linux
// it never waits for room.
func (t *Transport) Send(f transport.Frame) error {
	_, err := t.SendBatch([]transport.Frame{f})
	return err
}

// SendBatch implements [transport.BatchSender].
func (t *Transport) SendBatch(frames []transport.Frame) (sent int, err error) {
	a := t.current.Load()
	if a.err != nil {
		return 0, fmt.Errorf("udp: %w", a.err)
	}
	sent, refused := a.send(frames, t.info.MTU)
	if errors.Is(refused.failure, net.ErrClosed) && !t.isClosed() && t.config.Conn == nil {
		refused.failure = errRejoining // only the old sockets are closed
	}
	return sent, refused.err()
}

// ReceiveOverflows implements [transport.OverflowCounter]. It counts the packets
// that Linux has dropped at the transport's sockets, and elsewhere stays zero.
// A run of frames that the kernel had joined counts as one.
func (t *Transport) ReceiveOverflows() uint64 { return t.overflows.total() }

// Close implements [transport.Transport]. It waits for calls to the Receiver
// to return, so the Receiver must not call it.
func (t *Transport) Close() error {
	t.mu.Lock()
	if !t.isClosed() {
		close(t.closed)
		t.detach(t.current.Swap(&attachment{err: net.ErrClosed}))
	}
	t.mu.Unlock()
	t.workers.Wait()
	return nil
}

func (t *Transport) isClosed() bool {
	select {
	case <-t.closed:
		return true
	default:
		return false
	}
}
