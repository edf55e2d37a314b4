// Package memnet is an in-memory network in real time, for tests of the node's
// goroutines and clocks. Package mesh is the one in virtual time.
package memnet

import (
	"errors"
	"net"
	"sync"

	"github.com/manet/manet/transport"
)

// Network joins stations. A frame arrives within the call that sends it.
type Network struct {
	mu         sync.RWMutex
	receivers  map[transport.ID]transport.Receiver
	neighbours map[transport.ID][]transport.ID
}

// NewLine returns a network whose stations 1 to n form a line.
func NewLine(n transport.ID) *Network {
	m := &Network{receivers: map[transport.ID]transport.Receiver{}, neighbours: map[transport.ID][]transport.ID{}}
	for id := transport.ID(1); id < n; id++ {
		m.neighbours[id], m.neighbours[id+1] = append(m.neighbours[id], id+1), append(m.neighbours[id+1], id)
	}
	return m
}

// Attach returns the transport of a station.
func (m *Network) Attach(id transport.ID) transport.Transport { return &station{network: m, id: id} }

type station struct {
	network         *Network
	id              transport.ID
	started, closed bool
	frame           [1]transport.Frame
}

func (s *station) Info() transport.Info { return transport.Info{Name: "memnet", MTU: 1472} }

func (s *station) Start(r transport.Receiver) error {
	s.network.mu.Lock()
	defer s.network.mu.Unlock()
	if s.started || s.closed {
		return errors.New("memnet: started twice or after Close")
	}
	s.started, s.network.receivers[s.id] = true, r
	return nil
}

func (s *station) Send(f transport.Frame) error {
	s.network.mu.RLock()
	defer s.network.mu.RUnlock()
	if s.closed {
		return net.ErrClosed
	}
	s.frame[0] = transport.Frame{Peer: transport.Addr{Station: uint64(s.id)}, Data: f.Data}
	for _, id := range s.network.neighbours[s.id] {
		if r := s.network.receivers[id]; r != nil && (f.Peer.IsBroadcast() || f.Peer.Station == uint64(id)) {
			r.Receive(s.frame[:])
		}
	}
	return nil
}

func (s *station) Close() error {
	s.network.mu.Lock()
	defer s.network.mu.Unlock()
	if !s.closed && s.started {
		delete(s.network.receivers, s.id)
	}
	s.closed = true
	return nil
}
