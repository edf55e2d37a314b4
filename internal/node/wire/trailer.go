package wire

import (
	"encoding/binary"
	"math"
	"time"

	"github.com/manet/manet/routing"
)

// Clock is a reading of a node's time, in milliseconds. It has 24 bits, and so
// wraps every 4.7 hours.
type Clock uint32

// ClockAt returns the reading at a time.
func ClockAt(now time.Duration) Clock { return Clock(now.Milliseconds()) & (1<<24 - 1) }

// Sub returns the time from d to c, given that they are within 2.3 hours.
func (c Clock) Sub(d Clock) time.Duration {
	return time.Duration(int32((c-d)<<8)>>8) * time.Millisecond
}

func (c Clock) append(b []byte) []byte { return append(b, byte(c>>16), byte(c>>8), byte(c)) }

func (r *reader) clock() Clock { return Clock(r.u8())<<16 | Clock(r.u16()) }

// Trailer follows the payload of a datagram that is not plain. A node that does not
// know it skips it, and as a relay leaves it out.
type Trailer struct {
	// Stamped says that the trailer is present.
	Stamped bool
	// Span is the time from when the app sent the datagram until it expires.
	Span time.Duration
	// Deadline is when it expires, by the clock of the node that sends it over this hop.
	Deadline Clock
	// Transit is the least that this node has found the hop to take, or zero.
	Transit time.Duration

	Ordered bool // it is not delivered after a later one of its flow
	Latest  bool // it replaces earlier ones of its flow that have its Key
	Key     uint16
	// Number counts all that one Boot of the source has sent with either of those.
	Boot   uint32
	Number uint64
	// Back is how much lower the Number of the flow's last Ordered one is, or zero
	// if there is none to wait for.
	Back uint64

	Service routing.Service // of an anycast
}

const (
	trailerTransit = 1 << iota
	trailerOrdered
	trailerLatest
	trailerService
	trailerPresent = 1 << 7

	maxTrailer = 1 + 5 + 3 + 5 + 4 + 10 + 10 + 3 + 8
)

// appendTrailer appends the trailer to b, which must be empty.
func (t *Trailer) appendTrailer(b []byte) []byte {
	b = t.Deadline.append(appendMillis(append(b, trailerPresent), t.Span))
	if t.Transit >= time.Millisecond {
		b[0] |= trailerTransit
		b = appendMillis(b, t.Transit)
	}
	if t.Ordered || t.Latest {
		b = binary.AppendUvarint(be.AppendUint32(b, t.Boot), t.Number)
	}
	if t.Ordered {
		b[0] |= trailerOrdered
		b = binary.AppendUvarint(b, t.Back)
	}
	if t.Latest {
		b[0] |= trailerLatest
		b = binary.AppendUvarint(b, uint64(t.Key))
	}
	if t.Service != 0 {
		b[0] |= trailerService
		b = be.AppendUint64(b, uint64(t.Service))
	}
	return b
}

// parseTrailer reads into a zero Trailer, if one follows.
func (t *Trailer) parseTrailer(r *reader) {
	if len(r.b) == 0 || r.b[0]&trailerPresent == 0 {
		return
	}
	flags := r.u8()
	t.Stamped, t.Ordered, t.Latest = true, flags&trailerOrdered != 0, flags&trailerLatest != 0
	t.Span, t.Deadline = r.millis(), r.clock()
	if flags&trailerTransit != 0 {
		t.Transit = r.millis()
	}
	if t.Ordered || t.Latest {
		t.Boot, t.Number = r.u32(), r.uvarint(math.MaxUint64)
	}
	if t.Ordered {
		t.Back = r.uvarint(t.Number)
	}
	if t.Latest {
		t.Key = uint16(r.uvarint(math.MaxUint16))
	}
	if flags&trailerService != 0 {
		t.Service = routing.Service(r.u64())
	}
}
