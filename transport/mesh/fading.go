package mesh

import (
	"math"
	"math/rand/v2"
	"time"
)

// noiseDBm is the thermal noise in 20 MHz, with a noise figure of 7 dB. Powers on
// a fading radio are in units of it.
const noiseDBm = -94

const (
	// detectRatio, 2 dB, is how far a preamble must stand above all else.
	detectRatio = 1.585
	// sensePower is the sum of signals at which the medium is busy.
	sensePower = 1
	// leastPower, 7 dB below the noise, is the weakest signal that interferes.
	leastPower = 0.2
	// neglected is the share of frames that would still do so at the horizon.
	neglected = 1e-3
)

// fading is the physical layer on which each signal has its own power at each
// station, from path loss, shadowing and fast fading.
type fading struct {
	*channel
	rand       *rand.Rand
	rangePower float64 // the mean at a sender's range
	shadows    shadows
}

func newFading(c *channel) *fading {
	c.minWindow = minWindowG
	c.unicast, c.broadcast = modeAt(c.UnicastRate), modeAt(c.BroadcastRate)
	gains := fadingSpread(c.Nakagami, c.ShadowDB)
	f := &fading{
		channel: c, rand: c.mesh.newRand(forFading, c.mesh.ordinal), rangePower: gains.halfPower(c.broadcast),
		shadows: shadows{deviation: c.ShadowDB, memory: c.ShadowTime, pairs: map[uint64]*shadow{}},
	}
	// Power changes smoothly with distance, so a fresh snapshot is exact enough.
	c.grid.lifetime = 20 * time.Millisecond
	c.grid.horizon = math.Pow(f.rangePower*gains.exceeded(neglected)/leastPower, 1/c.PathLoss)
	return f
}

func (f *fading) begin(s *station, sig *signal) {
	s.mac.fading.locked = nil
	sig.hearers = sig.hearers[:0]
	if s.site.track == nil {
		return
	}
	here, _ := s.site.track.At(sig.start)
	scale, horizon := 1/(s.reach*s.reach), f.grid.horizon*f.grid.horizon
	for _, spots := range f.grid.around(here) {
		for i := range spots {
			gap, t := spots[i].position.Sub(here), spots[i].station
			depth := gap.Dot(gap) * scale
			if !(depth <= horizon) || !s.opensOn(t) {
				continue
			}
			power := f.rangePower * pathGain(depth, f.PathLoss) * nakagami(f.Nakagami, f.rand)
			if f.ShadowDB > 0 {
				power *= f.shadows.gain(s.index, t.index, sig.start, f.rand)
			}
			doom := f.arrive(t, sig, power)
			if p := sig.packet; doom == "" || p != nil && (p.target == t || depth <= 1 && f.mesh.config.Trace != nil) {
				sig.hearers = append(sig.hearers, hearer{t, depth, doom})
			}
		}
	}
}

// arrive adds a signal to those at s. It returns why s does not start to decode
// it, or nothing if it does.
func (f *fading) arrive(s *station, sig *signal, power float64) Reason {
	if power < leastPower {
		return Faded
	}
	a, r, now := &s.mac, &s.mac.fading, sig.start
	r.add(sig, power)
	if until := r.busyUntil(); until > now {
		a.sense(now, until)
	}
	if r.locked != nil && now-r.locked.start < senseTime && r.sinr(r.locked, r.power) < detectRatio {
		r.locked = nil
	}
	switch {
	case power < detectRatio:
		return Faded
	case !s.on(now):
		return Off
	case r.locked != nil || a.signal.end.running() || r.sinr(sig, power) < detectRatio:
		return Collided
	}
	r.locked, r.power, r.hazard = sig, power, 0
	s.usage.Joules += f.ReceiveWatts * seconds(sig.end.at-now)
	return ""
}

func (f *fading) finish(sig *signal) {
	for _, h := range sig.hearers {
		if h.doom == "" {
			h.doom = f.decode(h.station, sig)
		}
		if h.doom == Faded && h.depth > 1 {
			h.doom = OutOfRange
		}
		switch p := sig.packet; {
		case h.doom == "":
			f.accept(h.station, sig, h.station.mac.fading.power)
		case h.depth <= 1 || p != nil && p.target == h.station:
			f.miss(h.station, sig, h.doom)
		}
	}
}

// decode ends a reception. It returns why it failed, or nothing.
func (f *fading) decode(s *station, sig *signal) Reason {
	a, r, now := &s.mac, &s.mac.fading, sig.end.at
	if r.locked != sig {
		return Collided
	}
	r.advance(now)
	r.locked = nil
	if !s.on(now) {
		return Off
	}
	if borne := f.rand.ExpFloat64(); r.hazard > borne {
		a.occupy(now, now, eifs)
		if sig.mode.hazard(r.power, 0, now-sig.start) > borne {
			return Faded
		}
		return Collided
	}
	// A sound frame ends the longer wait that follows a garbled one.
	if a.countFrom > a.busyUntil+difs {
		a.countFrom = a.busyUntil + difs
		if a.waiting {
			f.awaitAccess(s)
		}
	}
	return ""
}
