package udp

import (
	"cmp"
	"errors"
	"fmt"
	"net"
	"net/netip"
	"strconv"
	"sync"
	"time"

	"github.com/manet/manet/transport"
)

// attachment is the transport's sockets on one state of its interface, or the
// reason why there are none.
//
// The nodes on a host share the group's port, and the system would give a
// unicast sent there to only one of them. So each node has a second socket of
// its own, and sends everything from it: replies then find the right node.
type attachment struct {
	err     error
	iface   netInterface
	group   netip.AddrPort
	self    netip.AddrPort
	conns   []*net.UDPConn
	sockets []packetIO // the first also sends

	sending sync.Mutex
	packets []packet
}

// attach opens sockets on iface.
func (t *Transport) attach(iface netInterface) *attachment {
	// Neighbours know this node by its port, so it keeps that if it can.
	own, err := openOwn(iface, cmp.Or(t.config.UnicastPort, t.unicastPort))
	if err != nil && t.config.UnicastPort == 0 && t.unicastPort != 0 {
		own, err = openOwn(iface, 0)
	}
	if err != nil {
		return &attachment{err: fmt.Errorf("opening a socket on %q: %w", iface.Name, err)}
	}
	t.unicastPort = own.LocalAddr().(*net.UDPAddr).AddrPort().Port()
	shared, err := openShared(iface, t.group)
	if err != nil {
		own.Close()
		return &attachment{err: fmt.Errorf("joining %v on %q: %w", t.group, iface.Name, err)}
	}
	return &attachment{
		iface: iface,
		group: t.group,
		self:  netip.AddrPortFrom(iface.addr, t.unicastPort),
		conns: []*net.UDPConn{own, shared},
		sockets: []packetIO{
			t.newIO(own, ioOptions{scope: iface.Index, slots: 16, offload: true}),
			t.newIO(shared, ioOptions{scope: iface.Index, slots: 4}),
		},
	}
}

// adopt makes an attachment of the app's socket.
func (t *Transport) adopt(conn *net.UDPConn) (*attachment, error) {
	group := t.group
	if zone := group.Addr().Zone(); zone != "" {
		if _, err := strconv.Atoi(zone); err != nil {
			ifi, err := net.InterfaceByName(zone)
			if err != nil {
				return nil, fmt.Errorf("zone of group %v, which may also be an index: %w", group, err)
			}
			group = netip.AddrPortFrom(group.Addr().WithZone(strconv.Itoa(ifi.Index)), group.Port())
		}
	}
	if err := errors.Join(conn.SetDeadline(time.Time{}), keepToOneHop(conn, group.Addr().Is6())); err != nil {
		return nil, fmt.Errorf("setting up the Conn for group %v: %w", group, err)
	}
	enlargeBuffers(conn)
	return &attachment{
		group:   group,
		conns:   []*net.UDPConn{conn},
		sockets: []packetIO{t.newIO(conn, ioOptions{slots: 16})},
	}, nil
}

func (a *attachment) close() {
	for _, conn := range a.conns {
		conn.Close()
	}
}

// fromNeighbours removes the node's own echoes, and frames that no neighbour
// on this interface can have sent.
func (a *attachment) fromNeighbours(frames []transport.Frame) []transport.Frame {
	kept := frames[:0]
	for _, f := range frames {
		from := f.Peer.Socket
		if from != a.self && from.Port() != 0 && !from.Addr().IsUnspecified() &&
			(!a.iface.isLoopback() || from.Addr().IsLoopback()) {
			kept = append(kept, f)
		}
	}
	return kept
}

// send tries every frame, and returns how many went and the first error.
func (a *attachment) send(frames []transport.Frame, mtu int) (sent int, first error) {
	a.sending.Lock()
	defer a.sending.Unlock()
	packets := a.packets[:0]
	for _, f := range frames {
		to := f.Peer.Socket
		if f.Peer.IsBroadcast() {
			to = a.group
		}
		switch {
		case len(f.Data) > mtu:
			first = cmp.Or(first, fmt.Errorf("a frame of %d bytes exceeds the MTU of %d", len(f.Data), mtu))
		case !to.IsValid():
			first = cmp.Or(first, fmt.Errorf("station %d is not a UDP address", f.Peer.Station))
		default:
			packets = append(packets, packet{to, f.Data})
		}
	}
	for rest := packets; len(rest) > 0; {
		n, err := a.sockets[0].send(rest)
		sent += n
		if err != nil {
			first = cmp.Or(first, fmt.Errorf("sending to %v: %w", rest[n].to, err))
			n++
		}
		rest = rest[n:]
	}
	clear(packets) // the bytes are the caller's
	a.packets = packets
	return sent, first
}
