package autonomic

import (
	"time"

	"github.com/manet/manet/routing"
)

// rests is how long a relay of each attitude goes without an audit once it has passed
// one. It is also how long the relay may lose datagrams unseen, should it then fail.
var rests = [...]time.Duration{
	Unknown: firstPause, Inhibitor: firstPause, Negligent: firstPause, Uncooperative: firstPause,
	Cooperative: 8 * time.Second, Diligent: 16 * time.Second, Activator: 24 * time.Second,
}

// restPerEvent bounds a rest by the evidence. A relay that drops half passes one audit
// of three datagrams in eight.
const restPerEvent = time.Second

// lossSurcharge is what a relay that passes nothing on costs, in hops. It is more than
// any detour within a base's sight.
const lossSurcharge = 16

// resting reports whether a relay needs no audit for now. One that has been seen to
// serve others is spared the first too.
func (a *learner) resting(relay routing.ID) bool {
	p, ok := a.knowledge.nodes.Get(relay)
	if !ok || p.accused {
		return false
	}
	now, attitude := a.host.Now(), a.attitude(p)
	rest := min(rests[attitude], time.Duration(p.tally.good())*restPerEvent)
	if a.off(partPacing) {
		rest = rests[Diligent]
	} else if p.cleared == 0 && attitude >= Diligent {
		p.cleared = now
	}
	return p.cleared != 0 && now < p.cleared+rest
}

// Surcharge makes an avoided relay dear by the share of its failures, so that a base
// which prices links leads whole routes round it, and takes the least bad if it must.
func (a *learner) Surcharge(id routing.ID) float64 {
	if a.avoided == 0 || a.off(partPrices) {
		return 0
	}
	if p, ok := a.knowledge.nodes.Get(id); ok && p.status != inUse {
		return lossSurcharge * (1 - p.tally.score())
	}
	return 0
}
