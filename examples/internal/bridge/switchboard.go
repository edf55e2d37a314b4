package bridge

import (
	"net/netip"
	"slices"
	"time"

	"github.com/manet/manet"
	"github.com/manet/manet/examples/internal/bridge/mavlink"
)

const (
	// maxPeers bounds the learnt peers. MAVLink has no more systems than this.
	maxPeers = 255
	// maxClients bounds the learnt local programs.
	maxClients = 8
	// memory is how long a learnt peer or client is sent to after it last spoke.
	memory = time.Minute
)

// systems is a set of MAVLink system numbers.
type systems [4]uint64

func (s *systems) add(system uint8)      { s[system/64] |= 1 << (system % 64) }
func (s *systems) has(system uint8) bool { return s[system/64]&(1<<(system%64)) != 0 }

// peer is the bridge on another node.
type peer struct {
	id      manet.ID
	fixed   bool
	heard   time.Time
	systems systems // those that have spoken through it
}

// client is a program on this side of the bridge.
type client struct {
	addr  netip.AddrPort
	heard time.Time
}

// switchboard decides where each datagram goes. It does no I/O, and is not
// safe for concurrent use.
type switchboard struct {
	connect netip.AddrPort // the fixed client, if valid
	system  uint8          // the vehicle's, or zero to learn it

	peers   []peer
	clients []client // the latest to speak is last
	vehicle vehicle
}

// dispatch is the decision about a local datagram.
type dispatch struct {
	to       []manet.ID
	priority manet.Priority
	news     manet.Telemetry // what the vehicle told of itself
	noise    bool            // not all of it was MAVLink
}

var priorities = [...]manet.Priority{
	mavlink.Transfer: manet.PriorityBulk,
	mavlink.Routine:  manet.PriorityNormal,
	mavlink.Control:  manet.PriorityCommand,
}

func newSwitchboard(c Config) *switchboard {
	s := &switchboard{connect: c.Connect, system: c.System}
	for _, id := range c.To {
		if s.peer(id) == nil {
			s.peers = append(s.peers, peer{id: id, fixed: true})
		}
	}
	return s
}

// fromLocal routes a datagram into the mesh. It is never split, so it goes to
// every peer that any of its messages is for, as urgently as the most urgent.
func (s *switchboard) fromLocal(from netip.AddrPort, datagram []byte, now time.Time) dispatch {
	s.forget(now)
	s.noteClient(from, now)

	var d dispatch
	var targets []uint8
	everyone, urgency := len(datagram) == 0, mavlink.Transfer
	for f := range mavlink.Frames(datagram) {
		urgency = max(urgency, f.Urgency())
		if target := f.Target(); target == 0 || !s.isRemote(target) {
			everyone = true
		} else if !slices.Contains(targets, target) {
			targets = append(targets, target)
		}
		d.noise = d.noise || f.Status == mavlink.Noise
		if s.isOwn(f, now) {
			s.vehicle.observe(f, now, &d.news)
		}
	}
	d.priority = priorities[urgency]
	for i := range s.peers {
		if p := &s.peers[i]; everyone || slices.ContainsFunc(targets, p.systems.has) {
			d.to = append(d.to, p.id)
		}
	}
	return d
}

// fromMesh returns the local addresses that a peer's datagram goes to.
func (s *switchboard) fromMesh(from manet.ID, datagram []byte, now time.Time) []netip.AddrPort {
	s.forget(now)
	if s.peer(from) == nil && len(s.peers) < maxPeers {
		s.peers = append(s.peers, peer{id: from})
	}
	if p := s.peer(from); p != nil {
		p.heard = now
		for f := range mavlink.Frames(datagram) {
			if f.Status == mavlink.Verified {
				p.systems.add(f.System)
			}
		}
	}

	var to []netip.AddrPort
	if s.connect.IsValid() {
		to = append(to, s.connect)
	}
	for _, c := range s.clients {
		to = append(to, c.addr)
	}
	return to
}

// isOwn reports whether f comes from the autopilot that carries this node.
func (s *switchboard) isOwn(f mavlink.Frame, now time.Time) bool {
	switch {
	case f.Status != mavlink.Verified || f.Component != mavlink.Autopilot:
		return false
	case s.system != 0:
		return f.System == s.system
	case !s.vehicle.present(now):
		// A ground station may echo what it hears from vehicles far away.
		return !s.isRemote(f.System)
	}
	return f.System == s.vehicle.system
}

func (s *switchboard) isRemote(system uint8) bool {
	return slices.ContainsFunc(s.peers, func(p peer) bool { return p.systems.has(system) })
}

func (s *switchboard) peer(id manet.ID) *peer {
	if i := slices.IndexFunc(s.peers, func(p peer) bool { return p.id == id }); i >= 0 {
		return &s.peers[i]
	}
	return nil
}

// noteClient remembers addr, in place of the longest silent if there is no room.
func (s *switchboard) noteClient(addr netip.AddrPort, now time.Time) {
	if addr == s.connect {
		return
	}
	s.clients = slices.DeleteFunc(s.clients, func(c client) bool { return c.addr == addr })
	if len(s.clients) == maxClients {
		s.clients = slices.Delete(s.clients, 0, 1)
	}
	s.clients = append(s.clients, client{addr, now})
}

// forget drops the silent. The latest client stays, as it may only be listening.
func (s *switchboard) forget(now time.Time) {
	s.peers = slices.DeleteFunc(s.peers, func(p peer) bool { return !p.fixed && now.Sub(p.heard) >= memory })
	for len(s.clients) > 1 && now.Sub(s.clients[0].heard) >= memory {
		s.clients = slices.Delete(s.clients, 0, 1)
	}
}
