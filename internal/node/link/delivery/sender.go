// Package delivery says what must be sent again. Unicast frames are numbered, and
// each acknowledgement covers all that are open, so any one will do. A frame is sent
// again when one shows it to be lost; a late acknowledgement only prompts a question,
// because it mostly means congestion, which resending would feed.
package delivery

import (
	"slices"
	"time"

	"github.com/manet/manet/internal/node/link/queue"
	"github.com/manet/manet/internal/node/packet"
	"github.com/manet/manet/internal/node/wire"
)

const (
	// Window is the span of an acknowledgement.
	Window = 64
	// urgentReserve is the part of it that is kept for control messages and commands.
	urgentReserve = 8
)

// Frame is a numbered frame that has not been acknowledged.
type Frame struct {
	queue.Payload
	// Lost says that it should be sent again.
	Lost bool
	// Losses counts the times that an acknowledgement showed so.
	Losses int
	// First is when it was first sent.
	First time.Duration

	number  uint64
	attempt uint8
}

// Urgent reports whether f holds a control message or a command. Those go in first.
func (f *Frame) Urgent() bool { return len(f.Packets) > 0 && f.Packets[0].Urgent() }

// HasData reports whether f holds anything else.
func (f *Frame) HasData() bool { return len(f.Packets) > 0 && !f.Packets[len(f.Packets)-1].Urgent() }

// Sender is the sending half of a link.
type Sender struct {
	RTT     RTT
	Address Address

	inFlight []*Frame // in order of number
	next     uint64
	attempt  uint8                 // of the last frame or poll
	answered uint8                 // the latest attempt known to have arrived
	sentAt   [Window]time.Duration // by attempt
	round    uint64                // bit i: attempt i, modulo the window, went to the broadcast address
	asked    uint8                 // the last attempt that was not lazy
	askedAt  time.Duration
	awaiting bool // its answer has not come
}

// NewSender returns a sender whose frames are numbered from first, at least 1.
func NewSender(first uint64) Sender { return Sender{next: first} }

// InFlight returns the frames that are not acknowledged, oldest first.
func (s *Sender) InFlight() []*Frame { return s.inFlight }

// Unanswered returns how many frames and polls have left since the last that is known
// to have arrived.
func (s *Sender) Unanswered() int { return int(s.attempt - s.answered) }

// Data returns how many frames that are not urgent may still be on their way.
func (s *Sender) Data() (frames int) {
	for _, f := range s.inFlight {
		if !f.Lost && !f.Urgent() {
			frames++
		}
	}
	return frames
}

// Room returns how many more frames of a kind may be numbered.
func (s *Sender) Room(urgent bool) int {
	room := Window
	if len(s.inFlight) > 0 {
		room -= int(s.next - s.inFlight[0].number)
	}
	if urgent {
		return room
	}
	return max(room-urgentReserve, 0)
}

// Add numbers a new frame.
func (s *Sender) Add(f *Frame, now time.Duration) {
	f.number, f.First = s.next, now
	s.next++
	s.inFlight = append(s.inFlight, f)
}

// Send returns the Sequence for a transmission of f.
func (s *Sender) Send(f *Frame, urgency wire.Urgency, now time.Duration) wire.Sequence {
	f.attempt, f.Lost = s.try(urgency, now), false
	return wire.Sequence{
		Number: f.number, Open: uint8(f.number - s.inFlight[0].number),
		Attempt: f.attempt, Urgency: urgency, Age: now - f.First,
	}
}

// Poll returns a Sequence that only asks for an acknowledgement, by repeating a
// number that is settled.
func (s *Sender) Poll(urgency wire.Urgency, now time.Duration) wire.Sequence {
	open := s.next
	if len(s.inFlight) > 0 {
		open = s.inFlight[0].number
	}
	return wire.Sequence{Number: open - 1, Attempt: s.try(urgency, now), Urgency: urgency}
}

func (s *Sender) try(urgency wire.Urgency, now time.Duration) uint8 {
	s.attempt++
	s.sentAt[s.attempt%Window] = now
	if s.round &^= 1 << (s.attempt % Window); urgency == wire.Unresolved {
		s.round |= 1 << (s.attempt % Window)
	}
	s.Address.Sent(urgency == wire.Unresolved, now)
	if urgency != wire.Lazy {
		s.asked, s.askedAt, s.awaiting = s.attempt, now, true
	}
	return s.attempt
}

// Asked returns when an answer was last asked for, and whether it is still to come.
func (s *Sender) Asked() (at time.Duration, awaiting bool) { return s.askedAt, s.awaiting }

// Remove abandons the frames that match, and appends them to removed.
func (s *Sender) Remove(removed []*Frame, match func(*Frame) bool) []*Frame {
	s.inFlight = slices.DeleteFunc(s.inFlight, func(f *Frame) bool {
		if !match(f) {
			return false
		}
		removed = append(removed, f)
		return true
	})
	return removed
}

// Packets appends each packet that is in flight and not yet in the list.
func (s *Sender) Packets(packets []*packet.Packet) []*packet.Packet {
	for _, f := range s.inFlight {
		for _, p := range f.Packets {
			if p.Frames == 1 || !slices.Contains(packets, p) {
				packets = append(packets, p)
			}
		}
	}
	return packets
}

// Answer is what an acknowledgement has shown.
type Answer struct {
	// Arrived holds the frames that it settles.
	Arrived []*Frame
	// News says that it answers a later attempt than any before. Only then are
	// Sent and Queueing set: when that attempt left, and how much longer than the
	// shortest its round trip was.
	News           bool
	Sent, Queueing time.Duration
}

// TakeAck settles the frames that a covers, which it appends to arrived, and marks
// those that it shows to be lost.
func (s *Sender) TakeAck(a wire.Ack, now time.Duration, arrived []*Frame) (answer Answer) {
	if back := s.attempt - a.Attempt; back < Window && back < s.attempt-s.answered {
		answer.News, answer.Sent, s.answered = true, s.sentAt[a.Attempt%Window], a.Attempt
		rtt := now - answer.Sent - a.Delay
		s.RTT.Sample(rtt, now)
		s.Address.Acked(a.Count, s.round&(1<<(a.Attempt%Window)) != 0)
		answer.Queueing = max(rtt-s.RTT.Min(), 0)
		s.awaiting = s.awaiting && s.attempt-s.asked < back
	}
	answer.Arrived = s.Remove(arrived, func(f *Frame) bool {
		back := a.Highest - f.number
		return f.number <= a.Highest && back < Window && a.Missing&(1<<back) == 0
	})
	for _, f := range s.inFlight {
		age := s.attempt - f.attempt
		if answer.News && !f.Lost && age > s.attempt-a.Attempt && (age >= Window || now-s.sentAt[f.attempt%Window] >= s.RTT.reordering()) {
			f.Lost = true
			f.Losses++
		}
	}
	return answer
}

// Doubtful reports whether a later attempt has overtaken a frame that is not yet
// taken for lost.
func (s *Sender) Doubtful() bool {
	return slices.ContainsFunc(s.inFlight, func(f *Frame) bool { return !f.Lost && s.attempt-f.attempt > s.attempt-s.answered })
}
