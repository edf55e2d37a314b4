package manet

import (
	"errors"
	"fmt"
	"net"
	"os"
	"sync"
	"time"

	"github.com/manet/manet/internal/node/engine"
	"github.com/manet/manet/internal/node/stats"
)

// Port tells apart the sockets of one node. Port 0 is [Node.Receive].
type Port uint16

const (
	maxSockets    = 256
	firstFreePort = Port(49152)
)

// Addr is the address of a socket in the mesh. It implements [net.Addr].
type Addr struct {
	// ID is the node. Writing to ID 0 is a [Node.Broadcast].
	ID ID
	// Port is the socket on that node.
	Port Port
}

// Network returns "manet".
func (Addr) Network() string { return "manet" }

// String returns the address as "ID:Port", in decimal.
func (a Addr) String() string { return fmt.Sprintf("%d:%d", a.ID, a.Port) }

// ListenPacket opens a socket on a port, or on a free one if port is 0, so that
// code written for UDP runs over the mesh. Its addresses are of type [Addr], and
// opts apply to all that it writes. A node has at most 256 sockets.
//
// As with UDP, WriteTo never waits, and a datagram that finds the queue full is
// dropped and counted but is no error. Deadlines are in real time, except those
// that a simulated mesh makes virtual: see Mesh.Time in package transport/mesh.
func (n *Node) ListenPacket(port Port, opts ...Option) (net.PacketConn, error) {
	c := &conn{n: n, box: newInbox(), done: make(chan struct{}), changed: make(chan struct{})}
	if err := apply(&c.template, opts); err != nil {
		return nil, err
	}
	n.mu.Lock()
	defer n.mu.Unlock()
	switch {
	case n.closed:
		return nil, ErrClosed
	case c.template.ToPort != 0:
		return nil, invalid("WithPort does not apply to a socket: give the port in each Addr")
	case len(n.inboxes) > maxSockets:
		return nil, invalid("the node already has %d sockets", maxSockets)
	case port != 0 && n.inboxes[port] != nil:
		return nil, invalid("port %d is in use", port)
	}
	for n.inboxes[port] != nil { // port 0 always is
		port, n.nextPort = n.nextPort, max(n.nextPort+1, firstFreePort)
	}
	c.local, n.inboxes[port] = Addr{n.id, port}, c.box
	return c, nil
}

type conn struct {
	n        *Node
	local    Addr
	template engine.AppDatagram
	box      *inbox
	done     chan struct{}

	mu              sync.Mutex
	readBy, writeBy time.Time
	changed         chan struct{} // closed when readBy is
}

func (c *conn) LocalAddr() net.Addr { return c.local }

func (c *conn) fail(op string, remote net.Addr, err error) error {
	return &net.OpError{Op: op, Net: c.local.Network(), Source: c.local, Addr: remote, Err: err}
}

func (c *conn) isClosed() bool { return isClosed(c.done) || isClosed(c.n.done) }

func (c *conn) ReadFrom(b []byte) (int, net.Addr, error) {
	for {
		c.mu.Lock()
		deadline, changed := c.readBy, c.changed
		c.mu.Unlock()
		if c.n.passed(deadline) && !c.isClosed() {
			return 0, nil, c.fail("read", nil, os.ErrDeadlineExceeded)
		}
		m, ok, err := c.n.poll(c.box)
		if err != nil {
			return 0, nil, c.fail("read", nil, err)
		} else if ok {
			return copy(b, m.Payload), Addr{m.From, m.FromPort}, nil
		}
		c.wait(deadline, changed)
	}
}

func (c *conn) wait(deadline time.Time, changed <-chan struct{}) {
	timeout, stop := c.n.alarm(deadline)
	defer stop()
	c.n.await(func() bool { return len(c.box.ready) > 0 || c.isClosed() || isClosed(changed) || isClosed(timeout) })
	select {
	case <-c.box.ready:
	case <-c.done:
	case <-c.n.done:
	case <-changed:
	case <-timeout:
	}
}

func (c *conn) WriteTo(b []byte, addr net.Addr) (int, error) {
	if p, ok := addr.(*Addr); ok && p != nil {
		addr = *p
	}
	to, ok := addr.(Addr)
	c.mu.Lock()
	deadline := c.writeBy
	c.mu.Unlock()
	switch {
	case c.isClosed():
		return 0, c.fail("write", nil, ErrClosed)
	case !ok:
		return 0, c.fail("write", nil, invalid("the address is a %T, not a manet.Addr", addr))
	case c.n.passed(deadline):
		return 0, c.fail("write", to, os.ErrDeadlineExceeded)
	}
	l := c.template
	l.To, l.ToPort, l.FromPort, l.Payload = to.ID, uint16(to.Port), uint16(c.local.Port), b
	switch err := c.n.post(l, nil); {
	case errors.Is(err, ErrQueueFull):
		c.n.mu.Lock()
		c.n.engine.Stats.Sent++
		c.n.engine.Stats.Drops[stats.QueueFull]++
		c.n.mu.Unlock()
	case err != nil:
		return 0, c.fail("write", to, err)
	}
	return len(b), nil
}

func (c *conn) Close() error {
	c.n.mu.Lock()
	defer c.n.mu.Unlock()
	if c.box.closed {
		return c.fail("close", nil, ErrClosed)
	}
	c.box.close(c.n.engine.Stats)
	delete(c.n.inboxes, c.local.Port)
	close(c.done)
	return nil
}

func (c *conn) SetDeadline(t time.Time) error {
	if err := c.SetReadDeadline(t); err != nil {
		return err
	}
	return c.SetWriteDeadline(t)
}

func (c *conn) SetReadDeadline(t time.Time) error {
	if c.isClosed() {
		return c.fail("set", nil, ErrClosed)
	}
	t = c.n.deadline(t)
	c.mu.Lock()
	defer c.mu.Unlock()
	close(c.changed)
	c.readBy, c.changed = t, make(chan struct{})
	return nil
}

func (c *conn) SetWriteDeadline(t time.Time) error {
	if c.isClosed() {
		return c.fail("set", nil, ErrClosed)
	}
	t = c.n.deadline(t)
	c.mu.Lock()
	defer c.mu.Unlock()
	c.writeBy = t
	return nil
}
