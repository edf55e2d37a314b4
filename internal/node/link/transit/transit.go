// Package transit says how long a neighbour's frame was held on its way, by a
// modem, a stalled radio or a full buffer.
//
// Nodes share no clock, but their clocks run at nearly one rate. Each beacon bears
// its sender's. The beacon that came quickest fixes the offset between the two, and
// whatever comes slower than that was held for the difference.
package transit

import (
	"time"

	"github.com/manet/manet/internal/node/wire"
)

const (
	// drift is the inverse of how much slower a neighbour's clock may run: 500 ppm,
	// the most that NTP slews one.
	drift = 2000
	// Noise is the delay that beacons meet on a sound link. It says nothing of other frames.
	Noise = 50 * time.Millisecond
	// maxUnheard is the gap in a neighbour's frames beyond which they bound nothing.
	maxUnheard = 256
)

// Estimator follows the clock of one neighbour. The zero value is ready, and
// reports no delay until it has had a beacon.
type Estimator struct {
	known bool
	// Of the newest beacon:
	clock       wire.Clock
	counter     uint64
	interval    time.Duration
	sent, heard time.Duration // in our time

	since     uint64        // frames heard with a higher counter
	steady    time.Duration // the lesser delay of the last two beacons
	roundTrip time.Duration // measured since the newest, or zero
	doubted   bool          // an earlier one was quicker than that delay
}

// Frame notes a fresh frame, before its items are read.
func (e *Estimator) Frame(counter uint64) {
	if counter > e.counter {
		e.since++
	}
}

// Beacon takes a beacon's clock, its frame's counter and the longest wait until the next.
func (e *Estimator) Beacon(clock wire.Clock, counter uint64, interval, now time.Duration) {
	if e.known && counter < e.counter {
		return
	}
	sent := now
	if e.known {
		sent = min(e.sent+clock.Sub(e.clock)+(now-e.heard)/drift, now)
	}
	steady := min(now-sent, e.heard-e.sent)
	// A round trip that is quicker than the beacons on both sides of it may have fallen
	// between two stalls. If that happens twice, the clock has lost time.
	doubted := e.doubted && steady > Noise
	if e.roundTrip > 0 {
		if doubted = steady > e.roundTrip; doubted && e.doubted {
			sent, steady, doubted = sent+steady-e.roundTrip, e.roundTrip, false
		}
	}
	*e = Estimator{
		known: true, clock: clock, counter: counter, interval: interval, sent: sent, heard: now,
		steady: steady, doubted: doubted,
	}
}

// RoundTrip takes the time in which the neighbour has just answered a frame.
func (e *Estimator) RoundTrip(d time.Duration) { e.roundTrip = max(d, 1) }

// Steady returns the delay that beacons keep showing. Only a RoundTrip can tell it
// from a clock that has stood still.
func (e *Estimator) Steady() time.Duration { return e.steady }

// Local returns our time for a reading of the neighbour's clock, late by the time that
// the quickest beacon took.
func (e *Estimator) Local(clock wire.Clock) (at time.Duration, known bool) {
	return e.sent + clock.Sub(e.clock), e.known
}

// Held returns the delay of a frame that bears no clock, or zero if that is within
// Noise. It is that of the beacons, or more if the frame's counter shows it: the
// frame left before the next beacon was due, unless that is among those not heard.
func (e *Estimator) Held(counter uint64, now time.Duration) time.Duration {
	if !e.known {
		return 0
	}
	held := e.steady
	if counter <= e.counter {
		held = now - e.sent
	} else if unheard := counter - e.counter - e.since; unheard < maxUnheard {
		held = max(held, now-e.sent-time.Duration(unheard+1)*e.interval)
	}
	if held <= Noise {
		return 0
	}
	return held
}
