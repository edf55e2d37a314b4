package manet

import (
	"bytes"
	"context"
	"time"

	"github.com/manet/manet/internal/node/packet"
	"github.com/manet/manet/internal/node/stats"
	"github.com/manet/manet/internal/node/timer"
)

// Message is a datagram that has arrived.
type Message struct {
	// From is the node that sent it.
	From ID
	// FromPort is the port of the socket that sent it, or 0.
	FromPort Port
	// Payload belongs to the caller.
	Payload []byte
	// Hops counts the links that it crossed.
	Hops int
	// Broadcast reports whether it was sent to the whole fleet.
	Broadcast bool
}

// Receive returns the next datagram for port 0, and waits for one until ctx
// ends. One that is already there is returned even if ctx has ended, so an ended
// context polls. After Close it returns [ErrClosed].
//
// Up to 4,096 datagrams and 4 MiB wait to be read. Later ones are dropped.
func (n *Node) Receive(ctx context.Context) (Message, error) {
	for {
		m, ok, err := n.poll(n.inbox)
		if ok || err != nil {
			return m, err
		}
		select {
		case <-n.inbox.ready:
		case <-n.done:
		case <-ctx.Done():
			return Message{}, ctx.Err()
		}
	}
}

// poll takes the next message of box that is still alive, if there is one.
func (n *Node) poll(box *inbox) (m Message, ok bool, err error) {
	now := n.time.Now()
	n.mu.Lock()
	defer n.mu.Unlock()
	if n.closed || box.closed {
		return m, false, ErrClosed
	}
	if box.expire(now, n.engine.Stats); box.len() == 0 {
		return m, false, nil
	}
	return box.pop().Message, true, nil
}

const (
	maxInboxMessages = 4096
	maxInboxBytes    = 4 << 20
)

// inbox holds the messages of one port. The node's lock guards it.
type inbox struct {
	queue  []waiting
	head   int
	bytes  int
	closed bool
	ready  chan struct{} // holds a token whenever the queue is not empty
}

type waiting struct {
	Message
	expires time.Duration
}

func newInbox() *inbox { return &inbox{ready: make(chan struct{}, 1)} }

func (b *inbox) len() int { return len(b.queue) - b.head }

// expire drops the messages at the head whose lifetime has ended.
func (b *inbox) expire(now time.Duration, counters *stats.Counters) {
	for b.len() > 0 && b.queue[b.head].expires <= now {
		b.pop()
		counters.Drops[stats.Expired]++
	}
}

// close drops all that is unread.
func (b *inbox) close(counters *stats.Counters) {
	if unread := b.len(); unread > 0 {
		counters.Drops[stats.Closed] += uint64(unread)
	}
	b.closed, b.queue, b.head = true, nil, 0
}

func (b *inbox) push(p *packet.Packet) stats.Reason {
	if b.len() >= maxInboxMessages || b.bytes+len(p.Payload) > maxInboxBytes {
		return stats.InboxFull
	}
	w := waiting{expires: timer.Never, Message: Message{
		From: p.Source, FromPort: Port(p.FromPort), Payload: bytes.Clone(p.Payload),
		Hops: p.Hops, Broadcast: p.Destination == 0,
	}}
	if p.Timed && !p.Confirm { // a confirmed datagram has been promised to the app
		w.expires = p.Expires
	}
	if len(b.queue) == cap(b.queue) && b.head > len(b.queue)/2 {
		kept := copy(b.queue, b.queue[b.head:])
		clear(b.queue[kept:])
		b.queue, b.head = b.queue[:kept], 0
	}
	b.queue, b.bytes = append(b.queue, w), b.bytes+len(w.Payload)
	b.signal()
	return ""
}

func (b *inbox) pop() waiting {
	w := b.queue[b.head]
	b.queue[b.head] = waiting{}
	b.head++
	b.bytes -= len(w.Payload)
	if b.len() > 0 {
		b.signal() // for another reader
	} else {
		b.queue, b.head = b.queue[:0], 0
	}
	return w
}

func (b *inbox) signal() {
	select {
	case b.ready <- struct{}{}:
	default:
	}
}
