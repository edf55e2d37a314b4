package manet

import (
	"bytes"
	"context"
	"slices"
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
	// Age is the time from when it was sent until it was read. It is an estimate,
	// summed over the hops. After a source or relay of a version without this field it
	// may fall short, and for a datagram with a lifetime it then counts from there.
	Age time.Duration
	// Service is the name that an anycast was sent to, and otherwise empty. It is
	// empty too after a source or relay of a version without this field.
	Service string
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
		if err := ctx.Err(); err != nil {
			return m, err
		}
		n.await(func() bool { return len(n.inbox.ready) > 0 || isClosed(n.done) || isClosed(ctx.Done()) })
		select {
		case <-n.inbox.ready:
		case <-n.done:
		case <-ctx.Done():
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
	w := box.pop()
	w.Age = max(now-w.sent, 0)
	return w.Message, true, nil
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
	sent, expires time.Duration
	latest        bool
	topic         packet.Topic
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

// rivalOf returns the index of the message that p replaces, or -1.
func (b *inbox) rivalOf(p *packet.Packet) int {
	for i := len(b.queue) - 1; p.Latest && i >= b.head; i-- {
		if w := &b.queue[i]; w.latest && w.topic == p.Topic() {
			return i
		}
	}
	return -1
}

func (b *inbox) push(p *packet.Packet, service string, counters *stats.Counters) stats.Reason {
	messages, size, rival := b.len()+1, b.bytes+len(p.Payload), b.rivalOf(p)
	if rival >= 0 {
		messages, size = messages-1, size-len(b.queue[rival].Payload)
	}
	if messages > maxInboxMessages || size > maxInboxBytes {
		return stats.InboxFull
	}
	w := waiting{sent: p.Sent, expires: timer.Never, latest: p.Latest, topic: p.Topic(), Message: Message{
		From: p.Source, FromPort: Port(p.FromPort), Payload: bytes.Clone(p.Payload),
		Hops: p.Hops, Broadcast: p.Destination == 0, Service: service,
	}}
	if p.Timed && !p.Confirm { // a confirmed datagram has been promised to the app
		w.expires = p.Expires
	}
	if b.bytes = size; rival >= 0 {
		counters.Drops[stats.Superseded]++
		if !p.Ordered { // at the back, a slow reader might never come to it
			b.queue[rival] = w
			return ""
		}
		b.queue = slices.Delete(b.queue, rival, rival+1)
	}
	if len(b.queue) == cap(b.queue) && b.head > len(b.queue)/2 {
		kept := copy(b.queue, b.queue[b.head:])
		clear(b.queue[kept:])
		b.queue, b.head = b.queue[:kept], 0
	}
	b.queue = append(b.queue, w)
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
