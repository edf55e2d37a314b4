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

	"github.com/manet/manet/internal/support/senderr"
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
	t.overflows.watch(own, shared)
	return &attachment{
		iface: iface,
		group: t.group,
		self:  netip.AddrPortFrom(iface.addr, t.unicastPort),
		conns: []*net.UDPConn{own, shared},
		sockets: []packetIO{
			t.newIO(own, ioOptions{scope: iface.Index, slots: 16, offload: true, mtu: t.info.MTU, loopback: iface.isLoopback()}),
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
	t.overflows.watch(conn)
	return &attachment{
		group:   group,
		conns:   []*net.UDPConn{conn},
		sockets: []packetIO{t.newIO(conn, ioOptions{slots: 16, mtu: t.info.MTU})},
	}, nil
}

// detach closes the sockets of a.
func (t *Transport) detach(a *attachment) {
	t.overflows.total() // the system's counts go with the sockets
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

// send tries every frame, and returns how many went and why the others did not.
func (a *attachment) send(frames []transport.Frame, mtu int) (sent int, refused refusals) {
	a.sending.Lock()
	defer a.sending.Unlock()
	packets := a.packets[:0]
	for _, f := range frames {
		p := packet{to: f.Peer.Socket, data: f.Data, urgent: f.Urgent, broadcast: f.Peer.IsBroadcast()}
		if p.broadcast {
			p.to = a.group
		}
		switch {
		case len(f.Data) > mtu:
			refused.failure = cmp.Or(refused.failure, fmt.Errorf("a frame of %d bytes exceeds the MTU of %d", len(f.Data), mtu))
		case !p.to.IsValid():
			refused.failure = cmp.Or(refused.failure, fmt.Errorf("station %d is not a UDP address", f.Peer.Station))
		default:
			packets = append(packets, p)
		}
	}
	for rest := packets; len(rest) > 0; {
		n, err := a.sockets[0].send(rest)
		sent += n
		if err != nil {
			refused.add(rest[n].to, err)
			n++
		}
		rest = rest[n:]
	}
	clear(packets) // the bytes are the caller's
	a.packets = packets
	return sent, refused
}

// refusals says why frames of a batch did not go.
type refusals struct {
	busy      int   // how many met a full queue
	failure   error // the first of any other kind
	busyFirst bool
}

func (r *refusals) add(to netip.AddrPort, err error) {
	switch {
	case errors.Is(err, errBusy):
		r.busy++
	case r.failure == nil:
		r.failure, r.busyFirst = fmt.Errorf("sending to %v: %w", to, err), r.busy > 0
	}
}

// err returns the error of the batch.
func (r *refusals) err() error {
	if r.failure == nil {
		if r.busy == 0 {
			return nil
		}
		return errBusy
	}
	first := fmt.Errorf("udp: %w", r.failure)
	switch {
	case r.busy == 0:
		return first
	case r.busyFirst:
		first = errBusy
	}
	return &senderr.Mixed{First: first, Busy: r.busy}
}
