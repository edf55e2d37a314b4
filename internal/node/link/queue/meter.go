package queue

import (
	"time"
)

const (
	// period is how often a flow's arrivals are compared with its service.
	period = 100 * time.Millisecond
	// overloadAfter is how many periods in a row a backlog must grow to be an
	// overload. One is a burst, which is taken whole.
	overloadAfter = 2
	// overloadMemory is how long a flow stays overloaded after its last refusal.
	overloadMemory = time.Second
	// sourceWait is the backlog that an overloaded flow may keep at its source,
	// and relayWait the backlog at a relay that pauses the node before it. With a
	// few relays they add up to under a second. Shorter ones would leave links idle.
	sourceWait, relayWait = 300 * time.Millisecond, 100 * time.Millisecond
	// kept is the weight that the rate of service keeps from one period to the next.
	kept = 0.8
)

// meter tells a flow that is overloaded from one that has had a burst.
type meter struct {
	start           time.Duration // of the present period
	offered, served int           // bytes in it
	stalled         bool          // the link has not been answering in it
	lastServed      int           // in the last period
	bytes, seconds  float64       // served, over the periods so far, fading
	growing         int           // periods in a row
	until           time.Duration // it is overloaded until then
}

// offer counts an arrival. A period lasts until it has had some service, so a pause or a
// long round trip is one period, however long.
func (m *meter) offer(bytes int, now time.Duration) {
	if now-m.start >= period && m.served > 0 {
		if !m.stalled {
			m.bytes, m.seconds = kept*m.bytes+float64(m.served), kept*m.seconds+(now-m.start).Seconds()
			if m.growing++; m.offered <= m.served {
				m.growing = 0
			}
		}
		m.start, m.offered, m.served, m.lastServed, m.stalled = now, 0, 0, m.served, false
	}
	m.offered += bytes
}

func (m *meter) overloaded(now time.Duration) bool { return now < m.until }

// allowance is the backlog that leaves within sourceWait. It is always somewhat
// more than the last frames took, so that frames can grow until they are full.
func (m *meter) allowance() int {
	if m.seconds == 0 {
		return 0
	}
	return max(int(m.bytes/m.seconds*sourceWait.Seconds()), m.lastServed+m.lastServed/4)
}

// refuses reports whether a source should turn away one more datagram.
func (m *meter) refuses(backlog int, now time.Duration) bool {
	if m.growing < overloadAfter && !m.overloaded(now) || backlog <= m.allowance() {
		return false
	}
	m.until = now + overloadMemory
	return true
}

// swamped reports whether an overloaded flow holds far more than it should.
func (m *meter) swamped(backlog int, waited, now time.Duration) bool {
	return m.overloaded(now) && waited > sourceWait && m.lastServed > 0 && backlog > 2*m.allowance()
}

// excess returns how long a backlog takes to fall to half of relayWait, or zero if it is
// within relayWait. Short of overload it believes no more than the head has waited, so a
// burst costs little.
func (m *meter) excess(backlog int, waited, now time.Duration) time.Duration {
	if m.bytes > 0 {
		drain := time.Duration(min(float64(backlog)*m.seconds/m.bytes, time.Minute.Seconds()) * float64(time.Second))
		if m.growing >= overloadAfter || m.overloaded(now) || drain < waited {
			waited = drain
		}
	}
	if waited <= relayWait {
		return 0
	}
	if waited > maxPause {
		m.until = now + overloadMemory
	}
	return waited - relayWait/2
}
