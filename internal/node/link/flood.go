package link

import (
	"cmp"
	"slices"
	"time"

	"github.com/manet/manet/internal/node/packet"
	"github.com/manet/manet/internal/node/stats"
	"github.com/manet/manet/internal/node/wire"
	"github.com/manet/manet/routing"
)

// A flood survives loss because a node hears it from several neighbours. Along a chain,
// or from the fringe of a fleet, it has about one chance, and seldom gets far. So a node
// whose broadcasts few hear gives its best neighbours an acknowledged copy.

const (
	// maxCopies is the most neighbours that get copies.
	maxCopies = 3
	// enoughHearers is how many must be expected to hear a broadcast for it to need none.
	enoughHearers = 2
	// cleanShare is the share of broadcasts above which a link needs none.
	cleanShare = 0.93
	// copyLife is how long a copy of a control message is worth sending.
	copyLife = 500 * time.Millisecond
)

func (l *reliable) Broadcast(c wire.Control, jitter time.Duration) {
	wait := l.Jitter(jitter)
	for _, m := range l.media {
		p := packet.Packet{OneHop: true, Expires: l.now() + copyLife}
		p.Control, p.FromPort, p.ToPort, p.Payload = true, uint16(c.Channel), uint16(c.Kind), c.Body
		if c.Kind == routing.KindHello || l.beacons.loading || len(c.Body) > wire.MaxPayload || !l.sendCopies(m, &p) {
			l.queueControl(m.iface, c, wait)
		}
	}
}

func (l *reliable) BroadcastPacket(p *packet.Packet) (left time.Duration, ok bool) {
	left = p.Expires
	for _, m := range l.media {
		if p.Control && l.sendCopies(m, p) {
			left, ok = l.now(), true
		} else if at, queued := l.queuePacket(m.iface, p); queued {
			left, ok = min(left, at), true
		}
	}
	return left, ok
}

// sendCopies queues the copies that a control packet needs on m, and reports whether every
// neighbour there got one.
func (l *reliable) sendCopies(m *medium, original *packet.Packet) (all bool) {
	if m.BitsPerSecond > 0 || m.busy(l.now()) {
		return false
	}
	var links []*link
	hearers, lossy := 0.0, false
	for _, n := range l.up {
		if k := n.best; k.medium == m {
			share := l.priceOf(k).shares.Out
			links, hearers, lossy = append(links, k), hearers+share, lossy || min(k.quality.Heard(), share) < cleanShare
			if len(links) > maxCopies && hearers >= enoughHearers {
				return false
			}
		}
	}
	if !lossy {
		return false
	}
	slices.SortStableFunc(links, func(a, b *link) int { return cmp.Compare(a.price.ahead, b.price.ahead) })
	for _, k := range links[:min(len(links), maxCopies)] {
		p := l.Pool.Get()
		path, payload := append(p.Path, original.Path...), append(p.Payload, original.Payload...)
		p.Datagram, p.OneHop, p.Copy = original.Datagram, original.OneHop, true
		p.Path, p.Payload, p.Arrived, p.Expires = path, payload, l.now(), original.Expires
		if l.Send(k.key.ID, p) != "" {
			l.Upper.Drop(p, stats.QueueFull)
		}
	}
	return len(links) <= maxCopies
}
