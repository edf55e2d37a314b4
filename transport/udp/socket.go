package udp

import (
	"errors"
	"net"
	"net/netip"

	"golang.org/x/net/ipv4"
	"golang.org/x/net/ipv6"
)

// Socket buffers to ask for, in bytes. The system may grant less.
const (
	readBuffer  = 4 << 20
	writeBuffer = 1 << 20
)

// openOwn opens the socket that sends, and that receives unicasts.
func openOwn(iface netInterface, port uint16) (*net.UDPConn, error) {
	network, local := "udp4", &net.UDPAddr{Port: int(port)}
	if iface.addr.Is6() {
		network = "udp6"
	} else if iface.isLoopback() {
		local.IP = iface.addr.AsSlice()
	}
	conn, err := net.ListenUDP(network, local)
	if err != nil {
		return nil, err
	}
	// Looping multicast back is what lets the nodes on one host hear each other.
	options := multicastOptions(conn, iface.addr.Is6())
	err = errors.Join(
		confine(conn, iface),
		keepToOneHop(conn, iface.addr.Is6()),
		options.SetMulticastInterface(&iface.Interface),
		options.SetMulticastLoopback(true),
	)
	if err != nil {
		conn.Close()
		return nil, err
	}
	enlargeBuffers(conn)
	return conn, nil
}

// openShared opens the socket that receives the group's packets on iface.
func openShared(iface netInterface, group netip.AddrPort) (*net.UDPConn, error) {
	conn, err := bindGroup(iface, group)
	if err != nil {
		return nil, err
	}
	options := multicastOptions(conn, iface.addr.Is6())
	if err := options.JoinGroup(&iface.Interface, net.UDPAddrFromAddrPort(group)); err != nil {
		conn.Close()
		return nil, err
	}
	// Windows reads this option from the receiving socket, and others ignore it.
	_ = options.SetMulticastLoopback(true)
	enlargeBuffers(conn)
	return conn, nil
}

// multicaster is what the two families' sockets have in common.
type multicaster interface {
	JoinGroup(*net.Interface, net.Addr) error
	SetMulticastInterface(*net.Interface) error
	SetMulticastLoopback(bool) error
}

func multicastOptions(conn *net.UDPConn, is6 bool) multicaster {
	if is6 {
		return ipv6.NewPacketConn(conn)
	}
	return ipv4.NewPacketConn(conn)
}

func keepToOneHop(conn *net.UDPConn, is6 bool) error {
	if is6 {
		p := ipv6.NewPacketConn(conn)
		return errors.Join(p.SetHopLimit(1), p.SetMulticastHopLimit(1))
	}
	p := ipv4.NewPacketConn(conn)
	return errors.Join(p.SetTTL(1), p.SetMulticastTTL(1))
}

// enlargeBuffers gets what it can: Linux trims a request that is too large, but
// the BSDs refuse it.
func enlargeBuffers(conn *net.UDPConn) {
	for size := readBuffer; size > maxPacket && conn.SetReadBuffer(size) != nil; {
		size /= 2
	}
	for size := writeBuffer; size > maxPacket && conn.SetWriteBuffer(size) != nil; {
		size /= 2
	}
}
