package autonomic

import (
	"math"
	"time"

	"github.com/manet/manet/internal/routekit"
	"github.com/manet/manet/routing"
)

// Nodes move, so a bad relay keeps meeting neighbours that know nothing of it.
// Warnings spare each of them the losses of finding out (section 4.5).

const (
	// maxWarningWeight is the most events that a warning counts as.
	maxWarningWeight = 8
	// warningJitter is long enough for a warning to share another message's frame.
	warningJitter = 200 * time.Millisecond
	floodHold     = 10 * time.Second
)

// warn floods what this node's own audits have shown of a relay that it avoids.
func (a *learner) warn(relay routing.ID, p *profile) {
	now := a.host.Now()
	served, failed := p.tally[servedUs]+p.tally[servedOthers], p.tally[failedUs]+p.tally[failedOthers]
	if a.settings.WarningHops < 0 || p.status == inUse || failed < minEvidence || now < p.warned || !a.warnRate.Allow(now) {
		return
	}
	if n := served + failed; n > maxWarningWeight {
		failed = int(math.Ceil(float64(failed*maxWarningWeight) / float64(n)))
		served = maxWarningWeight - failed
	}
	p.warned = now + a.settings.Suspension/2
	a.number++
	w := warning{routekit.Flood{Origin: a.self, Boot: a.host.Boot(), Number: a.number}, uint8(a.settings.WarningHops), relay, uint8(served), uint8(failed)}
	a.host.Count("warnings", 1)
	a.host.Broadcast(kindWarning, routing.Encode(&w), requestJitter)
}

func (a *learner) onWarning(_ routing.Message, w *warning) {
	if w.Flood.Origin == a.self || a.settings.WarningHops < 0 {
		return
	}
	if _, first := a.floods.See(w.Flood); !first {
		return
	}
	if w.Relay != a.self {
		grade := low
		if a.isNeighbour(w.Relay) {
			grade = medium
		}
		if p := a.report(w.Relay, &tally{saidToServe: int(w.Served), saidToFail: int(w.Failed)}, grade); p != nil {
			p.accused, p.warned = true, a.host.Now()+a.settings.Suspension/2
		}
	}
	if w.TTL--; w.TTL > 0 {
		a.passOn(kindWarning, routing.Encode(w), warningJitter)
	}
}
