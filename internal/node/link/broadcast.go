package link

import (
	"slices"
	"time"

	"github.com/manet/manet/internal/node/link/queue"
	"github.com/manet/manet/internal/node/packet"
	"github.com/manet/manet/internal/node/stats"
	"github.com/manet/manet/internal/node/wire"
	"github.com/manet/manet/transport"
)

// maxControlWait bounds how stale a slow medium may let control messages become.
const maxControlWait = 3 * time.Second

// queueControl queues a control message for all who hear i.
func (r *framer) queueControl(i *iface, c wire.Control, wait time.Duration) {
	backlog, room := i.control.Backlog(wire.PriorityControl)
	switch {
	case len(c.Body) > wire.MaxPayload:
		r.discard(stats.TooLarge)
	case !room || backlog > maxControlWait:
		r.discard(stats.QueueFull)
	default:
		r.items = c.Append(r.items[:0])
		i.control.Push(wire.PriorityControl, r.items, &r.pieces)
		i.schedule(wait)
	}
}

// queuePacket queues a fleet broadcast for them, and returns when it will have left.
func (r *framer) queuePacket(i *iface, p *packet.Packet) (left time.Duration, ok bool) {
	if p.Latest {
		leaves, found, placed := i.data.Supersede(p, &r.pieces, r.now())
		if found {
			r.Stats.Drops[stats.Superseded]++
		}
		if placed {
			return leaves, true
		}
	}
	leaves, room := i.data.Leaves(p.Priority, r.now())
	if !room || leaves >= p.Expires {
		return p.Expires, false
	}
	r.items = p.AppendBroadcast(r.items[:0], leaves)
	i.data.Push(p.Priority, r.items, &r.pieces)
	i.schedule(0)
	left, _ = i.data.Leaves(p.Priority, r.now())
	return min(left, p.Expires), true
}

// flushBroadcasts sends items, and all that may leave i's queues after them.
func (r *framer) flushBroadcasts(i *iface, items []byte) {
	i.due = false
	i.timer.Stop()
	for {
		commands := i.data.Urgent()
		for _, q := range [...]*queue.Broadcasts{&i.control, &i.data} {
			var wait time.Duration
			if items, wait = q.Take(items, r.now()); wait > 0 {
				i.timer.Within(wait)
			}
		}
		if r.items = items; len(items) == 0 {
			return
		}
		wire.Depart(items, r.now())
		r.emit(i, wire.Station{}, transport.Addr{}, items, commands)
		items = items[:0]
	}
}

func (r *framer) broadcastsDue() bool {
	return slices.ContainsFunc(r.ifaces, func(i *iface) bool { return i.due })
}

func (r *framer) Crowded() bool {
	return slices.ContainsFunc(r.ifaces, func(i *iface) bool { return i.data.Busy(r.now()) })
}

// dropBroadcasts drops and counts all the broadcasts that wait.
func (r *framer) dropBroadcasts(why stats.Reason) {
	for _, i := range r.ifaces {
		for _, q := range [...]*queue.Broadcasts{&i.control, &i.data} {
			datagrams, others := q.Clear()
			if datagrams > 0 {
				r.Stats.Drops[why] += datagrams
			}
			if others > 0 {
				r.Stats.Discards[why] += others
			}
		}
	}
}
