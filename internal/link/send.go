package link

import (
	"time"

	"github.com/manet/manet/internal/stats"
	"github.com/manet/manet/internal/timer"
	"github.com/manet/manet/internal/wire"
	"github.com/manet/manet/routing"
	"github.com/manet/manet/transport"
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

// frame is a numbered frame that has not been acknowledged.
type frame struct {
	number      uint64
	attempt     uint8
	first, sent time.Duration
	due         time.Duration // when its acknowledgement is overdue
	resend      bool
	pressing    bool // it holds something that cannot wait for a lazy ack
	items       []byte
	packets     []*Packet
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

// fill moves packets from q into f. It reports whether q ran out first.
func (l *Layer) fill(f *frame, q *fairQueue, room int) bool {
	for !q.empty() {
		if q.splitting != nil {
			if !q.appendPiece(f, room) {
				return false
			}
			continue
		}
		turn := q.turn()
		p := q.flows[turn].head
		if q.flows[turn].stale(l.now()) {
			l.Upper.Drop(q.pop(turn), stats.Expired)
			continue
		}
		start := len(f.items)
		if start > 0 && (l.Plain || start+len(p.Payload) > room) {
			return false
		}
		if f.items = p.appendItem(f.items, l.now()); len(f.items) <= room {
			f.carry(q.pop(turn))
			continue
		}
		if start > 0 {
			f.items = f.items[:start]
			return false
		}
		// The queue takes the frame's buffer, which has grown to hold the item.
		l.pieces++
		q.splitting, q.item, f.items = q.pop(turn), f.items, nil
		q.piece = wire.Piece{IsData: !p.Control, Number: l.pieces, Total: len(q.item)}
		p.frames++ // until its last piece is in a frame
	}
	return true
}

// appendPiece puts the next piece in f, and reports whether it was the last.
func (q *fairQueue) appendPiece(f *frame, room int) bool {
	size := min(room-len(f.items)-wire.PieceOverhead, q.piece.Total-q.piece.Offset)
	if size <= 0 {
		return false
	}
	q.piece.Bytes = q.item[q.piece.Offset:][:size]
	f.items = q.piece.Append(f.items)
	f.carry(q.splitting)
	if q.piece.Offset += size; q.piece.Offset < q.piece.Total {
		return false
	}
	q.splitting.frames--
	q.splitting, q.item, q.piece = nil, nil, wire.Piece{}
	return true
}

func (f *frame) carry(p *Packet) {
	p.frames++
	f.packets = append(f.packets, p)
	f.pressing = f.pressing || p.Timed || p.Priority == wire.PriorityCommand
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

func (l *Layer) newFrame() *frame {
	last := len(l.spare) - 1
	if last < 0 {
		return &frame{}
	}
	f := l.spare[last]
	l.spare[last], l.spare = nil, l.spare[:last]
	return f
}

// retire passes up the packets that f completes.
func (l *Layer) retire(k *link, f *frame, acknowledged bool) {
	for _, p := range f.packets {
		if p.frames--; p.frames == 0 {
			l.Upper.Done(p, k.key.ID, acknowledged)
		}
	}
	l.recycle(f)
}

func (l *Layer) recycle(f *frame) {
	if len(l.spare) < 2*maxWindow {
		clear(f.packets)
		*f = frame{items: f.items[:0], packets: f.packets[:0]}
		l.spare = append(l.spare, f)
	}
}

// strand takes from k every packet that is not known to have arrived.
func (l *Layer) strand(k *link) []*Packet {
	s := k.out
	if s == nil {
		return nil
	}
	packets := s.returned
	take := func(p *Packet) {
		if p != nil && p.frames > 0 {
			p.frames = 0
			packets = append(packets, p)
		}
	}
	for _, f := range s.inFlight {
		for _, p := range f.packets {
			take(p)
		}
		l.recycle(f)
	}
	for i := range s.queues {
		q := &s.queues[i]
		take(q.splitting)
		q.splitting, q.item, q.piece = nil, nil, wire.Piece{}
	}
	s.inFlight, s.returned, s.timeouts, s.counted, s.window = nil, nil, 0, false, minWindow
	s.timer.Stop()
	return s.drainQueues(packets)
}

// recall takes back the data queued for a link that is about to go. The route was
// chosen when the wait began, and a better one may be known by now.
func (l *Layer) recall(k *link, own transport.Telemetry) {
	s := k.out
	if s == nil || len(s.queues[wire.PriorityNormal].flows)+len(s.queues[wire.PriorityBulk].flows) == 0 {
		return
	}
	if left, known := routing.LinkLifetime(own, l.telemetryOf(k)); !k.absent && !s.suspect() && (!known || left > safeFor) {
		return
	}
	var packets []*Packet
	for i := wire.PriorityNormal; i < wire.Priorities; i++ {
		packets = s.queues[i].drain(packets)
	}
	l.Upper.Reroute(packets)
}

// drainQueues appends the packets that have not begun to leave.
func (s *sender) drainQueues(packets []*Packet) []*Packet {
	if s == nil {
		return packets
	}
	for i := range s.queues {
		packets = s.queues[i].drain(packets)
	}
	return packets
}
