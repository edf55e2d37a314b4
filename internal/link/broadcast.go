package link

import (
	"time"

	"github.com/manet/manet/internal/keyring"
	"github.com/manet/manet/internal/stats"
	"github.com/manet/manet/internal/timer"
	"github.com/manet/manet/internal/wire"
	"github.com/manet/manet/transport"
)

const (
	// The shares of a slow medium that one node's broadcasts may take.
	controlShare = 0.1
	dataShare    = 0.4
	// maxLaneBytes bounds the broadcasts that wait for one transport, and
	// maxControlWait how stale a slow medium may let control messages become.
	maxLaneBytes   = 256 << 10
	maxControlWait = 3 * time.Second
)

// port is one of the node's transports.
type port struct {
	transport.Info
	station       wire.Station
	room          int // for the items of one frame
	control, data lane
	timer         *timer.Timer
	due           bool
	queueing      time.Duration // a recent peak of delay in the radio, which fades
	pacer
}

// lane holds encoded items that wait to be broadcast.
type lane struct {
	items  []byte
	share  float64
	freeAt time.Duration // when it has paid for what it sent on a slow medium
}

func (l *Layer) newPort(index int, info transport.Info) *port {
	p := &port{
		Info: info, station: wire.Station{ID: l.ID, Radio: uint8(index)},
		room:    info.MTU - wire.MaxHeader - keyring.Overhead,
		control: lane{share: controlShare}, data: lane{share: dataShare},
	}
	p.Cost = max(p.Cost, 1)
	p.timer = l.Timers.New(func() { p.due = true })
	p.release = l.Timers.New(func() { l.nextInLine(p) })
	return p
}

// airtime is how long a slow medium takes to carry so many bytes.
func (p *port) airtime(bytes int) time.Duration {
	if p.BitsPerSecond <= 0 {
		return 0
	}
	return time.Duration(bytes) * 8 * time.Second / time.Duration(p.BitsPerSecond)
}

// price is how long the lane must rest after sending so many bytes.
func (n *lane) price(p *port, bytes int) time.Duration {
	return time.Duration(float64(p.airtime(bytes)) / n.share)
}

func (n *lane) clear(l *Layer) {
	for len(n.items) > 0 {
		t, _, rest, _ := wire.NextItem(n.items)
		n.items = rest
		if t == wire.ItemDatagram {
			l.Stats.Drops[stats.Expired]++
		} else {
			l.discard(stats.Expired)
		}
	}
}

// MaxBody returns the longest control body that fits one frame of every
// transport, and of Ethernet.
func (l *Layer) MaxBody() int {
	room := 1400
	for _, p := range l.ports {
		room = min(room, p.room)
	}
	return room - wire.ControlOverhead - unicastReserve
}

// Broadcast queues a control message on every transport.
func (l *Layer) Broadcast(c wire.Control, jitter time.Duration) {
	if len(c.Body) > wire.MaxPayload {
		l.discard(stats.TooLarge)
		return
	}
	wait := l.Jitter(jitter)
	for _, p := range l.ports {
		n := &p.control
		if len(n.items) > maxLaneBytes || n.price(p, len(n.items)) > maxControlWait {
			l.discard(stats.QueueFull)
			continue
		}
		start := len(n.items)
		n.items = l.splitTail(c.Append(n.items), start, p.room, false)
		p.schedule(wait)
	}
}

// BroadcastPacket queues a copy of a fleet broadcast on every transport. It
// returns a reason if none took it.
func (l *Layer) BroadcastPacket(pk *Packet) stats.Reason {
	why := stats.QueueFull
	for _, p := range l.ports {
		n := &p.data
		leaves := max(l.now(), n.freeAt) + n.price(p, len(n.items))
		if len(n.items) > maxLaneBytes || leaves >= pk.Expires {
			continue
		}
		start := len(n.items)
		n.items = l.splitTail(pk.appendItem(n.items, leaves), start, p.room, !pk.Control)
		p.schedule(0)
		why = ""
	}
	return why
}

func (p *port) schedule(wait time.Duration) {
	if wait <= 0 {
		p.due = true
	} else {
		p.timer.Within(wait)
	}
}

func (l *Layer) flushBroadcasts() {
	leaving := false
	for _, p := range l.ports {
		leaving = leaving || p.due && p.BitsPerSecond == 0
	}
	beaconing := l.beacons.due || leaving && l.beaconMayRide()
	var beacon wire.Beacon
	if beaconing {
		l.Upper.Beaconing()
		l.beacons.due = false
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
			items = p.data.take(l, p, p.control.take(l, p, items))
			if len(items) == 0 {
				break
			}
			l.emit(p, wire.Station{}, transport.Addr{}, items)
			items = items[:0]
		}
		l.items = items
	}
}

// take moves as many whole items as fit, and as the lane's share allows, to b.
func (n *lane) take(l *Layer, p *port, b []byte) []byte {
	if len(n.items) == 0 {
		return b
	}
	// A lane may run a second ahead of its share, so that a quiet one is prompt.
	now := l.now()
	if ahead := n.freeAt - now - time.Second; ahead > 0 {
		p.timer.Within(ahead)
		return b
	}
	size := 0
	for size < len(n.items) {
		_, _, rest, _ := wire.NextItem(n.items[size:])
		end := len(n.items) - len(rest)
		if len(b)+end > p.room {
			break
		}
		size = end
	}
	if size > 0 {
		b = append(b, n.items[:size]...)
		n.items = n.items[:copy(n.items, n.items[size:])]
		n.freeAt = max(n.freeAt, now) + n.price(p, size+p.MTU-p.room)
	}
	if len(n.items) == 0 && cap(n.items) > 4*p.room {
		n.items = nil
	}
	return b
}
