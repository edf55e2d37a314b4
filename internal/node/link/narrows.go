package link

import (
	"time"

	"github.com/manet/manet/internal/node/stats"
)

// A flood survives loss because a node hears it from several neighbours. Along a
// chain it has one chance at each hop, and seldom gets far. So a node with few
// neighbours, whose beacons go missing, gives each an acknowledged copy instead.

const (
	narrowDegree = 3
	// The share of beacons missed is smoothed over lossSamples, and counts above
	// lossyShare: two misses among the last forty or so.
	lossSamples = 32
	lossyShare  = 0.04
	copyLife    = 2 * time.Second
)

// noteBeacon takes a beacon's arrival, before its interval replaces the last.
func (k *link) noteBeacon(now time.Duration) {
	gap := now - k.beaconed
	if k.missed -= k.missed / lossSamples; k.usable && k.beaconed != 0 && gap <= k.holdTime() {
		k.missed += float64((gap*3/4)/k.interval) / lossSamples
	}
}

// inNarrows reports whether what p floods should go to each neighbour in turn.
func (l *Layer) inNarrows(p *port) (lossy bool) {
	if l.Plain || p.BitsPerSecond > 0 || p.congested() {
		return false
	}
	degree := 0
	for _, k := range l.up {
		if k.port == p {
			if degree++; degree > narrowDegree {
				return false
			}
			lossy = lossy || k.missed > lossyShare
		}
	}
	return lossy
}

// sendCopies queues a copy of a control packet for each neighbour on p.
func (l *Layer) sendCopies(p *port, original *Packet) {
	for _, k := range l.up {
		if k.port != p {
			continue
		}
		pk := l.Pool.Get()
		path, payload := append(pk.Path, original.Path...), append(pk.Payload, original.Payload...)
		pk.Datagram, pk.OneHop, pk.toAll = original.Datagram, original.OneHop, true
		pk.Path, pk.Payload, pk.Arrived, pk.Expires = path, payload, l.now(), original.Expires
		if l.Send(k.key.ID, pk) != "" {
			l.Upper.Drop(pk, stats.QueueFull)
		}
	}
}
