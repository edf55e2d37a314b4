package mesh

import (
	"fmt"
	"time"

	"github.com/manet/manet/transport"
)

// Record is one thing that happened to a frame.
type Record struct {
	// At is the virtual time.
	At time.Duration
	// Kind says what happened.
	Kind RecordKind
	// From is the station that sent the frame.
	From transport.ID
	// To is the station that it was for, or that heard or missed it. It is zero
	// for a broadcast as a whole, and for an address that no station has.
	To transport.ID
	// Broadcast reports whether the frame was for every neighbour.
	Broadcast bool
	// Reason says why a frame was dropped, or why an attempt has to be retried.
	Reason Reason
	// Data is the frame. The trace must not change it or keep it.
	Data []byte
}

// String returns the record as one line, without the frame's content.
func (r Record) String() string {
	to := fmt.Sprint(r.To)
	if r.Broadcast && r.To == 0 {
		to = "all"
	}
	line := fmt.Sprintf("%v %s %d>%s %d bytes", r.At, r.Kind, r.From, to, len(r.Data))
	if r.Reason != "" {
		line += ": " + string(r.Reason)
	}
	return line
}

// RecordKind is the type of a [Record].
type RecordKind string

// The kinds of Record.
const (
	Sent      RecordKind = "sent"      // given to the transport
	Received  RecordKind = "received"  // handed to a station that it was for
	Overheard RecordKind = "overheard" // handed to another station
	Retried   RecordKind = "retried"   // an attempt failed, and the radio tries again
	Dropped   RecordKind = "dropped"   // it will not reach To
)

// Reason is why a frame did not arrive.
type Reason string

// The reasons. A broadcast is recorded as dropped only for the stations that
// are linked to its sender or within its range.
const (
	NoStation   Reason = "no such station" // nobody has the address
	NoLink      Reason = "no link"         // never made, or cut
	Partitioned Reason = "partitioned"     // see [Mesh.Partition]
	Lost        Reason = "lost"            // by the link's chance of loss
	Off         Reason = "off"             // an end is closed, absent, flapping or out of charge
	QueueFull   Reason = "queue full"      // at the sender
	Expired     Reason = "expired"         // too long in the sender's queue
	OutOfRange  Reason = "out of range"    // of the sender
	Faded       Reason = "faded"           // too weak, even with no other frame on the air
	Collided    Reason = "collided"        // the receiver heard another frame, or was sending
	AckLost     Reason = "ack lost"        // it arrived, but the sender cannot tell
	Unresolved  Reason = "unresolved"      // see [Radio.ResolveAddresses]
)

func (m *Mesh) record(kind RecordKind, p *packet, to *station, why Reason) {
	if m.config.Trace == nil || p.arp != notARP {
		return
	}
	c := call{trace: m.config.Trace, kind: kind, packet: p, reason: why}
	if to != nil {
		c.to = to.number
	}
	m.later(c)
}
