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
	optionOrder
	optionLatest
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
// one always does. Nodes share no clock, so the time on each hop is estimated from
// the neighbour's: time in a modem or a stalled radio counts only between nodes that
// both have [Message.Age].
func WithLifetime(d time.Duration) Option { return Option{optionLifetime, int64(d)} }

// WithHopLimit sets the most links that the datagram may cross, from 1 to 255.
// The default is 128.
func WithHopLimit(hops int) Option { return Option{optionHopLimit, int64(hops)} }

// WithOrder keeps the datagram from being delivered after a later one of its flow
// that also has this option, whatever their priorities and routes. A flow is what one
// node sends to one port of one destination, of one service, or of the whole fleet.
//
// A datagram that comes early waits up to 300 ms for those before it. One that comes
// later than that is dropped, as [DropOvertaken].
//
// Both ends and every relay must be of a version that has this option. Through an
// older node the datagram still arrives, but as one without it.
func WithOrder() Option { return Option{kind: optionOrder} }

// WithLatest makes the datagram replace an earlier one of the same flow and key,
// wherever that waits: for a route or a link, here or at a relay, or to be read. An
// earlier one is never delivered after it. Those that lose are dropped, as
// [DropSuperseded]. Give each kind of state, such as position or battery, a key.
//
// Flows, and the versions that it needs, are as for [WithOrder].
func WithLatest(key uint16) Option { return Option{optionLatest, int64(key)} }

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
		case optionOrder:
			l.Ordered = true
		case optionLatest:
			l.Latest, l.Key = true, uint16(o.value)
		case optionHopLimit:
			if l.HopLimit = int(o.value); o.value < 1 || o.value > 255 {
				return invalid("hop limit %d is not from 1 to 255", o.value)
			}
		}
	}
	return nil
}
