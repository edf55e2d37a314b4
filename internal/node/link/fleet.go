package link

import (
	"time"

	"github.com/manet/manet/internal/node/link/duty"
	"github.com/manet/manet/internal/node/link/queue"
	"github.com/manet/manet/internal/node/packet"
	"github.com/manet/manet/internal/node/stats"
	"github.com/manet/manet/internal/node/timer"
)

// mergeLife is the part of its life that a datagram may wait to merge. From a half on, a
// queue would take it for stale.
const mergeLife = 0.45

// fleet holds the fleet broadcasts that wait for one radio. Those of this node's app are
// apart, since only they are held to a share.
type fleet struct {
	duty         duty.Controller
	own, relayed queue.Queue
	payload      queue.Payload
	wake         *timer.Timer  // runs until the next frame is due
	frames       uint8         // that it has sent, wrapping
	stirred      bool          // that must be worked out again
	sentAt       time.Duration // when the last left
	chance       float64       // scales the next wait to merge, so that senders fall out of step
	leaveBy      time.Duration // when the first datagram has waited mergeLife
}

func (f *fleet) queues() [2]*queue.Queue { return [...]*queue.Queue{&f.own, &f.relayed} }

// copyFor returns a copy of a fleet broadcast, to wait for one radio.
func (r *framer) copyFor(original *packet.Packet) *packet.Packet {
	p := r.Pool.Get()
	path, payload := p.Path, append(p.Payload, original.Payload...)
	p.Datagram, p.OneHop, p.Copy = original.Datagram, original.OneHop, true
	p.Sent, p.Arrived, p.Expires = original.Sent, r.now(), original.Expires
	p.Path, p.At, p.Payload = path, 0, payload
	return p
}

func (l *reliable) BroadcastPacket(p *packet.Packet) (copies int) {
	for _, m := range l.media {
		if p.Control && l.onLossyChain(m) {
			copies += l.sendCopies(m, p)
		} else if c := l.copyFor(p); l.queueFleet(m, c) {
			copies++
		} else {
			l.Pool.Put(c)
		}
	}
	return copies
}

func (l *reliable) queueFleet(m *medium, p *packet.Packet) bool {
	f, now := &m.fleet, l.now()
	q, room := &f.relayed, m.room
	if p.Previous == 0 {
		q, room = &f.own, min(max(f.duty.Portion(m.header()), 0), room)
	}
	l.listCovered(m, p)
	if _, waiting := f.ready(now, true); !waiting {
		f.leaveBy = timer.Never
	}
	f.stirred, f.leaveBy = true, min(f.leaveBy, now+time.Duration(mergeLife*float64(p.Expires-now)))
	if p.Latest {
		if why, done := l.supersede(q, p); done {
			return why == ""
		}
	}
	if ahead := q.Ahead(p); p.Refusable() && (ahead > queue.MaxBroadcastBytes || !p.Urgent() && f.duty.Drain(ahead) > p.Expires-now) {
		return false
	}
	q.Busy = f.duty.SourceRest(now) > 0
	q.Overloaded = q.Busy && f.duty.Full()
	_, ok := q.Push(p, l.Pool, room, now)
	return ok
}

func (l *reliable) Recall(match func(*packet.Packet) bool) (packets []*packet.Packet) {
	for _, m := range l.media {
		packets = m.fleet.relayed.Withdraw(packets, match, l.now())
	}
	return packets
}

// dropFleet drops the fleet broadcasts that wait.
func (l *reliable) dropFleet(why stats.Reason) {
	for _, m := range l.media {
		for _, q := range m.fleet.queues() {
			l.dropAll(q, why)
		}
	}
}

// dropAll empties a queue whose frames are not acknowledged.
func (r *framer) dropAll(q *queue.Queue, why stats.Reason) {
	for _, p := range q.Splitting(q.Withdraw(nil, anyPacket, r.now())) {
		q.Abandon(p)
		r.Upper.Drop(p, why)
	}
}
