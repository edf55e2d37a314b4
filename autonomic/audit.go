package autonomic

import (
	"cmp"
	"time"

	"github.com/manet/manet/internal/routekit"
	"github.com/manet/manet/routing"
)

// A relay that acknowledges a datagram and then drops it looks healthy from
// next door. So the agent samples what it hands over, and asks who saw it next.

const (
	// A sample closes when it is full, or has minEvidence datagrams and is sampleTime
	// old. One that stays smaller closes at slowSampleTime, as does that of a relay in
	// good standing, where more evidence for the same frames is worth the wait.
	sampleTime     = 500 * time.Millisecond
	slowSampleTime = 3 * time.Second
	// transit lets the last datagram reach the witness before the question does.
	transit    = 50 * time.Millisecond
	farTransit = 500 * time.Millisecond
	// answerWait is how long an answer may take, beyond a round trip for each of its frames.
	answerWait    = 300 * time.Millisecond
	farAnswerWait = 1500 * time.Millisecond
	auditFrames   = 4
	// plainWait stands in for the round trips on a plain node, which measures none.
	plainWait = time.Second
	// The pause after audits that settle nothing doubles.
	firstPause   = 2 * time.Second
	longestPause = 16 * time.Second
	// A question is put so many times to the relay, and then to the destination.
	nearTries = 2
	auditLife = 30 * time.Second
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
	routine      bool // the relay was in good standing then

	due       time.Duration // when to ask, or to stop waiting; zero while paused
	asked     bool
	number    routing.Seq
	tries     int  // of this question that have gone unanswered
	referred  bool // the relay has shown that it runs the agent
	fruitless int  // audits in a row that nobody answered
	onlyFar   bool // the destination answered the last, and the relay did not
	// inconclusive says that the last answer excused everything, perhaps because
	// the question came too soon.
	inconclusive bool
}

// far reports whether the audit asks the destination, as it does when the relay
// or the node after it seems not to run the agent.
func (l *audit) far() bool { return l.tries >= nearTries || l.onlyFar }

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
		if a.resting(relay) {
			return
		}
		p, known := a.knowledge.nodes.Get(relay)
		l.opened, l.routine = now, known && p.cleared != 0 && !p.accused
	}
	a.timeRelay(relay)
	if d.Source == a.self {
		l.own |= 1 << len(l.fingerprints)
	}
	l.fingerprints = append(l.fingerprints, fingerprintOf(d))

	closes, settled := l.opened+slowSampleTime, now+transit
	if len(l.fingerprints) == maxSample {
		closes = now
	} else if len(l.fingerprints) >= minEvidence && !l.routine {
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
			a.askAgain(key, l)
		// A base that prices links leaves a poor one by itself.
		case (!a.traits.Priced || a.soundLink(key.node)) && a.mayAudit(key.node):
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

// askAgain follows up a question that has had no answer, unless the link explains that.
func (a *learner) askAgain(key routeKey, l *audit) {
	a.host.Count("audits_unanswered", 1)
	switch now := a.host.Now(); {
	case !a.soundLink(key.node):
		l.pause(now + firstPause)
	case !l.far() && a.host.Plain(): // the link may be gone unnoticed, so wait for more traffic
		tries := l.tries + 1
		l.pause(now)
		l.tries = tries
	case !l.far():
		l.tries++
		a.ask(key, l)
	default:
		a.judgeSilence(key, l)
		l.pause(now + routekit.Backoff(firstPause, longestPause, l.fruitless))
		l.fruitless, l.onlyFar = l.fruitless+1, false
	}
}

func (l *audit) pause(until time.Duration) {
	l.fingerprints, l.own, l.asked, l.due, l.nextSample = l.fingerprints[:0], 0, false, 0, until
	l.tries, l.referred = 0, false
}

func (a *learner) ask(key routeKey, l *audit) {
	if !l.asked {
		a.host.Count("audits", 1)
		a.number++
		l.asked, l.number = true, a.number
	}
	n, _ := a.host.Neighbour(key.node)
	l.due = a.host.Now() + answerWait + auditFrames*n.RoundTrip
	if a.host.Plain() {
		l.due += plainWait
	}
	body := routing.Encode(&question{l.number, key.destination, l.fingerprints, l.tries > 0})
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
		if far := l.far() && m.Origin == key.destination; far || m.From == key.node {
			l.onlyFar = far
			a.conclude(key, l, cmp.Or(t.Other, m.Origin), t)
		}
		return
	}
}

// onReferred gives the witness longer, as the relay has done its part.
func (a *learner) onReferred(m routing.Message, r *referred) {
	for key, l := range a.audits.All() {
		if l.asked && !l.referred && l.number == r.Number && key.node == m.From {
			l.referred, l.due = true, max(l.due, a.host.Now()+farAnswerWait)
		}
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
	now, far := a.host.Now(), l.onlyFar
	l.fruitless, l.inconclusive = 0, found.total() == 0
	p := a.report(key.node, &found, high)
	switch {
	case found.bad() > 0:
		a.host.Count("datagrams_missed", uint64(found.bad()))
		p.accused = true
		l.pause(now)
		if p.status != inUse {
			l.pause(now + firstPause)
		}
		if !far { // the destination cannot tell which relay was at fault
			a.warn(key.node, p)
		}
	case found.good() > 0:
		l.pause(now)
		p.cleared, p.accused = now, false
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
