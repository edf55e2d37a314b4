// Package bridge carries the UDP datagrams of local programs across a mesh,
// unchanged. Where they hold MAVLink, it sends addressed messages to their
// addressee alone, lets commands overtake telemetry, and tells the node of its
// own vehicle's position and battery.
package bridge

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"net/netip"
	"slices"
	"sync"
	"time"

	"github.com/manet/manet"
)

// Port is the port of the mesh on which bridges talk to one another.
const Port manet.Port = 14550

// DefaultLifetime is the value of an unset [Config.Lifetime]. It outlasts the
// repair of a route, and is short enough that a late command surprises no one.
const DefaultLifetime = 3 * time.Second

const (
	maxLifetime = 5 * time.Minute // the most that manet.WithLifetime takes
	maxDatagram = 1 << 16         // holds any UDP payload
)

// Config is the settings of a bridge. With the zero value the node only relays.
type Config struct {
	// Listen is where local programs send. Each is answered where it sent from.
	Listen netip.AddrPort
	// Connect is a local program that waits to be sent to. Without Listen, only
	// its host may answer.
	Connect netip.AddrPort
	// To lists the nodes that get local datagrams even if they never speak.
	// Any other node gets them for a minute after it last sent one.
	To []manet.ID
	// System is the MAVLink system that carries this node. Zero means the first
	// local autopilot to report.
	System uint8
	// Range is the radio's reach in metres, or zero if that is unknown.
	Range float64
	// Lifetime is how late a datagram may still be delivered.
	Lifetime time.Duration
	// Logger is told of trouble. Nil means silence.
	Logger *slog.Logger
}

// The reasons for which a bridge drops a datagram.
const (
	dropNoPeer   = "no_peer"
	dropNoClient = "no_local_program"
	dropStranger = "unexpected_sender"
	dropRefused  = "refused_by_node"
	dropSocket   = "socket_error"
)

// Bridge joins a local UDP socket to a node. It is safe for concurrent use.
type Bridge struct {
	config Config
	node   *manet.Node
	mesh   net.PacketConn
	local  *net.UDPConn // nil on a relay

	mu     sync.Mutex
	board  *switchboard
	counts counts
}

type counts struct {
	toMesh, fromMesh, notMAVLink uint64
	drops                        map[string]uint64
}

// New opens the bridge's sockets, which [Bridge.Run] closes. The node stays
// the caller's.
func New(node *manet.Node, c Config) (*Bridge, error) {
	if c.Lifetime == 0 {
		c.Lifetime = DefaultLifetime
	}
	if err := c.check(node.ID()); err != nil {
		return nil, err
	}
	if err := node.SetTelemetry(manet.Telemetry{Range: c.Range}); err != nil {
		return nil, err
	}
	if c.Logger == nil {
		c.Logger = slog.New(slog.DiscardHandler)
	}
	b := &Bridge{config: c, node: node, board: newSwitchboard(c)}
	b.counts.drops = map[string]uint64{}

	var err error
	if b.mesh, err = node.ListenPacket(Port); err != nil {
		return nil, err
	}
	if addr := c.localAddr(); addr.IsValid() {
		if b.local, err = net.ListenUDP("udp", net.UDPAddrFromAddrPort(addr)); err != nil {
			return nil, errors.Join(err, b.mesh.Close())
		}
	}
	return b, nil
}

func (c Config) check(self manet.ID) error {
	switch {
	case slices.Contains(c.To, self):
		return fmt.Errorf("node %d cannot bridge to itself", self)
	case len(c.To) > maxPeers:
		return fmt.Errorf("%d nodes to send to, but the limit is %d", len(c.To), maxPeers)
	case len(c.To) > 0 && !c.localAddr().IsValid():
		return errors.New("there are nodes to send to, but no local address to listen on or connect to")
	case c.Connect.IsValid() && (c.Connect.Port() == 0 || c.Connect.Addr().IsUnspecified()):
		return fmt.Errorf("cannot connect to %v: it needs a host and a port", c.Connect)
	case c.Connect.IsValid() && c.Connect.Port() == c.Listen.Port() &&
		(c.Connect == c.Listen || c.Listen.Addr().IsUnspecified() && c.Connect.Addr().IsLoopback()):
		return fmt.Errorf("cannot connect to %v: the bridge itself listens there", c.Connect)
	case c.Connect.IsValid() && c.Listen.IsValid() && !reaches(c.Listen.Addr(), c.Connect.Addr()):
		return fmt.Errorf("cannot connect to %v from %v, where the bridge listens", c.Connect, c.Listen)
	case c.Lifetime < time.Millisecond || c.Lifetime > maxLifetime:
		return fmt.Errorf("lifetime %v is not from 1ms to %v", c.Lifetime, maxLifetime)
	}
	return nil
}

