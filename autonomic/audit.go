package autonomic

import (
	"time"

	"github.com/manet/manet/internal/routekit"
	"github.com/manet/manet/routing"
)

// A relay that acknowledges a datagram and then drops it looks healthy from
// next door. So the agent samples what it hands over, and asks who saw it next.

const (
	// A sample closes when it is full, or has minEvidence datagrams and is sampleTime
	// old. One that stays smaller closes at slowSampleTime.
	sampleTime     = 500 * time.Millisecond
	slowSampleTime = 3 * time.Second
	// transit lets the last datagram reach the witness before the question does.
	transit    = 50 * time.Millisecond
	farTransit = 500 * time.Millisecond
	// answerWait is how long an answer may take.
	answerWait    = time.Second
	farAnswerWait = 3 * time.Second
	// The pause between audits doubles with each that the relay passes.
	firstPause   = 2 * time.Second
	longestPause = 16 * time.Second
	// After so many unanswered questions the other kind of witness is tried.
	maxUnanswered = 2
	auditLife     = 30 * time.Second
)

// routeKey names the datagrams for one destination that go through one node.
type routeKey struct{ node, destination routing.ID }

// audit checks that those datagrams are passed on. It pauses, samples, and
// waits for the answer, in turn.
type audit struct {
	used       time.Duration
	nextSample time.Duration // when the next sample may start

	fingerprints []fingerprint
	own          sampleSet // those that this node sent
	opened       time.Duration

	due        time.Duration // when to ask, or to stop waiting; zero while paused
	asked      bool
	number     routing.Seq
	unanswered int
	// inconclusive says that the last answer excused everything, perhaps because
	// the question came too soon.
	inconclusive bool
}

// far reports whether the audit asks the destination, as it does when the relay
// or the node after it seems not to run the agent.
func (l *audit) far() bool { return l.unanswered/maxUnanswered%2 == 1 }

// sample notes that d has been queued for a relay.
func (a *learner) sample(d *routing.Datagram, relay routing.ID) {
	key, now := routeKey{relay, d.Destination}, a.host.Now()
	l, ok := a.audits.Get(key)
	if !ok {
		l = &audit{}
	}
	l.used = now
	a.countEviction(a.audits.Put(key, l), "lanes_evicted")
	if l.asked || len(l.fingerprints) == maxSample || now < l.nextSample {
		return
	}
	if len(l.fingerprints) == 0 {
		if p, ok := a.knowledge.nodes.Get(relay); ok && now < p.trustedUntil {
			return
		}
		l.opened = now
	}
	a.timeRelay(relay)
	if d.Source == a.self {
		l.own |= 1 << len(l.fingerprints)
	}
	l.fingerprints = append(l.fingerprints, fingerprintOf(d))

	closes, settled := l.opened+slowSampleTime, now+transit
	if len(l.fingerprints) == maxSample {
		closes = now
	} else if len(l.fingerprints) >= minEvidence {
		closes = l.opened + sampleTime
	}
	if l.far() || l.inconclusive {
		settled = now + farTransit
	}
	l.due = max(closes, settled)
	a.wakeAuditor(l.due)
}

func (a *learner) wakeAuditor(at time.Duration) {
	if !a.auditor.Running() || at < a.auditAt {
		a.auditAt = at
		a.auditor.Reset(at - a.host.Now())
	}
}

func (a *learner) runAudits() {
	now := a.host.Now()
	for key, l := range a.audits.All() {
		switch {
		case l.due == 0 || l.due > now:
		case l.asked:
			a.host.Count("audits_unanswered", 1)
			l.unanswered++
			l.pause(now + routekit.Backoff(transit, longestPause, 2*(l.unanswered-1)))
		case a.mayAudit(key.node):
			a.ask(key, l)
		default:
			a.host.Count("audits_put_off", 1)
			l.pause(now + firstPause)
		}
		if l.due != 0 {
			a.wakeAuditor(l.due)
		}
	}
}

func (l *audit) pause(until time.Duration) {
	l.fingerprints, l.own, l.asked, l.due, l.nextSample = l.fingerprints[:0], 0, false, 0, until
}

func (a *learner) ask(key routeKey, l *audit) {
	a.host.Count("audits", 1)
	a.number++
	l.asked, l.number, l.due = true, a.number, a.host.Now()+answerWait
	body := routing.Encode(&question{l.number, key.destination, l.fingerprints})
	if l.far() {
		l.due += farAnswerWait - answerWait
		a.host.SendTo(key.destination, kindQuestion, body)
	} else {
		a.host.Unicast(key.node, kindQuestion, body)
	}
}

func (a *learner) onAnswer(m routing.Message, t *answer) {
	for key, l := range a.audits.All() {
		if !l.asked || l.number != t.Number || key.destination != t.Destination {
			continue
		}
		if l.far() && m.Origin == key.destination || !l.far() && m.From == key.node {
			a.conclude(key, l, m.Origin, t)
		}
		return
	}
}

// conclude turns an answer into events, and sets the time of the next audit.
func (a *learner) conclude(key routeKey, l *audit, witness routing.ID, t *answer) {
	var found tally
	for i := range l.fingerprints {
		served, failed := servedOthers, failedOthers
		if l.own>>i&1 == 1 {
			served, failed = servedUs, failedUs
		}
		if t.Seen>>i&1 == 1 {
			found[served]++
		} else if t.Excused>>i&1 == 0 {
			found[failed]++
		}
	}
	now, far := a.host.Now(), l.far()
	l.unanswered -= l.unanswered % maxUnanswered
	l.inconclusive = found.total() == 0
	p := a.report(key.node, &found, high)
	switch {
	case found.bad() > 0:
		a.host.Count("datagrams_missed", uint64(found.bad()))
		p.trust, p.trustedUntil = 0, 0
		l.pause(now)
		if p.status != inUse {
			l.pause(now + firstPause)
		}
		if !far { // the destination cannot tell which relay was at fault
			a.warn(key.node, p)
		}
	case found.good() > 0:
		l.pause(now)
		p.trustedUntil = now + routekit.Backoff(firstPause, longestPause, p.trust)
		if p.status == inUse {
			p.trust++
		}
		if !far && witness != key.node && !a.traits.SourceRouted {
			a.remember(key, witness)
		}
	default:
		l.pause(now + firstPause)
	}
}

// remember keeps a proven route, in case the base should lose its route. It does
// not displace a detour, whose first two nodes may have no route of their own.
func (a *learner) remember(key routeKey, witness routing.ID) {
	for _, r := range a.baseRoutes(key.destination) {
		if r.NextHop == key.node {
			a.update(key.destination, []routing.ID{key.node, witness}, r.Hops, provenLife)
			return
		}
	}
}
