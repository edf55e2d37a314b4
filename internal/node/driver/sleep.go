package driver

import (
	"sync/atomic"
	"time"
)

// leastSleep is the least suspension that is noticed.
const leastSleep = 10 * time.Millisecond

// sleep counts the time that the host has spent suspended, which Go's monotonic
// clock leaves out. The wall clock does count it, but may also be set. So a jump
// between the two is only the cue to ask the system, which is too slow to do always.
type sleep struct {
	ask         func() time.Duration
	before      time.Duration // what it said at the start
	lead, slept atomic.Int64  // as of the last time that it was asked
}

func newSleep(ask func() time.Duration) *sleep { return &sleep{ask: ask, before: ask()} }

// total returns the time suspended, given what the wall clock has gained on the monotonic.
func (s *sleep) total(lead time.Duration) time.Duration {
	if (lead - time.Duration(s.lead.Load())).Abs() >= leastSleep {
		if slept := s.ask() - s.before; slept-time.Duration(s.slept.Load()) >= leastSleep/2 {
			s.slept.Store(int64(slept))
		}
		s.lead.Store(int64(lead))
	}
	return time.Duration(s.slept.Load())
}
