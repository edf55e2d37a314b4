package main

import (
	"context"
	"crypto/ed25519"
	"errors"
	"io"
	"net"
	"net/netip"

	"github.com/Arceliar/ironwood/encrypted"
	"github.com/Arceliar/ironwood/types"

	"github.com/manet/manet"
	"github.com/manet/manet/examples/interop/fleet"
	"github.com/manet/manet/transport"
	"github.com/manet/manet/transport/udp"
)

// chain is a line of nodes in this process, seen from its two ends.
type chain struct {
	send    func([]byte) error
	receive func() ([]byte, error)
	parts   []io.Closer
}

func (c *chain) close() {
	for _, part := range c.parts {
		part.Close()
	}
}

func (c *chain) buildManet(stack string, line []transport.Transport) error {
	nodes := make([]*manet.Node, len(line))
	for i, t := range line {
		var err error
		if nodes[i], err = fleet.NewNode(manet.ID(i+1), stack, t); err != nil {
			return err
		}
		c.parts = append(c.parts, nodes[i])
	}
	first, last := nodes[0], nodes[len(nodes)-1]
	c.send = func(b []byte) error { return first.Send(last.ID(), b) }
	c.receive = func() ([]byte, error) {
		m, err := last.Receive(context.Background())
		if err == nil && m.Hops != len(line)-1 {
			err = errors.New("a datagram took a short cut")
		}
		return m.Payload, err
	}
	return nil
}

// buildUDP makes a line of nodes on loopback, each with one transport.
func (c *chain) buildUDP(stack string, hops, mtu int) error {
	ports, err := freePorts(hops + 2)
	if err != nil {
		return err
	}
	group, ports := netip.AddrPortFrom(netip.MustParseAddr("239.255.26.11"), ports[0]), ports[1:]
	var line []transport.Transport
	for i, port := range ports {
		t, err := udp.Listen(udp.Config{Group: group, UnicastPort: port, MTU: mtu})
		if err != nil {
			return err
		}
		line = append(line, &shortRange{Transport: t, left: ports[max(i-1, 0)], right: ports[min(i+1, hops)]})
	}
	return c.buildManet(stack, line)
}

func freePorts(count int) (ports []uint16, err error) {
	for range count {
		conn, err := net.ListenUDP("udp4", &net.UDPAddr{IP: net.IPv4(127, 0, 0, 1)})
		if err != nil {
			return nil, err
		}
		defer conn.Close()
		ports = append(ports, conn.LocalAddr().(*net.UDPAddr).AddrPort().Port())
	}
	return ports, nil
}

// shortRange hears only the nodes at two ports, although loopback brings it all.
type shortRange struct {
	*udp.Transport
	transport.Receiver
	left, right uint16
}

func (s *shortRange) Start(r transport.Receiver) error {
	s.Receiver = r
	return s.Transport.Start(s)
}

func (s *shortRange) Receive(frames []transport.Frame) {
	for len(frames) > 0 {
		n := 0
		for n < len(frames) && (frames[n].Peer.Socket.Port() == s.left || frames[n].Peer.Socket.Port() == s.right) {
			n++
		}
		if n > 0 {
			s.Receiver.Receive(frames[:n])
		}
		frames = frames[min(n+1, len(frames)):]
	}
}

func (c *chain) buildIronwood(hops int, pair func() (net.Conn, net.Conn, error)) error {
	nodes := make([]types.PacketConn, hops+1)
	key := func(i int) ed25519.PublicKey { return ed25519.PublicKey(nodes[i].LocalAddr().(types.Addr)) }
	for i := range nodes {
		_, secret, err := ed25519.GenerateKey(nil)
		if err != nil {
			return err
		}
		if nodes[i], err = encrypted.NewPacketConn(secret); err != nil {
			return err
		}
		c.parts = append(c.parts, nodes[i])
	}
	for i := range hops {
		near, far, err := pair()
		if err != nil {
			return err
		}
		// A link that fails shows as lost datagrams.
		go func() { _ = nodes[i].HandleConn(key(i+1), near, 0) }()
		go func() { _ = nodes[i+1].HandleConn(key(i), far, 0) }()
	}
	go func() { // the sender's handshake only ends if it reads too
		for buffer := make([]byte, 2048); ; {
			if _, _, err := nodes[0].ReadFrom(buffer); err != nil {
				return
			}
		}
	}()
	to, buffer := nodes[hops].LocalAddr(), make([]byte, 2048)
	c.send = func(b []byte) error { _, err := nodes[0].WriteTo(b, to); return err }
	c.receive = func() ([]byte, error) { n, _, err := nodes[hops].ReadFrom(buffer); return buffer[:n], err }
	return nil
}

func pipePair() (net.Conn, net.Conn, error) {
	a, b := net.Pipe()
	return a, b, nil
}

func tcpPair() (net.Conn, net.Conn, error) {
	listener, err := net.Listen("tcp4", "127.0.0.1:0")
	if err != nil {
		return nil, nil, err
	}
	defer listener.Close()
	a, err := net.Dial("tcp4", listener.Addr().String())
	if err != nil {
		return nil, nil, err
	}
	b, err := listener.Accept()
	return a, b, err
}
