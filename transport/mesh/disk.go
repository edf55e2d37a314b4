package mesh

import (
	"math"
	"time"
)

// disk is the physical layer on which a signal has one power within its sender's
// range, and none beyond.
type disk struct {
	*channel
	unicastErrors, broadcastErrors errorRates
}

func newDisk(c *channel) *disk {
	c.minWindow = minWindowB
	c.unicast, c.broadcast = &mode{bitsPerSecond: c.UnicastRate}, &mode{bitsPerSecond: c.BroadcastRate}
	c.unicast.ack = c.unicast
	c.grid.lifetime, c.grid.horizon = 250*time.Millisecond, 1
	return &disk{c, newErrorRates(c.UnicastRate), newErrorRates(c.BroadcastRate)}
}

// diskReceiver is the state of a station's receiver on a disk.
type diskReceiver struct {
	signals int         // in the air here
	locked  *signal     // the one being decoded
	rates   *errorRates // of that one
	// hazard is the number of bit errors to be expected in it, up to since.
	hazard float64
	since  time.Duration
}

// accrue accounts for the interference so far, before the number of signals changes.
func (r *diskReceiver) accrue(now time.Duration) {
	if r.locked != nil && r.signals > 1 {
		r.hazard += r.rates.expected(r.signals-1, r.since-r.locked.start, now-r.locked.start)
	}
	r.since = now
}

func (c *disk) begin(s *station, sig *signal) {
	s.mac.disk.locked = nil
	sig.hearers = c.grid.appendHearers(sig.hearers[:0], s, sig.start)
	for i := range sig.hearers {
		c.beginHearing(&sig.hearers[i], sig)
	}
}

// beginHearing locks a receiver on to a signal if the air there is clear.
// Otherwise the signal only interferes.
func (c *disk) beginHearing(h *hearer, sig *signal) {
	s, now, end := h.station, sig.start, sig.end.at
	a, r := &s.mac, &s.mac.disk
	a.sense(now, end)
	r.accrue(now)
	r.signals++
	switch {
	case !s.on(now):
		h.doom = Off
	case r.signals > 1 || a.signal.end.running():
		if r.locked != nil && now-r.locked.start < senseTime {
			r.locked = nil
		}
	default:
		r.locked, r.rates, r.hazard = sig, &c.unicastErrors, 0
		if sig.mode == c.broadcast {
			r.rates = &c.broadcastErrors
		}
		s.usage.Joules += c.ReceiveWatts * seconds(end-now)
		if c.Fading > 0 && c.mesh.chance((math.Sqrt(h.depth)-1)/c.Fading+1) {
			h.doom = Faded
		}
	}
}

func (c *disk) finish(sig *signal) {
	now := c.mesh.now()
	for i := range sig.hearers {
		h := &sig.hearers[i]
		s, r := h.station, &h.station.mac.disk
		r.accrue(now)
		r.signals--
		if r.locked != sig {
			if h.doom == "" {
				h.doom = Collided
			}
			c.miss(s, sig, h.doom)
			continue
		}
		r.locked = nil
		switch {
		case h.doom != "":
		case r.hazard > 0 && c.mesh.chance(-math.Expm1(-r.hazard)):
			h.doom = Collided
		case !s.on(now):
			h.doom = Off
		default:
			c.accept(s, sig, 0)
			continue
		}
		s.mac.occupy(now, now, eifs)
		c.miss(s, sig, h.doom)
	}
}

// errorRates gives the bit errors of a signal among others of the same power.
//
// Spreading over 22 MHz lets a slow frame survive an interferer. The curves are
// those of DBPSK, which carries the preamble and rates up to 1 Mbit/s, and of
// DQPSK with Gray coding, which stands in for all faster rates.
type errorRates struct {
	// header and body are errors per second, by the number of interferers.
	header, body [8]float64
}

func newErrorRates(bitsPerSecond int) errorRates {
	const bandwidth, baseRate = 22e6, 1e6
	e, rate := errorRates{}, float64(bitsPerSecond)
	for others := 1; others < len(e.body); others++ {
		chance := dbpskErrors(bandwidth / baseRate / float64(others))
		e.header[others] = chance * baseRate
		if rate > baseRate {
			chance = dqpskErrors(bandwidth / rate / float64(others))
		}
		e.body[others] = min(chance, 0.5) * rate
	}
	return e
}

// expected returns the errors between two offsets from the signal's start.
func (e *errorRates) expected(others int, from, to time.Duration) float64 {
	others = min(others, len(e.body)-1)
	split := min(max(preamble, from), to)
	return e.header[others]*seconds(split-from) + e.body[others]*seconds(to-split)
}