// reaches reports whether a socket bound to from may be able to send to to.
func reaches(from, to netip.Addr) bool {
	return from.IsUnspecified() || from.Is4() == to.Is4() && (to.IsLoopback() || !from.IsLoopback())
}

// localAddr returns the address to bind, which is invalid for a relay.
func (c Config) localAddr() netip.AddrPort {
	switch host := c.Connect.Addr(); {
	case c.Listen.IsValid() || !c.Connect.IsValid():
		return c.Listen
	case host.IsLoopback():
		return netip.AddrPortFrom(host, 0)
	}
	return netip.AddrPortFrom(netip.IPv4Unspecified(), 0) // both families, where the host has both
}

// LocalAddr returns the address of the local socket, which is invalid on a relay.
func (b *Bridge) LocalAddr() netip.AddrPort {
	if b.local == nil {
		return netip.AddrPort{}
	}
	return b.local.LocalAddr().(*net.UDPAddr).AddrPort()
}

// Run carries datagrams until ctx ends or the node is closed. Call it once.
func (b *Bridge) Run(ctx context.Context) {
	stop := context.AfterFunc(ctx, func() { b.mesh.Close() })
	defer stop()
	if b.local != nil {
		var reader sync.WaitGroup
		reader.Go(b.readLocal)
		defer reader.Wait()
		defer b.local.Close()
	}

	buf := make([]byte, maxDatagram)
	for {
		n, from, err := b.mesh.ReadFrom(buf)
		if err != nil {
			return
		}
		b.deliver(from.(manet.Addr).ID, buf[:n], time.Now())
	}
}

func (b *Bridge) readLocal() {
	buf := make([]byte, maxDatagram)
	for {
		n, from, err := b.local.ReadFromUDPAddrPort(buf)
		switch {
		case errors.Is(err, net.ErrClosed):
			return
		case err != nil:
			b.drop(dropSocket, err)
			time.Sleep(10 * time.Millisecond) // a lasting fault must not take a whole core
		default:
			b.carry(netip.AddrPortFrom(from.Addr().Unmap(), from.Port()), buf[:n], time.Now())
		}
	}
}

// carry sends a local datagram into the mesh.
func (b *Bridge) carry(from netip.AddrPort, datagram []byte, now time.Time) {
	if !b.config.Listen.IsValid() && from.Addr() != b.config.Connect.Addr() {
		b.drop(dropStranger, nil)
		return
	}
	b.mu.Lock()
	d := b.board.fromLocal(from, datagram, now)
	b.counts.toMesh++
	if d.noise {
		b.counts.notMAVLink++
	}
	b.mu.Unlock()

	if len(d.to) == 0 {
		b.drop(dropNoPeer, nil)
	}
	for _, id := range d.to {
		err := b.node.Send(id, datagram, manet.WithPort(Port), manet.WithPriority(d.priority), manet.WithLifetime(b.config.Lifetime))
		if err != nil {
			b.drop(dropRefused, err)
		}
	}
	if d.news != (manet.Telemetry{}) {
		if err := b.node.SetTelemetry(d.news); err != nil {
			b.config.Logger.Debug("telemetry refused", "error", err)
		}
	}
}

// deliver hands a peer's datagram to the local programs.
func (b *Bridge) deliver(from manet.ID, datagram []byte, now time.Time) {
	b.mu.Lock()
	to := b.board.fromMesh(from, datagram, now)
	b.counts.fromMesh++
	b.mu.Unlock()

	if len(to) == 0 {
		b.drop(dropNoClient, nil)
	}
	for _, addr := range to {
		if _, err := b.local.WriteToUDPAddrPort(datagram, addr); err != nil {
			b.drop(dropSocket, err)
		}
	}
}

// drop counts a lost datagram, and logs the first error of each reason.
func (b *Bridge) drop(reason string, err error) {
	b.mu.Lock()
	b.counts.drops[reason]++
	first := b.counts.drops[reason] == 1
	b.mu.Unlock()
	if first && err != nil && !errors.Is(err, net.ErrClosed) {
		b.config.Logger.Warn("dropped a datagram; more like it are only counted", "reason", reason, "error", err)
	}
}
