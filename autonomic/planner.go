package autonomic

import (
	"time"

	"github.com/manet/manet/routing"
)

// status is the action in force on the routes through a node.
type status uint8

const (
	inUse     status = iota // UPD_ENT
	suspended               // SUSP_ENT, until the analyzer says otherwise (kind a)
	deleted                 // DEL_ENT
)

// nearZero is the score up to which routes are deleted.
const nearZero = 0.15

// verdict is the planner's algorithm, for a node and the threshold PST.
func verdict(t *tally, threshold, margin float64) status {
	switch score := t.score(); {
	case t.bad() < minEvidence || score >= threshold-margin:
		return inUse
	case score <= nearZero:
		return deleted
	}
	return suspended
}

// plan is the planner and executor for one node. Only bad news can start or
// prolong a suspension, and ending one early takes a score within half the
// margin, so that a node near the threshold does not flicker.
func (a *learner) plan(id routing.ID, p *profile, badNews bool) {
	if !badNews {
		if p.status != inUse && verdict(&p.tally, a.threshold(p), a.settings.Margin/2) == inUse {
			a.setStatus(p, inUse)
			a.host.Count("reinstated", 1)
		}
		return
	}
	s := verdict(&p.tally, a.threshold(p), a.settings.Margin)
	if s == inUse {
		return
	}
	if p.status == inUse {
		a.host.Count("suspensions", 1)
	}
	a.setStatus(p, s)
	p.until = a.host.Now() + a.settings.Suspension
	if s == deleted {
		p.until += a.settings.Suspension
		a.deleteThrough(id)
	}
}

func (a *learner) threshold(p *profile) float64 {
	if a.off(partThreshold) {
		return 1
	}
	return a.knowledge.threshold(p)
}

func (a *learner) setStatus(p *profile, s status) {
	if p.status != inUse {
		a.avoided--
	}
	if p.status = s; s != inUse {
		a.avoided++
	}
}

// avoids reports whether routes through id give way to others.
func (a *learner) avoids(id routing.ID) bool {
	p, ok := a.knowledge.nodes.Get(id)
	return ok && p.status != inUse
}

// losesDatagrams reports whether id is avoided for more than errors and flaps,
// which the base survives, and so is worth a search for a way round.
func (a *learner) losesDatagrams(id routing.ID) bool {
	p, ok := a.knowledge.nodes.Get(id)
	return ok && p.status != inUse && p.tally.bad() > p.tally[erred]
}

// review ages all that the agent knows. A node whose suspension has run out
// starts afresh, since nothing else could show that it has recovered.
func (a *learner) review() {
	k, now := &a.knowledge, a.host.Now()
	if !a.off(partDepth) {
		k.resize(now)
	}
	k.nodes.DeleteFunc(func(_ routing.ID, p *profile) bool {
		switch {
		case p.status == inUse:
			if p.expire(now, k.depth) {
				p.reclassify(now)
			}
		case now >= p.until:
			a.setStatus(p, inUse)
			a.host.Count("retrials", 1)
			return true
		}
		return len(p.events) == 0 && (p.broken == 0 || now-p.broken > maxOutage)
	})
	a.datagramLog.Trim(func(e logEntry) bool { return now-e.at > logLife })
	a.audits.DeleteFunc(func(_ routeKey, l *audit) bool { return now-l.used > auditLife })
	a.stored.DeleteFunc(func(_ routing.ID, stored []storedRoute) bool {
		return len(stored) == 0 || now-stored[0].learnt > detourLife
	})
	a.searches.DeleteFunc(func(_ routing.ID, s *search) bool { return now-s.due > searchMemory })
	a.silences.Trim(func(s silence) bool { return now-s.at > silenceMemory })
	a.notices.Trim(func(at time.Duration) bool { return now-at > noticeGap })
}
