package faults

import (
	"context"
	"errors"
	"log/slog"
	"net"
	"sync"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/benbjohnson/clock"

	"github.com/manet/manet"
	"github.com/manet/manet/internal/test/memnet"
	"github.com/manet/manet/routing"
	"github.com/manet/manet/transport"
)

// These tests run the node's own goroutines and timer, in a synctest bubble.
// There time is virtual, and a goroutine left over at the end fails the test.

func inBubble(t *testing.T, test func(t *testing.T, base routing.Protocol)) {
	onEveryBase(t, func(t *testing.T, base routing.Protocol) {
		synctest.Test(t, func(t *testing.T) { test(t, base) })
	})
}

// realLine starts nodes 1 to 3, of which edit changes the middle one.
func realLine(t *testing.T, base routing.Protocol, edit func(*manet.Config)) (nodes [4]*manet.Node) {
	h := memnet.NewLine(3)
	for n := id(1); n <= 3; n++ {
		cfg := manet.Config{ID: n, Transports: []transport.Transport{h.Attach(n)}, Keys: [][]byte{key(1)}, Routing: base}
		if n == 2 {
			edit(&cfg)
		}
		node, err := manet.New(cfg)
		if err != nil {
			t.Fatal(err)
		}
		t.Cleanup(func() {
			if err := node.Close(); err != nil {
				t.Error(err)
			}
		})
		nodes[n] = node
	}
	return nodes
}

func confirm(t *testing.T, from *manet.Node, to id) {
	t.Helper()
	ctx, cancel := context.WithTimeout(t.Context(), 10*time.Second)
	defer cancel()
	if err := from.SendConfirmed(ctx, to, []byte("hello")); err != nil {
		t.Fatalf("from %d to %d: %v", from.ID(), to, err)
	}
}

// oddClock is the real clock with faults.
type oddClock struct {
	clock.Clock
	wallStep atomic.Int64 // moves what Now says, and not the monotonic reading
	setBack  atomic.Int64 // moves both, as on a clock that has only a wall reading
	paused   atomic.Pointer[chan struct{}]
}

func (c *oddClock) Now() time.Time { return c.Clock.Now().Add(time.Duration(c.wallStep.Load())) }

func (c *oddClock) Since(t time.Time) time.Duration {
	return c.Clock.Since(t) - time.Duration(c.setBack.Load())
}

func (c *oddClock) AfterFunc(d time.Duration, f func()) *clock.Timer {
	return c.Clock.AfterFunc(d, func() {
		if resume := c.paused.Load(); resume != nil {
			<-*resume
		}
		f()
	})
}

func TestClockStepsChangeNothing(t *testing.T) {
	inBubble(t, func(t *testing.T, base routing.Protocol) {
		c := &oddClock{Clock: clock.New()}
		nodes := realLine(t, base, func(cfg *manet.Config) { cfg.Clock = c })
		confirm(t, nodes[1], 3)
		for _, step := range []func(){
			func() { c.wallStep.Add(int64(50 * 365 * 24 * time.Hour)) },
			func() { c.wallStep.Add(int64(-60 * 365 * 24 * time.Hour)) },
			func() { c.setBack.Add(int64(time.Hour)) },
		} {
			step()
			time.Sleep(6 * time.Second)
			confirm(t, nodes[1], 3)
		}
		for _, node := range nodes[1:] {
			if e := events(node, manet.EventNeighbourDown); len(e) > 0 {
				t.Errorf("node %d: %v", node.ID(), e)
			}
		}
	})
}

// socketBuffer keeps what arrives while its process is paused.
type socketBuffer struct {
	transport.Transport
	transport.Receiver
	clock *oddClock
	mu    sync.Mutex
	kept  []transport.Frame
}

func (s *socketBuffer) Start(r transport.Receiver) error {
	s.Receiver = r
	return s.Transport.Start(s)
}

