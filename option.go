package manet

import (
	"fmt"
	"time"

	"github.com/manet/manet/internal/node/engine"
	"github.com/manet/manet/internal/node/wire"
)

// Option changes how one datagram is sent. The zero Option changes nothing.
type Option struct {
	kind  optionKind
	value int64
}

type optionKind uint8

const (
	optionPort optionKind = iota + 1
	optionPriority
	optionLifetime
	optionHopLimit
)

// Priority orders the datagrams that wait for a link, at every hop. A higher
// priority always goes first, and flows of one priority share a link equally.
type Priority int8

// The priorities. PriorityNormal is the default.
const (
	PriorityBulk Priority = iota - 1
	PriorityNormal
	PriorityCommand
)

// WithPort addresses the datagram to the socket that listens on a port of the
// destination. The default, port 0, is read by [Node.Receive].
func WithPort(p Port) Option { return Option{optionPort, int64(p)} }

// WithPriority sets the datagram's priority.
func WithPriority(p Priority) Option { return Option{optionPriority, int64(p)} }

// WithLifetime has the datagram dropped, and not delivered, if the destination's
// app has not read it within d, from a millisecond to five minutes. Without it
// a datagram has 30 seconds to arrive, and then waits for the app, as a confirmed
// one always does. Nodes share no clock, so time in a radio is only estimated.
func WithLifetime(d time.Duration) Option { return Option{optionLifetime, int64(d)} }

// WithHopLimit sets the most links that the datagram may cross, from 1 to 255.
// The default is 128.
func WithHopLimit(hops int) Option { return Option{optionHopLimit, int64(hops)} }

func apply(l *engine.AppDatagram, opts []Option) error {
	if len(l.Payload) > MaxPayload {
		return fmt.Errorf("%w: %d bytes, and the most is %d", ErrTooLarge, len(l.Payload), MaxPayload)
	}
	if l.Priority == wire.PriorityControl { // unset, since apps cannot ask for it
		l.Priority = wire.PriorityNormal
	}
	for _, o := range opts {
		switch o.kind {
		case optionPort:
			l.ToPort = uint16(o.value)
		case optionPriority:
			if p := Priority(o.value); p < PriorityBulk || p > PriorityCommand {
				return invalid("priority %d is not one of the three", p)
			}
			l.Priority = wire.Priority(int64(wire.PriorityNormal) - o.value)
		case optionLifetime:
			if l.Lifetime = time.Duration(o.value); l.Lifetime < time.Millisecond || l.Lifetime > wire.MaxLifetime {
				return invalid("lifetime %v is not from 1ms to %v", l.Lifetime, wire.MaxLifetime)
			}
		case optionHopLimit:
			if l.HopLimit = int(o.value); o.value < 1 || o.value > 255 {
				return invalid("hop limit %d is not from 1 to 255", o.value)
			}
		}
	}
	return nil
}
