package link

import (
	"time"

	"github.com/manet/manet/internal/node/wire"
)

const (
	firstTimeout = 50 * time.Millisecond
	minTimeout   = 30 * time.Millisecond
	maxBackoff   = 300 * time.Millisecond
	maxQueueing  = 1200 * time.Millisecond // in the radios of both ends, which then drop frames
	minWindow    = 2
	maxPause     = 200 * time.Millisecond
	// queueingDelay is how much waiting in the radio the window may cause.
	queueingDelay = 40 * time.Millisecond

	// Timeouts in a row make a link suspect, and then broken. A neighbour that
	// can still be heard is more likely congested than gone, so it gets more.
	suspectAfter   = 2
	absentLimit    = 2
	silentLimit    = 4
	heardLimit     = 9
	toleratedLimit = 40
	lossMemory     = 15 * time.Second
	busyRate       = 50_000 // bytes a second

	// A link that delivers less than poorQuality of its frames is given up.
	soundQuality = 0.9
	poorQuality  = 0.45
	// The estimate is renewed every qualityPeriod, and remembers so many frames.
	// trust is the number of good ones that every link is credited with.
	qualityPeriod  = 100 * time.Millisecond
	qualitySamples = 32
	trust          = 2
)

// health is what acknowledgements have shown of a link.
type health struct {
	srtt, rttvar, minRTT time.Duration
	timeouts             int           // in a row
	troubled             time.Duration // when the first of those came
	doubtAt              int           // how many of them make the link suspect
	bytesBefore          uint64        // received by the node until then
	strain               float64       // smoothed share of waits that time out

	// quality is the share of numbered frames that arrive. It comes from the
	// receiver's count, so delay and lost acknowledgements do not lower it.
	quality                float64
	sent, arrived          float64
	judged                 time.Duration
	counted                bool
	lastAttempt, lastCount uint8

	// tolerated marks a poor link that is used because there is no other way.
	tolerated bool
}

func (s *sender) suspect() bool { return s != nil && s.timeouts > 0 && s.timeouts >= s.doubtAt }

func (h *health) sound() bool { return h.timeouts == 0 && h.quality > soundQuality }

// patience is the wait for an acknowledgement (RFC 6298, on a finer scale).
// All links of a transport wait in the same radio, so a link with little traffic
// learns of congestion from the others.
func (l *Layer) patience(k *link) time.Duration {
	h := &k.out.health
	wait := firstTimeout
	if h.srtt > 0 {
		wait = max(minTimeout, h.srtt+max(4*h.rttvar, h.srtt/4)+wire.PromptDelay)
	}
	wait = min(max(wait, h.minRTT+2*k.port.queueing), maxQueueing+2*h.minRTT)
	doublings := min(h.timeouts, 4)
	if h.timeouts < h.doubtAt {
		doublings = min(doublings, 1) // a flow is silent until the link is suspect
	}
	return max(wait, min(wait<<doublings, maxBackoff))
}

func (h *health) sampleRTT(rtt time.Duration) {
	rtt = max(rtt, time.Microsecond)
	if h.srtt == 0 {
		h.srtt, h.rttvar, h.minRTT = rtt, rtt/2, rtt
		return
	}
	h.rttvar += ((h.srtt - rtt).Abs() - h.rttvar) / 4
	h.srtt += (rtt - h.srtt) / 8
	h.minRTT = min(h.minRTT, rtt)
}

func (h *health) sampleQuality(a wire.Ack, now time.Duration) {
	if h.counted {
		// The differences are signed, so that what reordering takes from one
		// sample it gives back in the next.
		h.sent += float64(int8(a.Attempt - h.lastAttempt))
		h.arrived += float64(int8(a.Count - h.lastCount))
	} else {
		h.judged = now
	}
	h.counted, h.lastAttempt, h.lastCount = true, a.Attempt, a.Count
	if now-h.judged < qualityPeriod || h.sent < 1 {
		return
	}
	h.judged = now
	h.quality = min(max((h.arrived+trust)/(h.sent+trust), 0), 1)
	if h.sent > qualitySamples {
		h.sent, h.arrived = qualitySamples, h.arrived*qualitySamples/h.sent
	}
}