func (s *socketBuffer) Receive(frames []transport.Frame) {
	if s.clock.paused.Load() == nil {
		s.Receiver.Receive(frames)
		return
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	for _, f := range frames {
		s.kept = append(s.kept, transport.Frame{Peer: f.Peer, Data: append([]byte(nil), f.Data...)})
	}
}

func TestPausedProcess(t *testing.T) {
	inBubble(t, func(t *testing.T, base routing.Protocol) {
		c := &oddClock{Clock: clock.New()}
		socket := &socketBuffer{clock: c}
		nodes := realLine(t, base, func(cfg *manet.Config) {
			socket.Transport = cfg.Transports[0]
			cfg.Clock, cfg.Transports[0] = c, socket
		})
		confirm(t, nodes[1], 3)
		confirm(t, nodes[1], 2)
		synctest.Wait()
		before := nodes[2].Stats()

		resume := make(chan struct{})
		c.paused.Store(&resume)
		if err := nodes[1].Send(2, []byte("stale"), manet.WithLifetime(time.Second)); err != nil {
			t.Fatal(err)
		}
		time.Sleep(time.Minute)
		synctest.Wait()
		c.paused.Store(nil)
		socket.mu.Lock()
		kept := socket.kept
		socket.mu.Unlock()
		socket.Receiver.Receive(kept)
		if n, r := nodes[2].Neighbours(), nodes[2].Routes(); len(n)+len(r) > 0 {
			t.Errorf("stale state is left: %v, %v", n, r)
		}
		close(resume)

		time.Sleep(time.Second)
		after := nodes[2].Stats()
		if frames := after.FramesSent - before.FramesSent; frames > 30 || after.Delivered != before.Delivered {
			t.Errorf("%d frames in the first second, and %d stale datagrams delivered", frames, after.Delivered-before.Delivered)
		}
		confirm(t, nodes[1], 3)
	})
}

// sickRadio is a transport whose Send blocks until Close, or fails.
type sickRadio struct {
	blocks bool
	closed chan struct{}
}

func (*sickRadio) Info() transport.Info           { return transport.Info{MTU: 1000} }
func (*sickRadio) Start(transport.Receiver) error { return nil }

func (r *sickRadio) Close() error {
	close(r.closed)
	return nil
}

func (r *sickRadio) Send(transport.Frame) error {
	if r.blocks {
		<-r.closed
		return net.ErrClosed
	}
	return errors.New("no carrier")
}

func TestSickTransportsCannotStallRouting(t *testing.T) {
	inBubble(t, func(t *testing.T, base routing.Protocol) {
		nodes := realLine(t, base, func(cfg *manet.Config) {
			cfg.Transports = []transport.Transport{
				&sickRadio{blocks: true, closed: make(chan struct{})}, &sickRadio{closed: make(chan struct{})}, cfg.Transports[0],
			}
		})
		for range 40 {
			if err := nodes[2].Broadcast(make([]byte, manet.MaxPayload/2)); err != nil {
				t.Fatal(err)
			}
			confirm(t, nodes[1], 3)
			time.Sleep(time.Second) // of the bubble's time, to keep to the rate of broadcasts
		}
		if d := nodes[2].Stats().Discards; d["send_failed"] == 0 {
			t.Errorf("the discards are %v", d)
		}
	})
}

// A node that has no neighbour broadcasts on every transport, and so fills one that is stuck.
func TestFramesForAStuckTransportAreBoundedAndCounted(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		node, err := manet.New(manet.Config{ID: 1, Open: true, Transports: []transport.Transport{&sickRadio{blocks: true, closed: make(chan struct{})}}})
		if err != nil {
			t.Fatal(err)
		}
		for range 40 {
			if err := node.Broadcast(make([]byte, manet.MaxPayload/2)); err != nil {
				t.Error(err)
			}
			time.Sleep(time.Second) // of the bubble's time
		}
		if d, err := node.Stats().Discards, node.Close(); d["transport_busy"] == 0 || err != nil {
			t.Errorf("the discards are %v, and Close returned %v", d, err)
		}
	})
}

// callingHandler is a log handler that calls the node, and then sticks.
type callingHandler struct {
	slog.Handler
	node    atomic.Pointer[manet.Node]
	calls   atomic.Int64
	release chan struct{}
}

func (h *callingHandler) Enabled(context.Context, slog.Level) bool { return true }
func (h *callingHandler) WithAttrs([]slog.Attr) slog.Handler       { return h }

func (h *callingHandler) Handle(context.Context, slog.Record) error {
	h.node.Load().Routes()
	h.calls.Add(1)
	<-h.release
	return nil
}

func TestHandlersMayCallTheNode(t *testing.T) {
	inBubble(t, func(t *testing.T, base routing.Protocol) {
		h := &callingHandler{release: make(chan struct{})}
		defer close(h.release)
		nodes := realLine(t, base, func(cfg *manet.Config) { cfg.Logger = slog.New(h) })
		h.node.Store(nodes[2])
		go func() {
			for e := range nodes[2].Events() {
				if e.Kind == manet.EventNeighbourUp {
					_ = nodes[2].Send(e.Node, []byte("welcome")) // its arrival is the test
				}
			}
		}()
		confirm(t, nodes[1], 3)
		if m, err := nodes[1].Receive(t.Context()); err != nil || string(m.Payload) != "welcome" || h.calls.Load() != 1 {
			t.Errorf("received %q, %v, with %d log calls", m.Payload, err, h.calls.Load())
		}
	})
}
