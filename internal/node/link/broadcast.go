package link

import (
	"slices"
	"time"

	"github.com/manet/manet/internal/node/stats"
	"github.com/manet/manet/internal/node/wire"
	"github.com/manet/manet/routing"
	"github.com/manet/manet/transport"
)

// maxControlWait bounds how stale a slow medium may let control messages become.
const maxControlWait = 3 * time.Second

// Broadcast queues a control message on every transport.
func (l *Layer) Broadcast(c wire.Control, jitter time.Duration) {
	if len(c.Body) > wire.MaxPayload {
		l.discard(stats.TooLarge)
		return
	}
	wait := l.Jitter(jitter)
	for _, p := range l.ports {
		q := &p.control.queues[wire.PriorityControl]
		switch {
		case c.Kind != routing.KindHello && !l.beacons.loading && l.inNarrows(p):
			pk := Packet{OneHop: true, Expires: l.now() + copyLife}
			pk.Control, pk.FromPort, pk.ToPort, pk.Payload = true, uint16(c.Channel), uint16(c.Kind), c.Body
			l.sendCopies(p, &pk)
		case len(*q) > maxLaneBytes || p.control.price(len(*q)) > maxControlWait:
			l.discard(stats.QueueFull)
		default:
			*q = l.splitTail(c.Append(*q), len(*q), p.room, false)
			p.schedule(wait)
		}
	}
}

// BroadcastPacket queues a copy of a fleet broadcast on every transport. It
// returns when the first will have left, and false if none took it.
func (l *Layer) BroadcastPacket(pk *Packet) (left time.Duration, ok bool) {
	left = pk.Expires
	for _, p := range l.ports {
		if pk.Control && l.inNarrows(p) {
			l.sendCopies(p, pk)
			left, ok = l.now(), true
			continue
		}
		leaves, room := p.data.leaves(pk.Priority, l.now())
		if !room || leaves >= pk.Expires {
			continue
		}
		q := &p.data.queues[pk.Priority]
		*q = l.splitTail(pk.appendItem(*q, leaves), len(*q), p.room, !pk.Control)
		p.schedule(0)
		last, _ := p.data.leaves(pk.Priority, l.now())
		left, ok = min(left, last), true
	}
	return left, ok
}

// Crowded reports whether fleet broadcasts have lately filled their share of a
// transport, or its radio has shown a queue.
func (l *Layer) Crowded() bool {
	return slices.ContainsFunc(l.ports, func(p *port) bool { return l.now() < p.data.busyUntil || p.rate > 0 })
}

func (l *Layer) flushBroadcasts() {
	leaving := false
	for _, p := range l.ports {
		leaving = leaving || p.due && p.BitsPerSecond == 0
	}
	beaconing := l.beacons.due || leaving && l.beaconMayRide()
	var beacon wire.Beacon
	if beaconing {
		l.beacons.loading = true
		l.Upper.Beaconing()
		l.beacons.loading, l.beacons.due = false, false
		beacon = l.nextBeacon()
	}
	for _, p := range l.ports {
		items := l.items[:0]
		if beaconing {
			items = l.appendNews(beacon.Append(items), p)
		} else if p.due {
			items = l.appendEchoes(items, p)
		} else {
			continue
		}
		p.due = false
		p.timer.Stop()
		for {
			items = p.data.take(p, p.control.take(p, items, l.now()), l.now())
			if len(items) == 0 {
				break
			}
			l.emit(p, wire.Station{}, transport.Addr{}, items)
			items = items[:0]
		}
		l.items = items
	}
}