func (l *Layer) takeAck(k *link, a wire.Ack) {
	s, now := k.out, l.now()
	if s == nil {
		return
	}
	k.proven = true
	if k.failed {
		l.scoreTrial(k, a)
		return
	}
	s.sampleQuality(a, now)

	full := !s.hasRoom()
	rtt, acked := time.Duration(0), 0
	kept := s.inFlight[:0]
	for _, f := range s.inFlight {
		if !covers(a, f.number) {
			// A later frame has arrived and this one has had its time.
			if int8(a.Attempt-f.attempt) > 0 && now-f.sent >= s.srtt+2*s.rttvar {
				f.resend = true
			}
			kept = append(kept, f)
			continue
		}
		if f.attempt == a.Attempt {
			rtt = now - f.sent - a.Delay
		} else if f.number == a.Highest && int8(f.attempt-a.Attempt) > 0 {
			rtt = now - f.first - a.Delay // it was resent too soon
		}
		acked++
		l.retire(k, f, true)
	}
	clear(s.inFlight[len(kept):])
	s.inFlight = kept
	if rtt > 0 {
		s.sampleRTT(rtt)
		k.port.sample(rtt - s.minRTT)
	}
	if acked > 0 {
		s.timeouts = 0
		s.strain -= s.strain / 16
		s.resize(k.port, rtt, acked, full)
		s.rearm(now, l.patience(k))
	}
	if a.Backlog {
		// Sending on would only take air time from the neighbour, which needs it
		// to pass on what it has. So the backlog moves up to the source.
		s.window = minWindow
		s.rest.Reset(min(2*s.srtt, maxPause))
	}
	l.markDirty(k)
	if s.quality < poorQuality && !l.tolerates(k) && !k.port.congested() {
		l.fail(k)
	}
}

// resize keeps the window just large enough to fill the link. The backlog then
// stays in our queues, where priority and fairness apply, not in the radio's.
func (s *sender) resize(p *port, rtt time.Duration, acked int, full bool) {
	switch {
	case s.window < restWindow && p.BitsPerSecond == 0:
		// A smaller one would save little air, and spend more on acknowledgements.
		s.window = min(s.window+acked, restWindow)
	case rtt > 2*s.minRTT+queueingDelay && p.BitsPerSecond == 0:
		s.window = max(s.window-s.window/8, restWindow)
	case rtt > 2*s.minRTT+queueingDelay:
		s.window = max(s.window-max(s.window/8, 1), minWindow)
	case full:
		s.window = min(s.window+(acked+1)/2, maxWindow)
	}
}

func (s *sender) rearm(now, patience time.Duration) {
	if len(s.inFlight) == 0 {
		s.timer.Stop()
		return
	}
	due := s.inFlight[0].due
	for _, f := range s.inFlight[1:] {
		due = min(due, f.due)
	}
	s.timer.Reset(max(due-now, patience))
}

// pollAbove is the size of frame that is dearer to resend than to ask about.
const pollAbove = 200

// poll asks for an acknowledgement, by sending a settled number again with
// nothing in it. On a link that seldom loses frames, a late acknowledgement
// mostly means congestion, which resending would only feed.
func (l *Layer) poll(k *link) {
	s := k.out
	s.attempt++
	poll := wire.Sequence{Number: s.inFlight[0].number - 1, Attempt: s.attempt, Urgency: wire.Immediate}
	l.items = poll.Append(l.appendLead(l.items[:0], k))
	l.emit(k.port, k.key.station(), k.addr, l.items)
	s.timer.Reset(l.patience(k) + k.port.airtime(minWindow*k.port.MTU))
}

// timeout resends the oldest frame, or gives the link up.
func (l *Layer) timeout(k *link) {
	s := k.out
	if s.timeouts++; s.timeouts == 1 {
		// On a link that loses frames now and then, a run of timeouts says less.
		s.doubtAt = suspectAfter
		if s.troubled != 0 && l.now()-s.troubled < lossMemory {
			s.doubtAt++
		}
		s.troubled, s.bytesBefore = l.now(), l.Stats.In.Bytes
	}
	if k.heard > s.troubled && s.timeouts > 1 {
		k.port.suspectCongestion(k, l.now())
	}
	limit := silentLimit + int(min(s.strain, 0.5)*12)
	// Others who keep us busy may be drowning the neighbour, whom they cannot hear.
	drowned := float64(l.Stats.In.Bytes-s.bytesBefore) > busyRate*(l.now()-s.troubled).Seconds()
	if k.heard > s.troubled || drowned {
		limit = max(limit, heardLimit)
		if l.tolerates(k) || k.port.congested() {
			limit = toleratedLimit
		}
	}
	if k.absent {
		limit = absentLimit
	}
	if s.timeouts >= limit {
		l.fail(k)
		return
	}
	if s.timeouts == 1 {
		s.strain += (1 - s.strain) / 16
	}
	s.timer.Stop()
	k.proven = false // it may have forgotten us
	if oldest := s.inFlight[0]; s.quality > soundQuality && len(oldest.items) > pollAbove {
		l.poll(k)
	} else {
		oldest.resend, oldest.pressing = true, true
		l.markDirty(k)
	}
	if s.timeouts == s.doubtAt {
		s.window = max(s.window/2, minWindow)
		if l.best[k.key.ID] == k {
			l.Upper.Suspect(k.key.ID)
		}
	}
}
