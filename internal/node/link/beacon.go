package link

import (
	"time"

	"github.com/manet/manet/internal/node/timer"
	"github.com/manet/manet/internal/node/wire"
	"github.com/manet/manet/routing"
	"github.com/manet/manet/transport"
)

const (
	standardInterval = time.Second
	// MinInterval is the shortest tuned period.
	MinInterval = 10 * time.Millisecond
	// MaxInterval is the longest.
	MaxInterval = 5 * time.Minute
	// maxBeaconInterval keeps a handshake by beacons within echoLife.
	maxBeaconInterval = 8 * time.Second
	// firstInterval starts the quick beacons of a node that has just come up.
	// Each wait is twice the last.
	firstInterval = 50 * time.Millisecond
	// fewNeighbours is the degree below which a new link is worth extra frames.
	// Above it, echoes wait for the next beacon.
	fewNeighbours = 4
)

type beacons struct {
	timer     *timer.Timer
	due       bool
	loading   bool          // the layer above is adding to one
	last      time.Duration // when one was sent
	announced time.Duration // the interval that it announced
	ramp      time.Duration // bounds the next wait
	told      transport.Telemetry
}

func (l *Layer) startBeacons() {
	if !l.Plain {
		l.beacons.ramp = firstInterval
		l.beacons.timer.Reset(l.Jitter(firstInterval / 4))
	}
}

func (l *Layer) beaconInterval() time.Duration {
	standard := standardInterval
	if l.BeaconInterval > 0 {
		standard = l.BeaconInterval
	}
	return min(max(l.Upper.BeaconInterval(standard), MinInterval), maxBeaconInterval)
}

// Retime brings the next beacon forward if the interval has shrunk.
func (l *Layer) Retime() {
	if interval := l.beaconInterval(); !l.Plain && interval < l.beacons.announced {
		wait := max(l.beacons.last+interval*3/4-l.now(), 0)
		l.beacons.timer.Within(wait + l.Jitter(interval/4))
	}
}

// checkCourse sends a beacon early if the neighbours, who extrapolate from the
// last one, are about to have our position wrong by a twentieth of the range.
func (l *Layer) checkCourse() {
	const lookAhead, minGap = time.Second, 500 * time.Millisecond
	b := &l.beacons
	age := l.now() - b.last
	if age < minGap || b.told.Range == 0 || !b.told.HasVelocity {
		return
	}
	miss, ok := routing.Distance(Extrapolate(b.told, age+lookAhead), Extrapolate(l.Upper.Telemetry(), lookAhead))
	if ok && miss > b.told.Range/20 {
		b.timer.Within(l.Jitter(upkeepPeriod / 4))
	}
}

// eager reports whether a new link would matter much to this node.
func (l *Layer) eager() bool {
	return len(l.up) < fewNeighbours || l.beacons.ramp < standardInterval
}

// hurry brings forward the beacon that carries an echo, if either side is eager.
// The wait grows with the crowd, all of whom may be answering the same frame.
func (l *Layer) hurry(times *int, theyAreEager bool) {
	if l.Plain || *times >= maxHurries || !theyAreEager && !l.eager() {
		return
	}
	*times++
	crowd := time.Duration(min(len(l.all)+l.strangers.Len(), 50) + 1)
	wait := crowd * 3 * time.Millisecond
	l.beacons.timer.Within(wait + l.Jitter(2*wait))
}

// beaconMayRide reports whether a broadcast that is leaving anyway should take
// the beacon along, and so save its frame.
func (l *Layer) beaconMayRide() bool {
	return !l.Plain && l.now()-l.beacons.last >= l.beacons.announced/2
}

// nextBeacon returns the beacon to send now, and sets the timer for the next.
func (l *Layer) nextBeacon() wire.Beacon {
	b := &l.beacons
	b.last, b.announced = l.now(), l.beaconInterval()
	beacon := wire.Beacon{Base: l.Base, Interval: b.announced, Eager: l.eager(), Telemetry: l.Upper.Telemetry()}
	b.told = beacon.Telemetry
	wait := b.announced
	if b.ramp < standardInterval {
		wait = min(wait, b.ramp)
		b.ramp *= 2
	}
	b.timer.Reset(wait - l.Jitter(wait/4))
	return beacon
}

// appendEchoes appends the echoes owed on links that are up at our end. Without
// one, the neighbour would discard the broadcast that is leaving.
func (l *Layer) appendEchoes(b []byte, p *port) []byte {
	for _, k := range l.up {
		if k.port == p && k.owesEcho && len(b)+wire.EchoSize <= p.room/2 {
			b = k.appendEcho(b)
		}
	}
	return b
}

// appendNews appends what p's neighbours are owed: echoes, losses and
// acknowledgements. What does not fit waits for the next beacon.
func (l *Layer) appendNews(b []byte, p *port) []byte {
	fits := func() bool { return len(b)+wire.MaxAck+wire.EchoSize <= p.room }
	for _, k := range l.all {
		if k.port != p || !fits() {
			continue
		}
		if k.owesEcho {
			b = k.appendEcho(b)
		} else if k.tellLost > 0 {
			k.tellLost--
			b = wire.AppendLost(b, k.key.station())
		}
		if k.in != nil && k.in.owed > 0 && !k.in.awaited {
			b = l.appendAck(b, k)
		}
	}
	for key, s := range l.strangers.All() {
		if s.owesEcho && key.port == uint16(p.station.Radio) && fits() {
			b = wire.Echo{Of: key.station(), Epoch: uint32(key.epoch), Counter: uint32(s.counter), Want: true}.Append(b)
			s.owesEcho = false
			l.strangers.Put(key, s)
		}
	}
	return b
}
