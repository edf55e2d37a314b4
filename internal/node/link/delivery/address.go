package delivery

import "time"

// An address is asked for by broadcast, three times and a second apart, while the
// unicasts for it wait. It is taken to be forgotten after a rest.
const resolveTime, resolvedFor = 3 * time.Second, 30 * time.Second

// Address tracks whether the host has resolved a neighbour's address, by ARP or
// neighbour discovery. Until it has, a lost request holds unicasts back for a second,
// so what is sent again goes to the broadcast address. The zero value is unresolved.
type Address struct {
	resolved, worked, used bool
	firstAt, lastAt        time.Duration // of the frames since the last rest
	count                  uint8         // of frames that had arrived, by the last acknowledgement
	arrived, round         int           // since the first: those that arrived, and those sent by broadcast
}

// Resolved reports whether unicasts are known to get through.
func (a *Address) Resolved(now time.Duration) bool { return a.resolved && now-a.lastAt < resolvedFor }

// Worked reports whether they ever have.
func (a *Address) Worked() bool { return a.worked }

// Resolving reports whether unicasts that go missing may only be waiting.
func (a *Address) Resolving(now time.Duration) bool {
	return !a.resolved && now-a.firstAt < resolveTime
}

// Idle returns how long ago the last frame was sent.
func (a *Address) Idle(now time.Duration) time.Duration { return now - a.lastAt }

// Sent takes a numbered frame.
func (a *Address) Sent(byBroadcast bool, now time.Duration) {
	if !a.used || now-a.lastAt >= resolvedFor {
		*a = Address{used: true, firstAt: now, count: a.count, worked: a.worked}
	}
	if a.lastAt = now; byBroadcast {
		a.round++
	}
}

// Acked takes an acknowledgement's count of frames, and whether the one that it
// answers was sent by broadcast.
func (a *Address) Acked(count uint8, byBroadcast bool) {
	a.arrived, a.count = a.arrived+int(count-a.count), count
	a.resolved = a.resolved || !byBroadcast || a.arrived > a.round
	a.worked = a.worked || a.resolved
}
