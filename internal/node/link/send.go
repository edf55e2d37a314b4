package link

import (
	"time"

	"github.com/manet/manet/internal/node/stats"
	"github.com/manet/manet/internal/node/timer"
	"github.com/manet/manet/internal/node/wire"
	"github.com/manet/manet/routing"
)

const (
	// unicastReserve is kept free in a frame for the items that lead it.
	unicastReserve = wire.EchoSize + wire.MaxAck + wire.MaxSequence
	// maxWindow is the span of an acknowledgement.
	maxWindow = 64
	// A window starts at minWindow, because the radio spends long on each frame
	// for a neighbour that has gone. Even light traffic opens it to restWindow.
	restWindow = 8
	// lazyFrames is how many frames may wait on a lazy acknowledgement. It
	// bounds the gap in a fast flow when a link that looked safe dies.
	lazyFrames = 6
	// A flow has a backlog when this many of its packets wait, and for this long.
	backlogPackets = 8
	backlogWait    = 100 * time.Millisecond
	idleAfter      = 3 * time.Second
	// safeFor is how long a link must be expected to last to count as safe.
	safeFor = 2 * time.Second
)

// sender is the sending half of a link.
type sender struct {
	queues   [wire.Priorities]fairQueue
	inFlight []*frame  // in order of number
	returned []*Packet // by the radio of a plain node
	next     uint64
	attempt  uint8
	window   int
	timer    *timer.Timer
	rest     *timer.Timer // while it runs, only control messages and commands leave
	health
	trial trial
}

func (l *Layer) senderOf(k *link) *sender {
	if k.out == nil {
		// Numbering from the frame counter keeps numbers rising even if we have
		// forgotten a link that the other side remembers.
		k.out = &sender{next: l.counter - firstCounter + 1, window: minWindow, health: health{quality: 1}}
		k.out.timer = l.Timers.New(func() { l.timeout(k) })
		k.out.rest = l.Timers.New(func() { l.markDirty(k) })
	}
	return k.out
}

// Send queues p for a neighbour. If it returns a reason, p is still the caller's.
func (l *Layer) Send(to routing.ID, p *Packet) stats.Reason {
	k := l.linkTo(to)
	if k == nil {
		return stats.LinkBroken
	}
	p.queued = l.now()
	f, ok := l.senderOf(k).queues[p.Priority].push(p, l.Pool, k.port.backlogLimit(p, l.now()))
	if f != nil && f.packets > backlogPackets && l.now()-f.head.Arrived > backlogWait {
		l.SlowDown(p.Previous)
	}
	if !ok {
		return stats.QueueFull
	}
	l.markDirty(k)
	return ""
}

// SlowDown has our next acknowledgements ask a neighbour to send less.
func (l *Layer) SlowDown(id routing.ID) {
	if k := l.best[id]; k != nil {
		k.backlogUntil = l.now() + 3*backlogWait
	}
}

// transmit sends what k has ready: resends, new frames, an acknowledgement.
func (l *Layer) transmit(k *link) {
	if k.removed {
		return
	}
	if s := k.out; s != nil && k.usable {
		for _, f := range s.inFlight {
			if f.resend && (f.pressing || len(f.items) <= pollAbove || l.mayGo(k)) {
				l.Stats.Retransmissions++
				l.sendFrame(k, f, wire.Immediate)
			}
		}
		for s.hasRoom() && l.ready(k) {
			l.sendNew(k)
		}
	}
	if k.in != nil && k.in.due {
		l.items = l.appendLead(l.items[:0], k)
		l.emit(k.port, k.key.station(), k.addr, l.items)
	}
}

func (s *sender) hasRoom() bool {
	return len(s.inFlight) == 0 || len(s.inFlight) < s.window && s.next-s.inFlight[0].number < maxWindow
}

// ready reports whether k has a packet that may leave now. Control messages and
// commands are never held back.
func (l *Layer) ready(k *link) bool {
	s := k.out
	for i := range s.queues {
		if !s.queues[i].empty() {
			return wire.Priority(i) <= wire.PriorityCommand || !s.rest.Running() && l.mayGo(k)
		}
	}
	return false
}

func (l *Layer) sendNew(k *link) {
	s, f := k.out, l.newFrame()
	for i := range s.queues {
		if !l.fill(f, &s.queues[i], k.port.room-unicastReserve) {
			break
		}
	}
	switch {
	case len(f.items) == 0: // all had expired
		l.retire(k, f, false)
	case l.Plain:
		l.emit(k.port, k.key.station(), k.addr, f.items)
		l.retire(k, f, false)
	default:
		if len(s.inFlight) == 0 && l.now()-s.judged > idleAfter {
			s.srtt, s.rttvar = s.minRTT, s.minRTT/2 // the queues that it measured have gone
			if s.window = minWindow; l.safe(k) && k.port.BitsPerSecond == 0 {
				s.window = restWindow
			}
		}
		f.number, f.first = s.next, l.now()
		s.next++
		s.inFlight = append(s.inFlight, f)
		l.sendFrame(k, f, l.urgency(k, f))
	}
}

// urgency decides how soon f should be acknowledged. Acknowledgements are most
// of the link layer's cost, so on a link that telemetry shows to be safe they
// wait for the receiver's next beacon.
func (l *Layer) urgency(k *link, f *frame) wire.Urgency {
	s := k.out
	if !s.hasRoom() {
		return wire.Immediate
	}
	if l.PromptAcks || f.pressing || len(s.inFlight)%lazyFrames == 0 || !l.safe(k) {
		return wire.Prompt
	}
	return wire.Lazy
}

// safe reports whether k works and is expected to last.
func (l *Layer) safe(k *link) bool {
	if k.absent || !k.out.sound() || k.telemetry.Range == 0 {
		return false
	}
	left, _ := routing.LinkLifetime(l.Upper.Telemetry(), l.telemetryOf(k))
	return left >= safeFor
}

// appendLead appends the link layer's own items to a unicast frame.
func (l *Layer) appendLead(b []byte, k *link) []byte {
	if k.owesEcho || !k.proven && k.out != nil {
		b = k.appendEcho(b)
	}
	if k.in != nil && k.in.owed > 0 {
		b = l.appendAck(b, k)
	}
	return b
}

func (l *Layer) sendFrame(k *link, f *frame, urgency wire.Urgency) {
	s, now := k.out, l.now()
	s.attempt++
	f.attempt, f.sent, f.resend = s.attempt, now, false
	items := wire.Sequence{
		Number: f.number, Open: uint8(f.number - s.inFlight[0].number),
		Attempt: f.attempt, Urgency: urgency, Age: now - f.first,
	}.Append(l.appendLead(l.items[:0], k))
	l.items = append(items, f.items...)
	l.emit(k.port, k.key.station(), k.addr, l.items)
	l.charge(k.port, len(l.sealed))

	wait := l.patience(k) + k.port.airtime((len(s.inFlight)+minWindow)*k.port.MTU)
	if urgency == wire.Lazy {
		wait += wire.LazyDelay
	}
	f.due = now + wait
	s.timer.Within(wait)
}
