package link

import (
	"time"

	"github.com/manet/manet/internal/node/timer"
	"github.com/manet/manet/internal/node/wire"
)

// ackEvery is the most frames that wait for one prompt acknowledgement.
const ackEvery = 16

// receiver tracks the numbered frames that a link has brought.
type receiver struct {
	highest uint64
	have    uint64 // bit i: frame highest-i arrived, or will not be sent again
	attempt uint8
	count   uint8
	lastAt  time.Duration
	owed    int  // frames not yet acknowledged
	awaited bool // the sender is waiting, so a broadcast is too unsure a carrier
	due     bool
	timer   *timer.Timer
}

// takeSequence notes a numbered frame, and reports whether it is new.
func (l *Layer) takeSequence(k *link, s wire.Sequence) (fresh bool) {
	if k.in == nil {
		k.in = &receiver{}
		k.in.timer = l.Timers.New(func() {
			k.in.due = true
			l.markDirty(k)
		})
	}
	r := k.in
	if s.Number > r.highest || int8(s.Attempt-r.attempt) > 0 {
		r.attempt, r.lastAt = s.Attempt, l.now()
	}
	if s.Number > r.highest {
		r.have <<= s.Number - r.highest
		r.highest = s.Number
	}
	if back := r.highest - s.Number; back < 64 {
		fresh = r.have&(1<<back) == 0
		r.have |= 1<<back | ^uint64(0)<<(back+uint64(s.Open)+1)
	}
	r.count++
	r.owed++

	// A gap or a repeat means that something was lost, which is worth telling.
	r.awaited = r.awaited || s.Urgency != wire.Lazy || !fresh || r.have != ^uint64(0)
	switch {
	case s.Urgency >= wire.Immediate || r.owed >= ackEvery:
		r.due = true
		l.markDirty(k)
	case r.awaited:
		r.timer.Within(wire.PromptDelay)
	default:
		r.timer.Within(wire.LazyDelay)
	}
	return fresh
}

func (l *Layer) appendAck(b []byte, k *link) []byte {
	r := k.in
	r.owed, r.awaited, r.due = 0, false, false
	r.timer.Stop()
	return wire.Ack{
		For: k.key.station(), Epoch: uint16(k.session.Epoch), Highest: r.highest, Missing: ^r.have,
		Attempt: r.attempt, Count: r.count, Delay: l.now() - r.lastAt, Backlog: l.now() < k.backlogUntil,
	}.Append(b)
}

// covers reports whether a acknowledges the frame of the given number.
func covers(a wire.Ack, number uint64) bool {
	back := a.Highest - number
	return number <= a.Highest && back < 64 && a.Missing&(1<<back) == 0
}
