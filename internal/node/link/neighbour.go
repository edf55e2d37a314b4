package link

import (
	"cmp"
	"slices"
	"time"

	"github.com/manet/manet/internal/node/keyring"
	"github.com/manet/manet/internal/node/replay"
	"github.com/manet/manet/internal/node/stats"
	"github.com/manet/manet/internal/node/wire"
	"github.com/manet/manet/routing"
	"github.com/manet/manet/transport"
)

const (
	maxLinks     = 512
	replaySpan   = 256
	upkeepPeriod = 250 * time.Millisecond

	// TelemetryLife is how long a reading is trusted.
	TelemetryLife = 5 * time.Second
)

type linkKey struct {
	ID          routing.ID
	radio, port uint16 // theirs and ours; sized so that the key hashes as one word
}

func keyOf(s wire.Station, port uint8) linkKey { return linkKey{s.ID, uint16(s.Radio), uint16(port)} }

func (k linkKey) station() wire.Station { return wire.Station{ID: k.ID, Radio: uint8(k.radio)} }

// link joins one of our transports to one radio of one boot of another node.
// It exists once that node has proved that its frames are fresh.
type link struct {
	key     linkKey
	port    *port
	addr    transport.Addr
	session *keyring.Session
	// Wi-Fi delays broadcasts, so they have a window of their own.
	broadcasts, unicasts replay.Window
	handshake

	twoWay  bool // it has echoed us since we last lost it
	failed  bool // unicasts did not get through, and only probes restore it
	shunned bool // the same, as the other end has found
	usable  bool // as the layer above last saw it
	absent  bool // it has missed beacons, or telemetry says that it has left
	removed bool
	dirty   bool

	since, heard, beaconed time.Duration
	interval               time.Duration
	telemetry              transport.Telemetry
	backlogUntil           time.Duration // acknowledgements ask it to slow down until then
	missed                 float64       // smoothed share of its beacons
	radial                 float64
	radialAt               time.Duration // zero if the radio never measured it

	out *sender   // made at first use
	in  *receiver // likewise
}

// holdTime is how long a neighbour may be silent: about four of its beacons.
func (k *link) holdTime() time.Duration { return k.interval*7/2 + k.port.airtime(2*k.port.MTU) }

// refresh tells the layer above if k has become usable or ceased to be.
func (l *Layer) refresh(k *link) {
	usable := k.twoWay && !k.failed && !k.shunned && !k.removed
	if usable == k.usable {
		return
	}
	k.usable, k.since = usable, l.now()
	var stranded []*Packet
	if !usable {
		stranded = l.strand(k)
	}

	l.lastUsed = nil
	id := k.key.ID
	var best *link
	for _, other := range l.all {
		if other.key.ID == id && other.usable && (best == nil || other.rank() < best.rank()) {
			best = other
		}
	}
	i, wasUp := slices.BinarySearchFunc(l.up, id, func(u *link, id routing.ID) int { return cmp.Compare(u.key.ID, id) })
	switch {
	case best == nil:
		delete(l.best, id)
		l.up = slices.Delete(l.up, i, i+1)
		l.Upper.Down(id, stranded)
	case !wasUp:
		l.best[id], l.up = best, slices.Insert(l.up, i, best)
		l.Upper.Up(id)
	default:
		if old := l.best[id]; old != best && old.usable {
			stranded = old.out.drainQueues(stranded) // what it has in flight may finish
		}
		l.best[id], l.up[i] = best, best
		for _, p := range stranded {
			if why := l.Send(id, p); why != "" {
				l.Upper.Drop(p, why)
			}
		}
	}
}

// rank orders the links to one neighbour: sound ones first, then by cost.
func (k *link) rank() int64 {
	rank := int64(k.port.Cost)
	if k.out != nil && k.out.tolerated {
		rank += 1 << 32
	}
	return rank
}

func (l *Layer) remove(k *link) {
	k.removed = true
	delete(l.links, k.key)
	l.all = slices.DeleteFunc(l.all, func(other *link) bool { return other == k })
	if k.in != nil {
		k.in.timer.Stop()
	}
	if k.out != nil {
		k.out.trial.stop()
	}
	l.refresh(k)
}

// makeRoom evicts the link that is least missed. A full table of working links
// turns newcomers away instead, except on a plain node, whose links never lapse.
func (l *Layer) makeRoom() bool {
	if len(l.all) < maxLinks {
		return true
	}
	l.discard(stats.TableFull)
	var victim *link
	for _, k := range l.all {
		if (l.Plain || !k.usable) && (victim == nil || k.heard < victim.heard) {
			victim = k
		}
	}
	if victim == nil {
		return false
	}
	l.remove(victim)
	l.fresh.floor = l.counter
	return true
}

