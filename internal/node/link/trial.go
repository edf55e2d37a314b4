package link

import (
	"math/bits"
	"time"

	"github.com/manet/manet/internal/node/timer"
	"github.com/manet/manet/internal/node/wire"
	"github.com/manet/manet/routing"
)

// A link whose unicasts failed stays down however many beacons cross it. While
// its neighbour is heard, it is put on trial with a burst of unicast probes. If
// most arrive it is restored. If only some do, and the neighbour cannot be
// reached another way, it is tolerated for a while: a poor path beats none.

const (
	probeSpacing = 15 * time.Millisecond
	blindProbes  = 4           // the rest are sent only if one of these arrives
	trialLength  = time.Second // after the last probe
	firstRest    = 250 * time.Millisecond
	maxRest      = 8 * time.Second
	detourTries  = 3
	detourWait   = time.Second
	toleration   = 30 * time.Second
	// probation is how long a restored link must last to clear its record.
	probation = 20 * time.Second
)

type trial struct {
	timer     *timer.Timer // runs during the probes, the search and the rest
	strikes   int          // failures and failed trials
	first     uint64       // number of the first probe
	started   time.Duration
	size      int
	sent      int
	arrived   uint64 // bit i: probe i
	searches  int    // for a detour, still to make
	resting   bool
	tolerated time.Duration // until when
}

func (t *trial) stop() {
	if t.timer != nil {
		t.timer.Stop()
	}
	t.size = 0
}

func (l *Layer) fail(k *link) {
	s := k.out
	if l.now()-k.since > probation && !s.tolerated {
		s.trial.strikes = 0
	}
	s.trial.strikes++
	k.failed, s.tolerated = true, false
	l.refresh(k)
}

// pardon clears the record of a link that has gone silent: that explains its
// failure, and when it is heard again the handshake is proof enough.
func (l *Layer) pardon(k *link) {
	k.failed = false
	if s := k.out; s != nil {
		s.trial.stop()
		s.health, s.trial.strikes = health{quality: 1}, 0
	}
}

func (l *Layer) tolerates(k *link) bool { return k.out.tolerated && l.now() < k.out.trial.tolerated }

func (l *Layer) startTrial(k *link) {
	t := &k.out.trial
	if t.timer == nil {
		t.timer = l.Timers.New(func() { l.stepTrial(k) })
	}
	if t.timer.Running() || k.port.congested() && len(l.up) > 0 {
		return // probes would add to the load, and say little of the link
	}
	*t = trial{timer: t.timer, strikes: t.strikes, first: k.out.next, started: l.now(), size: 6}
	if t.strikes > 1 {
		t.size = 16 // so that luck does not restore a link with a record
	}
	t.timer.Reset(0)
}

func (l *Layer) stepTrial(k *link) {
	s := k.out
	switch t := &s.trial; {
	case t.resting:
		t.size = 0
	case t.sent < t.size && (t.sent < blindProbes || t.arrived != 0):
		s.attempt++
		probe := wire.Sequence{Number: s.next, Open: uint8(t.sent), Attempt: s.attempt, Urgency: wire.Prompt}
		s.next++
		k.proven = false
		l.items = probe.Append(l.appendLead(l.items[:0], k))
		l.emit(k.port, k.key.station(), k.addr, l.items)
		if t.sent++; t.sent < t.size && (t.sent < blindProbes || t.arrived != 0) {
			t.timer.Reset(probeSpacing + k.port.airtime(4*len(l.sealed)))
		} else {
			t.timer.Reset(trialLength + 2*s.minRTT + k.port.airtime(2*k.port.MTU))
		}
	case t.arrived != 0 && t.searches < detourTries && l.best[k.key.ID] == nil:
		t.searches++
		t.timer.Reset(detourWait)
		l.Upper.SeekDetour(k.key.ID)
	case t.arrived != 0 && l.best[k.key.ID] == nil:
		s.tolerated, t.tolerated = true, l.now()+toleration
		l.restore(k)
	default:
		t.rest()
	}
}

func (t *trial) rest() {
	t.strikes++
	t.resting = true
	t.timer.Reset(min(firstRest<<min(t.strikes-1, 8), maxRest))
}

func (l *Layer) scoreTrial(k *link, a wire.Ack) {
	s := k.out
	t := &s.trial
	if s.srtt == 0 && t.sent > 0 && a.Highest >= t.first {
		// Even an answer that comes too late shows how long the next trial must wait.
		s.sampleRTT(l.now() - t.started - a.Delay)
	}
	if t.size == 0 || t.resting {
		return
	}
	before := t.arrived
	for i := range t.sent {
		if covers(a, t.first+uint64(i)) {
			t.arrived |= 1 << i
		}
	}
	if before == 0 && t.arrived != 0 && t.sent < t.size {
		t.timer.Within(probeSpacing)
	}
	if before == 0 && t.arrived == 1 {
		s.sampleRTT(l.now() - t.started - a.Delay)
	}
	if bits.OnesCount64(t.arrived) > t.size*2/3 {
		l.restore(k)
	}
}

func (l *Layer) restore(k *link) {
	s := k.out
	s.sent, s.arrived = float64(s.trial.sent), float64(bits.OnesCount64(s.trial.arrived))
	s.quality = s.arrived / s.sent
	s.trial.stop()
	k.failed, k.owesEcho, k.hurried = false, true, 0
	l.hurry(&k.hurried, true)
	l.refresh(k)
}

// DetourFound reports that id was reached without its failed links.
func (l *Layer) DetourFound(id routing.ID) {
	for _, k := range l.all {
		if k.key.ID == id && k.failed && k.out.trial.searches > 0 && !k.out.trial.resting {
			k.out.trial.rest()
		}
	}
}
