package main

import (
	"errors"
	"net"
	"sync"

	"github.com/manet/manet/transport"
)

const (
	memoryMTU      = 16384 // as on loopback
	maxQueuedBytes = 1 << 20
)

// station is a transport in memory, on the real clock. Like the net.Pipe that
// ironwood is given, it copies each frame and hands it to another goroutine.
type station struct {
	address    transport.Addr
	neighbours []*station
	wake       chan struct{}
	reading    sync.WaitGroup

	mu              sync.Mutex
	queue           batch
	started, closed bool
}

type batch struct {
	frames []transport.Frame
	bytes  []byte
}

func memoryLine(hops int) (line []transport.Transport) {
	var previous *station
	for i := range hops + 1 {
		s := &station{address: transport.Addr{Station: uint64(i + 1)}, wake: make(chan struct{}, 1)}
		if previous != nil {
			s.neighbours, previous.neighbours = []*station{previous}, append(previous.neighbours, s)
		}
		line, previous = append(line, s), s
	}
	return line
}

func (s *station) Info() transport.Info { return transport.Info{Name: "memory", MTU: memoryMTU} }

func (s *station) Start(r transport.Receiver) error {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.started || s.closed {
		return errors.New("already started or closed")
	}
	s.started = true
	s.reading.Go(func() {
		var taken batch
		for range s.wake {
			s.mu.Lock()
			taken, s.queue = s.queue, batch{taken.frames[:0], taken.bytes[:0]}
			s.mu.Unlock()
			if len(taken.frames) > 0 {
				r.Receive(taken.frames)
			}
		}
	})
	return nil
}

func (s *station) Send(f transport.Frame) error {
	s.mu.Lock()
	closed := s.closed
	s.mu.Unlock()
	if closed {
		return net.ErrClosed
	}
	for _, to := range s.neighbours {
		if f.Peer.IsBroadcast() || f.Peer == to.address {
			to.accept(s.address, f.Data)
		}
	}
	return nil
}

func (s *station) accept(from transport.Addr, data []byte) {
	s.mu.Lock()
	defer s.mu.Unlock()
	q := &s.queue
	if !s.started || s.closed || len(q.bytes) > maxQueuedBytes {
		return
	}
	q.bytes = append(q.bytes, data...)
	q.frames = append(q.frames, transport.Frame{Peer: from, Data: q.bytes[len(q.bytes)-len(data):]})
	select {
	case s.wake <- struct{}{}:
	default:
	}
}

func (s *station) Close() error {
	s.mu.Lock()
	if !s.closed {
		s.closed = true
		close(s.wake)
	}
	s.mu.Unlock()
	s.reading.Wait()
	return nil
}
