package mesh

import (
	"math"
	"time"
)

// channel is the air between the stations of a radio.
type channel struct {
	Radio
	mesh               *Mesh
	grid               grid
	ackTime            time.Duration
	unicast, broadcast errorRates
}

func newChannel(m *Mesh, r Radio) *channel {
	r = r.withDefaults()
	return &channel{
		Radio: r, mesh: m, ackTime: preamble + airtime(ackBytes, r.UnicastRate),
		unicast: newErrorRates(r.UnicastRate), broadcast: newErrorRates(r.BroadcastRate),
	}
}

func (c *channel) add(s *station) {
	s.reach = c.Range
	s.battery = battery{capacity: c.BatteryJoules, emptyAt: c.BatteryJoules, idleWatts: c.IdleWatts, idleSince: c.mesh.now()}
	a := &s.mac
	a.window = minWindow
	a.timer.fire = func() { c.wake(s) }
	a.signal.end.fire = func() { c.endSignal(&a.signal) }
	a.signal.reply.fire = func() { c.transmit(s, nil, a.signal.acknowledges) }
	c.grid.stations = append(c.grid.stations, s)
	c.mesh.layout++
}

// signal is a frame or an acknowledgement on the air.
type signal struct {
	packet       *packet
	acknowledges *station // if there is no packet
	start        time.Duration
	rates        *errorRates
	hearers      []hearer
	end          timer
	reply        timer // starts an acknowledgement
}

// phy is the state of a station's receiver.
type phy struct {
	signals int     // in the air here
	locked  *signal // the one being decoded
	// hazard is the number of bit errors to be expected in it, up to since.
	hazard float64
	since  time.Duration
}

// accrue accounts for the interference so far, before the number of signals changes.
func (r *phy) accrue(now time.Duration) {
	if r.locked != nil && r.signals > 1 {
		r.hazard += r.locked.rates.expected(r.signals-1, r.since-r.locked.start, now-r.locked.start)
	}
	r.since = now
}

// transmit starts a frame, or an acknowledgement, and returns when it ends.
func (c *channel) transmit(s *station, p *packet, acknowledges *station) time.Duration {
	now, sig := c.mesh.now(), &s.mac.signal
	sig.packet, sig.acknowledges, sig.start, sig.rates = p, acknowledges, now, &c.unicast
	length := c.ackTime
	if p != nil {
		if p.to.IsBroadcast() {
			sig.rates = &c.broadcast
		}
		length = preamble + airtime(len(p.data)+headerBytes, sig.rates.bitsPerSecond)
	}
	end := now + length
	s.usage.AirTime += length
	s.usage.Joules += c.TransmitWatts * seconds(length)
	s.mac.occupy(now, end, difs)
	s.mac.phy.locked = nil

	c.grid.update(now, c.mesh.layout)
	sig.hearers = c.grid.appendHearers(sig.hearers[:0], s, now)
	for i := range sig.hearers {
		c.beginHearing(&sig.hearers[i], sig, end)
	}
	c.mesh.timers.set(&sig.end, end)
	return end
}

// beginHearing locks a receiver on to a signal if the air there is clear.
// Otherwise the signal only interferes.
func (c *channel) beginHearing(h *hearer, sig *signal, end time.Duration) {
	s, now := h.station, sig.start
	a, r := &s.mac, &s.mac.phy
	if a.waiting && a.accessAt() < now+senseTime && a.timer.at < now+senseTime {
		a.committed = true
	}
	a.occupy(now, end, difs)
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
		r.locked, r.hazard = sig, 0
		s.usage.Joules += c.ReceiveWatts * seconds(end-now)
		if c.Fading > 0 && c.mesh.chance((math.Sqrt(h.depth)-1)/c.Fading+1) {
			h.doom = Faded
		}
	}
}

func (c *channel) endSignal(sig *signal) {
	now := c.mesh.now()
	for i := range sig.hearers {
		h := &sig.hearers[i]
		s, r := h.station, &h.station.mac.phy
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
			c.accept(s, sig)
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
	bitsPerSecond int
	// header and body are errors per second, by the number of interferers.
	header, body [8]float64
}

func newErrorRates(bitsPerSecond int) errorRates {
	const bandwidth, baseRate = 22e6, 1e6
	e, rate := errorRates{bitsPerSecond: bitsPerSecond}, float64(bitsPerSecond)
	for others := 1; others < len(e.body); others++ {
		chance := math.Exp(-bandwidth/baseRate/float64(others)) / 2
		e.header[others] = chance * baseRate
		if rate > baseRate {
			ebN0 := bandwidth / rate / float64(others)
			chance = (math.Sqrt2 + 1) / math.Sqrt(8*math.Pi*math.Sqrt2*ebN0) * math.Exp((math.Sqrt2-2)*ebN0)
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
