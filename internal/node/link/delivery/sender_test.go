package delivery

import (
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"pgregory.net/rapid"

	"github.com/manet/manet/internal/node/packet"
	"github.com/manet/manet/internal/node/wire"
	"github.com/manet/manet/internal/test/seeded"
)

const ms = time.Millisecond

func frameOf(priorities ...wire.Priority) *Frame {
	f := &Frame{}
	for _, priority := range priorities {
		f.Packets = append(f.Packets, &packet.Packet{Datagram: wire.Datagram{Priority: priority}, Frames: 1})
	}
	return f
}

func sendNew(s *Sender, urgency wire.Urgency, now time.Duration) (*Frame, wire.Sequence) {
	f := frameOf(wire.PriorityNormal)
	s.Add(f, now)
	return f, s.Send(f, urgency, now)
}

func TestOvertakenFrameIsLostOnlyAfterARoundTrip(t *testing.T) {
	s, r := NewSender(1), Receiver{}
	_, sequence := sendNew(&s, wire.Prompt, 0)
	r.Take(sequence, 50*ms)
	s.TakeAck(r.Ack(50*ms), 100*ms, nil)

	late, _ := sendNew(&s, wire.Lazy, 100*ms)
	second, sequence := sendNew(&s, wire.Prompt, 101*ms)
	behind, _ := sendNew(&s, wire.Lazy, 102*ms)
	r.Take(sequence, 105*ms)
	if answer := s.TakeAck(r.Ack(105*ms), 110*ms, nil); !slices.Equal(answer.Arrived, []*Frame{second}) || late.Lost || !s.Doubtful() {
		t.Fatalf("%+v leaves %+v", answer, late)
	}
	r.Take(s.Poll(wire.Immediate, 400*ms), 450*ms)
	if s.TakeAck(r.Ack(450*ms), 500*ms, nil); !late.Lost || !behind.Lost || late.Losses != 1 || s.Doubtful() || s.Data() != 0 {
		t.Fatalf("a poll leaves %+v and %+v", late, behind)
	}
	if again := s.Send(late, wire.Prompt, 600*ms); again.Age != 500*ms || late.Lost || !r.Take(again, 650*ms) {
		t.Errorf("it is sent again as %+v", again)
	}
}

func TestAnswerIsNewsOnceAndLeavesOutTheHold(t *testing.T) {
	s, r := NewSender(1), Receiver{}
	_, first := sendNew(&s, wire.Lazy, 0)
	_, second := sendNew(&s, wire.Prompt, 5*ms)
	r.Take(first, 10*ms)
	old := r.Ack(900 * ms)
	answer := s.TakeAck(old, 910*ms, nil)
	if _, awaiting := s.Asked(); !answer.News || s.RTT.Min() != 20*ms || !awaiting || s.Unanswered() != 1 {
		t.Fatalf("%+v gives a round trip of %v; awaiting: %t", answer, s.RTT.Min(), awaiting)
	}
	r.Take(second, 995*ms)
	answer = s.TakeAck(r.Ack(995*ms), 1005*ms, nil)
	if _, awaiting := s.Asked(); answer.Sent != 5*ms || answer.Queueing != 980*ms || awaiting {
		t.Fatalf("%+v; awaiting: %t", answer, awaiting)
	}
	unsent := old
	unsent.Attempt += 9
	for _, a := range []wire.Ack{old, r.Ack(time.Second), unsent} {
		if answer := s.TakeAck(a, 2*time.Second, nil); answer.News || len(answer.Arrived) > 0 {
			t.Errorf("%+v shows %+v", a, answer)
		}
	}
}

func TestOldestFrameBoundsTheWindowAndCommandsHaveAReserve(t *testing.T) {
	s := NewSender(1)
	oldest, _ := sendNew(&s, wire.Lazy, 0)
	for range s.Room(false) {
		sendNew(&s, wire.Lazy, 0)
	}
	s.Remove(nil, func(f *Frame) bool { return f != oldest })
	if s.Room(false) != 0 || s.Room(true) != urgentReserve {
		t.Errorf("room for %d and %d", s.Room(false), s.Room(true))
	}
	if s.Remove(nil, func(*Frame) bool { return true }); s.Room(true) != Window {
		t.Errorf("room for %d with none in flight", s.Room(true))
	}
}

