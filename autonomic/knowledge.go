package autonomic

import (
	"math"
	"slices"
	"time"

	"github.com/manet/manet/internal/support/table"
	"github.com/manet/manet/routing"
)

// eventKind is the kind of an event: the paper's NRE and RFE, by whom they concern.
type eventKind uint8

const (
	servedUs     eventKind = iota // passed on a datagram of this node's, or answered its request
	servedOthers                  // passed on another node's
	reliedOnUs                    // gave this node a datagram to pass on
	saidToServe                   // in another node's warning
	failedUs
	failedOthers
	erred // withdrew a route, or came and went
	saidToFail
	eventKinds
)

const (
	// The knowledge base keeps from minDepth to maxDepth events on each node.
	minDepth = 16
	maxDepth = 64
	// eventLife is how long it keeps one.
	eventLife = time.Minute
	// rateSamples is the n of equation 4.
	rateSamples = 10
	// A node whose attitude has turned so many times within unstablePeriod is Unknown.
	unstableTurns  = 4
	unstablePeriod = 10 * time.Second
	// priorGood is the favourable events that the threshold starts from.
	priorGood = 8
)

type event struct {
	kind eventKind
	at   time.Duration
}

// profile is what is known of one node.
type profile struct {
	events []event // oldest first
	tally  tally
	class  Attitude
	turns  []time.Duration // the last few times that class went from helpful to not, or back

	status status
	until  time.Duration // when the status lapses
	warned time.Duration // until when the fleet needs no new warning of it

	muted   [eventKinds]time.Duration // until when the monitor ignores repeats
	cleared time.Duration             // when its rest from audits began, or zero
	accused bool                      // by its last audit, or by a warning since
	broken  time.Duration             // when its link last broke in use, or zero
}

// knowledge is the analyzer and its Local Knowledge Base.
type knowledge struct {
	nodes *table.Table[routing.ID, *profile]
	depth int

	arrivals  int // events since the last sample
	sampled   time.Duration
	rates     []float64 // of events a second
	stability float64   // the indicator when depth was last set
}

func newKnowledge() knowledge {
	return knowledge{nodes: table.New[routing.ID, *profile](maxKnown), depth: 2 * minDepth}
}

func (k *knowledge) add(p *profile, c eventKind, now time.Duration) {
	k.arrivals++
	p.events = append(p.events, event{c, now})
	p.tally[c]++
	p.forget(len(p.events) - k.depth)
}

// forget removes the oldest n events.
func (p *profile) forget(n int) {
	if n <= 0 {
		return
	}
	for _, e := range p.events[:n] {
		p.tally[e.kind]--
	}
	p.events = slices.Delete(p.events, 0, n)
}

// expire removes what is too old or too much, and reports whether there was any.
func (p *profile) expire(now time.Duration, depth int) bool {
	n := max(len(p.events)-depth, 0)
	for n < len(p.events) && now-p.events[n].at > eventLife {
		n++
	}
	p.forget(n)
	return n > 0
}

func (p *profile) reclassify(now time.Duration) {
	class := p.tally.classify()
	if class != Unknown && p.class != Unknown && (class >= Cooperative) != (p.class >= Cooperative) {
		p.turns = append(p.turns, now)
		p.turns = p.turns[max(len(p.turns)-unstableTurns, 0):]
	}
	p.class = class
}

func (a *learner) attitude(p *profile) Attitude {
	if a.off(partRules) || len(p.turns) == unstableTurns && a.host.Now()-p.turns[0] < unstablePeriod {
		return Unknown
	}
	return p.class
}

// threshold is the PST of equation 5, for judging one node by the others.
// Second-hand evidence, which is mostly bad news, stays out of it.
func (k *knowledge) threshold(judged *profile) float64 {
	good, bad := priorGood, 0
	for _, p := range k.nodes.All() {
		if p != judged {
			good += p.tally.good() - p.tally[saidToServe]
			bad += p.tally.bad() - p.tally[saidToFail]
		}
	}
	return float64(good) / float64(good+bad)
}

// resize samples the rate of events. When the stability indicator has changed
// by half or more, the depth follows it in proportion, by at most a factor of two.
func (k *knowledge) resize(now time.Duration) {
	if now <= k.sampled {
		return
	}
	k.rates = append(k.rates, float64(k.arrivals)/(now-k.sampled).Seconds())
	k.arrivals, k.sampled = 0, now
	if len(k.rates) < rateSamples {
		return
	}
	// One is added so that a steady rate gives a ratio too.
	indicator := variance(k.rates)
	k.rates = k.rates[:0]
	if ratio := (indicator + 1) / (k.stability + 1); ratio >= 1.5 || ratio <= 1/1.5 {
		depth := math.Round(float64(k.depth) * min(max(ratio, 0.5), 2))
		k.depth, k.stability = min(max(int(depth), minDepth), maxDepth), indicator
	}
}

// variance is equation 4.
func variance(rates []float64) float64 {
	var mean, sum float64
	for _, r := range rates {
		mean += r / float64(len(rates))
	}
	for _, r := range rates {
		sum += (r - mean) * (r - mean)
	}
	return sum / float64(len(rates))
}
