package mesh

import "time"

// fadingReceiver is the state of a station's receiver on a fading radio.
//
// It is not told when a signal ends. It works that out when the next begins, so
// a signal that only interferes costs one visit.
type fadingReceiver struct {
	arrivals []arrival // the last to end comes first, and each sender has at most one

	locked *signal // the one being decoded
	power  float64 // of that one
	// hazard is the number of bit errors to be expected in it, up to since.
	hazard float64
	since  time.Duration
}

// arrival is a signal at one station.
type arrival struct {
	signal *signal
	power  float64
	end    time.Duration
}

// add takes a signal that starts now.
func (r *fadingReceiver) add(sig *signal, power float64) {
	r.advance(sig.start)
	i := len(r.arrivals)
	r.arrivals = append(r.arrivals, arrival{})
	for ; i > 0 && r.arrivals[i-1].end < sig.end.at; i-- {
		r.arrivals[i] = r.arrivals[i-1]
	}
	r.arrivals[i] = arrival{sig, power, sig.end.at}
}

// advance forgets the signals that have ended, and counts the harm done so far.
func (r *fadingReceiver) advance(now time.Duration) {
	for n := len(r.arrivals); n > 0 && r.arrivals[n-1].end <= now; n-- {
		r.accrue(r.arrivals[n-1].end)
		r.arrivals = r.arrivals[:n-1]
	}
	r.accrue(now)
}

func (r *fadingReceiver) accrue(until time.Duration) {
	if sig := r.locked; sig != nil && until > r.since {
		r.hazard += sig.mode.hazard(r.sinr(sig, r.power), r.since-sig.start, until-sig.start)
	}
	r.since = until
}

// sinr returns the ratio of a signal's power to the noise and all the others.
func (r *fadingReceiver) sinr(sig *signal, power float64) float64 {
	rest := 1.0
	for _, a := range r.arrivals {
		if a.signal != sig {
			rest += a.power
		}
	}
	return power / rest
}

// busyUntil returns when the sum of the signals will be too weak to sense, or
// zero if it is already.
func (r *fadingReceiver) busyUntil() time.Duration {
	sum := 0.0
	for _, a := range r.arrivals {
		if sum += a.power; sum >= sensePower {
			return a.end
		}
	}
	return 0
}