func TestPacketInSeveralFramesIsListedOnce(t *testing.T) {
	s, a, b := NewSender(1), frameOf(wire.PriorityCommand, wire.PriorityBulk), frameOf()
	b.Packets, a.Packets[1].Frames = a.Packets[1:], 2
	s.Add(a, 0)
	s.Add(b, 0)
	if !slices.Equal(s.Packets(nil), a.Packets) || !a.Urgent() || !a.HasData() || b.Urgent() || s.Data() != 1 {
		t.Errorf("%d packets, in %d frames of data", len(s.Packets(nil)), s.Data())
	}
}

// channel loses, repeats and reorders. It counts time in steps of a millisecond.
type channel[T any] struct {
	rand   *rand.Rand
	loss   float64
	spread int
	due    map[int][]T
}

func (c *channel[T]) send(v T, step int) {
	for range 1 + c.rand.IntN(10)/9 {
		if at := step + 1 + c.rand.IntN(c.spread); c.rand.Float64() >= c.loss {
			c.due[at] = append(c.due[at], v)
		}
	}
}

func TestEachFrameSettlesOnceOverAnyChannel(t *testing.T) {
	const frames = 600 // past two wraps of the counters
	seeded.Check(t, 30, func(t *rapid.T) {
		random := rand.New(rand.NewPCG(rapid.Uint64().Draw(t, "seed"), 0))
		loss, spread := float64(rapid.IntRange(0, 6).Draw(t, "loss"))/10, rapid.IntRange(1, 40).Draw(t, "spread")
		type numbered struct {
			wire.Sequence
			frame *Frame // nil in a poll
		}
		there := channel[numbered]{random, loss, spread, map[int][]numbered{}}
		back := channel[wire.Ack]{random, loss, spread, map[int][]wire.Ack{}}
		s, r := NewSender(rapid.Uint64Range(1, 1<<40).Draw(t, "first")), Receiver{}
		taken, ended, made := map[*Frame]bool{}, map[*Frame]bool{}, 0
		for step := 0; len(ended) < frames; step++ {
			now := time.Duration(step) * ms
			if now > time.Minute {
				t.Fatalf("only %d frames have settled", len(ended))
			}
			if i := slices.IndexFunc(s.InFlight(), func(f *Frame) bool { return f.Lost }); i >= 0 && random.IntN(20) == 0 {
				lost := s.InFlight()[i]
				ended[s.Remove(nil, func(f *Frame) bool { return f == lost })[0]] = true
			} else if i >= 0 {
				there.send(numbered{s.Send(s.InFlight()[i], wire.Prompt, now), s.InFlight()[i]}, step)
			} else if made < frames && s.Room(true) > 0 {
				f, sequence := sendNew(&s, wire.Urgency(random.IntN(3)), now)
				there.send(numbered{sequence, f}, step)
				made++
			} else if step%20 == 0 {
				there.send(numbered{Sequence: s.Poll(wire.Immediate, now)}, step)
			}
			for _, n := range there.due[step] {
				if r.Take(n.Sequence, now) && n.frame != nil {
					if taken[n.frame] {
						t.Fatalf("frame %d is new twice", n.Number)
					}
					taken[n.frame] = true
				}
				back.send(r.Ack(now), step)
			}
			for _, a := range back.due[step] {
				for _, f := range s.TakeAck(a, now, nil).Arrived {
					if !taken[f] || ended[f] {
						t.Fatalf("frame %d settles; taken: %t, ended: %t", f.number, taken[f], ended[f])
					}
					if ended[f] = true; loss == 0 && spread == 1 && f.Losses > 0 {
						t.Fatalf("frame %d was taken for lost on a clean channel", f.number)
					}
				}
			}
		}
	})
}
