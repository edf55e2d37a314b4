package udp

import (
	"fmt"
	"net"
	"net/netip"
	"strconv"

	"github.com/manet/manet/internal/support/senderr"
	"github.com/manet/manet/transport"
)

// maxPacket holds any UDP payload, so no frame is ever cut short.
const maxPacket = 1 << 16

// errBusy is made once, since it comes most when there is least time to spare.
var errBusy = fmt.Errorf("udp: %w", transport.ErrBusy)

// packet is a frame with its destination resolved.
type packet struct {
	to                netip.AddrPort
	data              []byte
	urgent, broadcast bool
}

// packetIO moves packets through one socket. One goroutine may receive while
// another sends.
type packetIO interface {
	// receive passes on what arrives, until there is an error. Deliver may
	// rearrange its slice.
	receive(deliver func([]transport.Frame)) error
	// send transmits at least one packet or fails. It returns how many went;
	// an error is that of the next, and errBusy for a full queue.
	send(packets []packet) (int, error)
}

type ioMaker func(*net.UDPConn, ioOptions) packetIO

type ioOptions struct {
	// scope is the index of the socket's interface, or zero if it is unknown.
	// When it is known, IPv6 addresses are given without a zone, so that they
	// outlive an interface that is recreated.
	scope int
	// slots is how many packets to read at once, where that is possible.
	slots int
	// offload lets the kernel handle a run of packets as one, where it can.
	offload bool
	// mtu is the largest packet to send, or zero if the socket only receives.
	mtu int
	// loopback says that no packet waits to leave, for a queue or an address.
	loopback bool
}

// plainIO makes one system call per packet, and works everywhere. If the system
// makes a sender wait for room, so does it.
type plainIO struct {
	conn   *net.UDPConn
	zone   string
	marker marker
}

func newPlainIO(conn *net.UDPConn, o ioOptions) packetIO {
	p := &plainIO{conn: conn, marker: newMarker(conn)}
	if o.scope != 0 {
		p.zone = strconv.Itoa(o.scope)
		// Package net looks for a zone among the names before it tries numbers.
		if ifi, err := net.InterfaceByIndex(o.scope); err == nil {
			p.zone = ifi.Name
		}
	}
	return p
}

func (p *plainIO) receive(deliver func([]transport.Frame)) error {
	buffer, frames := make([]byte, maxPacket), make([]transport.Frame, 1)
	for {
		n, from, err := p.conn.ReadFromUDPAddrPort(buffer)
		if err != nil {
			return err
		}
		addr := from.Addr().Unmap()
		if p.zone != "" {
			addr = addr.WithZone("")
		}
		frames[0] = transport.Frame{Peer: transport.Addr{Socket: netip.AddrPortFrom(addr, from.Port())}, Data: buffer[:n]}
		deliver(frames)
	}
}

func (p *plainIO) send(packets []packet) (int, error) {
	to := packets[0].to
	if p.zone != "" {
		to = netip.AddrPortFrom(to.Addr().WithZone(p.zone), to.Port())
	}
	p.marker.prepare(packets[0])
	if _, err := p.conn.WriteToUDPAddrPort(packets[0].data, to); senderr.IsQueueFull(err) {
		return 0, errBusy
	} else if err != nil {
		return 0, err
	}
	return 1, nil
}
