// Package packet holds a datagram while it is at a node, and bounds the memory
// that all of them take.
package packet

import (
	"time"

	"github.com/manet/manet/internal/node/wire"
	"github.com/manet/manet/routing"
)

// Packet is a datagram or a control message while it is at this node. It has
// one owner at a time, and the last one returns it to the Pool.
type Packet struct {
	wire.Datagram
	// OneHop marks a message for a neighbour, of which only the ports and the
	// payload are sent.
	OneHop bool
	// Copy marks the link layer's copy of a broadcast, for one radio or one neighbour.
	Copy bool
	// Seeking marks an anycast at its source, while it may go to any provider.
	Seeking bool
	// Cancelled marks a copy of a confirmed datagram whose call has ended.
	Cancelled bool
	// Sent, Arrived and Expires are in the node's time. Sent is an estimate, and is
	// negative for a datagram that is older than the node.
	Sent, Arrived, Expires time.Duration
	// NotBefore keeps a datagram that has come round a loop from leaving again, and
	// ends the wait of one that has reached its destination before its turn.
	NotBefore time.Duration
	// Ticket tells which flushes wait for it, and is zero for none.
	Ticket uint64

	// The rest belongs to the link that holds the packet.
	Queued time.Duration // when it joined the link's queue
	Next   *Packet       // in its flow, or in the free list
	Frames int           // unacknowledged frames that hold a part of it

	charged int // bytes counted against the pool
}

// AppendItem appends the packet as it goes on the wire.
func (p *Packet) AppendItem(b []byte, now time.Duration) []byte {
	if p.OneHop {
		return wire.Control{Channel: wire.Channel(p.FromPort), Kind: routing.Kind(p.ToPort), Body: p.Payload, Copy: p.Copy}.Append(b)
	}
	p.stamp()
	return p.Append(b, p.Expires-now)
}

func (p *Packet) stamp() {
	if p.Stamped {
		p.Span, p.Deadline = p.Expires-p.Sent, wire.ClockAt(p.Expires)
	}
}

// Urgent reports whether p is a control message or a command.
func (p *Packet) Urgent() bool { return p.Priority <= wire.PriorityCommand }

// Refusable reports whether p has come straight from this node's app, which is
// told if there is no room for it.
func (p *Packet) Refusable() bool { return p.Previous == 0 && p.charged == 0 && !p.Control }
