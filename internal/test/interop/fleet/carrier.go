package fleet

import (
	"context"
	"net"
	"net/netip"

	"github.com/manet/manet"
)

// carrier takes datagrams from end to end, so that one instrument measures both
// our nodes and other daemons.
type carrier interface {
	send(to manet.ID, payload []byte) error
	// receive gives zero hops if it cannot tell.
	receive() (payload []byte, hops int, err error)
}

type nodeCarrier struct{ node *manet.Node }

func (c nodeCarrier) send(to manet.ID, payload []byte) error { return c.node.Send(to, payload) }

func (c nodeCarrier) receive() ([]byte, int, error) {
	m, err := c.node.Receive(context.Background())
	return m.Payload, m.Hops, err
}

const routedPort = 7777

type routedCarrier struct {
	conn      *net.UDPConn
	addresses map[manet.ID]netip.Addr
}

func (c routedCarrier) send(to manet.ID, payload []byte) error {
	_, err := c.conn.WriteToUDPAddrPort(payload, netip.AddrPortFrom(c.addresses[to], routedPort))
	return err
}

func (c routedCarrier) receive() ([]byte, int, error) {
	buffer := make([]byte, 2*datagramSize)
	n, err := c.conn.Read(buffer)
	return buffer[:n], 0, err
}