// keepUp expires what has gone silent.
func (l *Layer) keepUp() {
	now := l.now()
	l.expirePartials()
	if l.Plain {
		l.upkeep.Reset(8 * upkeepPeriod)
		return
	}
	l.upkeep.Reset(upkeepPeriod)
	l.checkCourse()
	for _, p := range l.ports {
		p.adjust()
	}
	if l.fresh.advance(now, l.counter) {
		l.Pool.shrink()
		l.spare = slices.Delete(l.spare, len(l.spare)*7/8, len(l.spare))
	}
	l.strangers.Trim(func(s stranger) bool { return now-s.heard > echoLife })
	own := l.Upper.Telemetry()
	for i := len(l.all) - 1; i >= 0; i-- {
		k := l.all[i]
		silence, slack := now-k.heard, time.Duration(1)
		if k.port.queueing > queueingDelay {
			slack = 2 // a congested channel loses beacons
		}
		switch {
		case silence <= slack*k.holdTime():
			k.absent = silence > slack*2*k.interval || k.usable && k.hasLeft(own, now)
			l.recall(k, own)
		case k.twoWay:
			k.twoWay, k.tellLost, k.hurried = false, lostRepeats, 0
			l.pardon(k)
			l.refresh(k)
		case silence > k.holdTime()+2*echoLife:
			// No frame of this link can pass as fresh any more.
			l.remove(k)
		}
	}
}

// hasLeft reports whether the neighbour was in range when last heard, and by dead
// reckoning is not now.
func (k *link) hasLeft(own transport.Telemetry, now time.Duration) bool {
	reach := min(own.Range, k.telemetry.Range)
	if reach == 0 || now-k.beaconed > k.holdTime() {
		return false
	}
	apart := func(ago time.Duration) float64 {
		metres, _ := routing.Distance(Extrapolate(own, -ago), Extrapolate(k.telemetry, now-k.beaconed-ago))
		return metres
	}
	return apart(0) > reach && apart(now-k.heard) <= reach
}

// linkTo returns the best link to a neighbour, or nil.
func (l *Layer) linkTo(id routing.ID) *link {
	if l.lastUsed == nil || l.lastUsed.key.ID != id {
		l.lastUsed = l.best[id]
	}
	return l.lastUsed
}

// IsUp reports whether id is a neighbour, and whether its link is in doubt.
func (l *Layer) IsUp(id routing.ID) (up, suspect bool) {
	k := l.linkTo(id)
	return k != nil, k != nil && (k.absent || k.out.suspect())
}

// Degree returns the number of neighbours.
func (l *Layer) Degree() int { return len(l.up) }

// AppendIDs appends the neighbours' IDs in order.
func (l *Layer) AppendIDs(ids []routing.ID) []routing.ID {
	for _, k := range l.up {
		ids = append(ids, k.key.ID)
	}
	return ids
}

// Neighbour describes one neighbour.
func (l *Layer) Neighbour(id routing.ID) (routing.Neighbour, bool) {
	k := l.best[id]
	if k == nil {
		return routing.Neighbour{}, false
	}
	return l.describe(k, l.Upper.Telemetry()), true
}

// AppendNeighbours appends all neighbours in order of ID.
func (l *Layer) AppendNeighbours(list []routing.Neighbour) []routing.Neighbour {
	own := l.Upper.Telemetry()
	for _, k := range l.up {
		list = append(list, l.describe(k, own))
	}
	return list
}

func (l *Layer) describe(k *link, own transport.Telemetry) routing.Neighbour {
	now := l.now()
	n := routing.Neighbour{
		ID: k.key.ID, Transport: k.port.Name, Cost: k.port.Cost,
		Age: now - k.since, Silence: now - k.heard, Interval: k.interval, Quality: 1,
		Telemetry: l.telemetryOf(k),
	}
	if s := k.out; s != nil {
		n.Quality, n.RoundTrip, n.Suspect = s.quality, s.srtt, s.suspect()
	}
	if k.radialAt != 0 && now-k.radialAt < TelemetryLife {
		n.RadialSpeed, n.HasRadialSpeed = k.radial, true
	} else {
		n.RadialSpeed, n.HasRadialSpeed = routing.RadialSpeed(own, n.Telemetry)
	}
	return n
}

func (l *Layer) telemetryOf(k *link) transport.Telemetry {
	age := l.now() - k.beaconed
	if age > max(TelemetryLife, k.holdTime()) {
		return transport.Telemetry{}
	}
	return Extrapolate(k.telemetry, age)
}

// Extrapolate moves a reading forward in time.
func Extrapolate(t transport.Telemetry, age time.Duration) transport.Telemetry {
	if t.HasPosition && t.HasVelocity {
		t.Position = t.Position.Add(t.Velocity.Scale(age.Seconds()))
	}
	return t
}
