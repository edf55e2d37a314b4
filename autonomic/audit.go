package autonomic

import (
	"time"

	"github.com/manet/manet/internal/routekit"
	"github.com/manet/manet/routing"
)

// A relay that acknowledges a datagram and then drops it looks healthy from
// next door. So the agent samples what it hands over, and asks who saw it next.

const (
	// A sample closes when it is full, or has minEvidence marks and is gathering
	// old. One that stays smaller closes at slowGathering.
	gathering     = 500 * time.Millisecond
	slowGathering = 3 * time.Second
	// transit lets the last datagram reach the witness before the question does.
	transit    = 50 * time.Millisecond
	farTransit = 500 * time.Millisecond
	// answerWait is how long a testimony may take.
	answerWait    = time.Second
	farAnswerWait = 3 * time.Second
	// The rest between audits doubles with each that the relay passes.
	firstRest   = 2 * time.Second
	longestRest = 16 * time.Second
	// After so many unanswered questions the other kind of witness is tried.
	maxSilences = 2
	laneLife    = 30 * time.Second
)

// laneKey names the datagrams for one destination that go through one node.
type laneKey struct{ node, destination routing.ID }

// lane is the auditing of those datagrams. It rests, samples, and waits for the
// answer, in turn.
type lane struct {
	used   time.Duration
	rested time.Duration // when the next sample may start

	marks  []mark
	own    markSet // those that this node sent
	opened time.Duration

	due      time.Duration // when to ask, or to stop waiting; zero while at rest
	asked    bool
	number   routing.Seq
	silences int
	// inconclusive says that the last answer excused everything, perhaps because
	// the question came too soon.
	inconclusive bool
}

// far reports whether the lane asks the destination, as it does when the relay
// or the node after it seems not to run the agent.
func (l *lane) far() bool { return l.silences/maxSilences%2 == 1 }

// sample notes that d has been queued for a relay.
func (a *learner) sample(d *routing.Datagram, relay routing.ID) {
	key, now := laneKey{relay, d.Destination}, a.host.Now()
	l, ok := a.lanes.Get(key)
	if !ok {
		l = &lane{}
	}
	l.used = now
	a.countEviction(a.lanes.Put(key, l), "lanes_evicted")
	if l.asked || len(l.marks) == maxMarks || now < l.rested {
		return
	}
	if len(l.marks) == 0 {
		if p, ok := a.knowledge.nodes.Get(relay); ok && now < p.vouched {
			return
		}
		l.opened = now
	}
	a.timeRelay(relay)
	if d.Source == a.self {
		l.own |= 1 << len(l.marks)
	}
	l.marks = append(l.marks, markOf(d))

	closes, settled := l.opened+slowGathering, now+transit
	if len(l.marks) == maxMarks {
		closes = now
	} else if len(l.marks) >= minEvidence {
		closes = l.opened + gathering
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
	for key, l := range a.lanes.All() {
		switch {
		case l.due == 0 || l.due > now:
		case l.asked:
			a.host.Count("audits_unanswered", 1)
			l.silences++
			l.rest(now + routekit.Backoff(transit, longestRest, 2*(l.silences-1)))
		case a.mayAudit(key.node):
			a.ask(key, l)
		default:
			a.host.Count("audits_put_off", 1)
			l.rest(now + firstRest)
		}
		if l.due != 0 {
			a.wakeAuditor(l.due)
		}
	}
}

func (l *lane) rest(until time.Duration) {
	l.marks, l.own, l.asked, l.due, l.rested = l.marks[:0], 0, false, 0, until
}

func (a *learner) ask(key laneKey, l *lane) {
	a.host.Count("audits", 1)
	a.number++
	l.asked, l.number, l.due = true, a.number, a.host.Now()+answerWait
	body := routing.Encode(&question{l.number, key.destination, l.marks})
	if l.far() {
		l.due += farAnswerWait - answerWait
		a.host.SendTo(key.destination, kindQuestion, body)
	} else {
		a.host.Unicast(key.node, kindQuestion, body)
	}
}

func (a *learner) onTestimony(m routing.Message, t *testimony) {
	for key, l := range a.lanes.All() {
		if !l.asked || l.number != t.Number || key.destination != t.Destination {
			continue
		}
		if l.far() && m.Origin == key.destination || !l.far() && m.From == key.node {
			a.conclude(key, l, m.Origin, t)
		}
		return
	}
}

// conclude turns a testimony into events, and sets the time of the next audit.
func (a *learner) conclude(key laneKey, l *lane, witness routing.ID, t *testimony) {
	var found tally
	for i := range l.marks {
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
	l.silences -= l.silences % maxSilences
	l.inconclusive = found.total() == 0
	p := a.report(key.node, &found, high)
	switch {
	case found.bad() > 0:
		a.host.Count("datagrams_missed", uint64(found.bad()))
		p.trust, p.vouched = 0, 0
		l.rest(now)
		if p.standing != inUse {
			l.rest(now + firstRest)
		}
		if !far { // the destination cannot tell which relay was at fault
			a.warn(key.node, p)
		}
	case found.good() > 0:
		l.rest(now)
		p.vouched = now + routekit.Backoff(firstRest, longestRest, p.trust)
		if p.standing == inUse {
			p.trust++
		}
		if !far && witness != key.node && !a.traits.SourceRouted {
			a.remember(key, witness)
		}
	default:
		l.rest(now + firstRest)
	}
}

// remember keeps a proven way, in case the base should lose its route. It does
// not displace a detour, whose first two nodes may have no route of their own.
func (a *learner) remember(key laneKey, witness routing.ID) {
	for _, r := range a.baseRoutes(key.destination) {
		if r.NextHop == key.node {
			a.update(key.destination, []routing.ID{key.node, witness}, r.Hops, provenLife)
			return
		}
	}
}
