package attractor

import (
	"cmp"
	"slices"
	"time"

	"github.com/manet/manet/internal/routekit"
	"github.com/manet/manet/routing"
)

const (
	// idleLife is how long a path is kept after its last datagram.
	idleLife = 10 * time.Second
	// After a search that nobody answered, the base works alone for a time that
	// doubles from firstBackoff to maxBackoff.
	firstBackoff, maxBackoff = 2 * time.Second, 32 * time.Second
	// renewalGap is the least time between choosing a path and seeking the next,
	// unless it ends.
	renewalGap = time.Second
	// firstRing is how far a provider is sought before the whole fleet is asked.
	firstRing = 3
	// maxWaitHops is the most hops whose delay a source waits for. A later reply
	// still counts.
	maxWaitHops = 20
	// maxDelay bounds what a slow reply teaches a source to expect.
	maxDelay = 2 * time.Second
)

// pathEntry is a source's path to one goal and its search for the next.
type pathEntry struct {
	goal
	used, began time.Duration // by the last datagram, and the first
	fewest      int           // hops to the goal, as last known, or zero

	path         []routing.ID // in use, from the first hop on, or nil
	chosen, ends time.Duration
	checked      time.Duration // when a provider last confirmed its service
	searching    bool
	number       uint32 // of the last request
	ring         int    // its hop limit
	asked, due   time.Duration
	found        []candidate
	answered     bool          // ever
	delay        time.Duration // from a request to its first reply, as last measured
	failures     int           // in a row
	backoffUntil time.Duration
}

// entryFor returns the entry for a goal that a datagram wants now.
func (g *agent) entryFor(to goal) *pathEntry {
	now := g.host.Now()
	g.entries.Trim(func(q *pathEntry) bool { return now-q.used > idleLife && !q.searching })
	q, ok := g.entries.Get(to)
	if !ok {
		q = &pathEntry{goal: to, began: now}
	}
	if q.used = now; g.entries.Put(to, q) {
		g.host.Count("paths_evicted", 1)
	}
	return q
}

// usable reports whether q has a path, and seeks the next one if that is due.
func (g *agent) usable(q *pathEntry) bool {
	now := g.host.Now()
	if q.path != nil && now >= q.ends {
		q.path = nil
	}
	if q.path == nil {
		return false
	}
	if age := now - q.chosen; age >= g.settings.Refresh || age >= renewalGap && q.ends-now <= g.settings.Lead {
		g.search(q)
	}
	return true
}

// search starts one if it may, and reports whether datagrams should wait for it.
// After a failure the goal may not run Doppler, so they wait once more at most,
// and only for a goal that has answered before.
func (g *agent) search(q *pathEntry) (wait bool) {
	now := g.host.Now()
	switch {
	case q.searching || now < q.backoffUntil:
	case g.neighbours == 0 && !g.host.Plain():
		return true // the first neighbour wakes them
	case !g.rate.Allow(now):
		g.host.Count("searches_refused", 1)
	case q.fewest > 0:
		g.ask(q, g.settings.longest(q.fewest))
	case q.Node == 0:
		g.ask(q, firstRing)
	default:
		g.ask(q, maxHops)
	}
	return q.searching && (q.failures == 0 || q.answered && q.failures == 1)
}

// searchAgain seeks the next path to dst early, since the one in use has a dear link.
func (g *agent) searchAgain(dst routing.ID) {
	if q, ok := g.entries.Get(goal{Node: dst}); ok && q.path != nil && g.settings.predicts() {
		g.search(q)
	}
}

func (g *agent) ask(q *pathEntry, ring int) {
	q.searching, q.number, q.ring, q.asked = true, g.host.Rand().Uint32(), ring, g.host.Now()
	q.due = q.asked + max(time.Duration(min(ring, maxWaitHops)+2)*g.settings.Spread, 2*q.delay)
	g.host.Count("requests", 1)
	g.host.Broadcast(routing.KindRequest, routing.Encode(&request{
		Number: q.number, Goal: q.goal, MaxHops: uint8(ring), Predicts: g.settings.predicts(),
		Path: []routing.ID{g.host.ID()}, Metric: emptyMetric, Motion: motionOf(g.host.Telemetry()),
	}), g.settings.Spread/4)
	g.decideDue()
}

// onReply takes a reply that has come along back, from the goal to this node.
func (g *agent) onReply(back []routing.ID, p reply) {
	q, ok := g.entries.Get(p.Goal)
	if !ok || q.number != p.Number || !q.searching && q.failures == 0 || q.Node != 0 && q.Node != back[0] {
		return
	}
	g.host.Count("replies", 1)
	path := routekit.AppendReversed(nil, back[:len(back)-1])
	switch q.found = append(q.found, candidate{path, p.Metric}); len(q.found) {
	case maxCandidates + 1:
		g.host.Count("replies_dropped", 1)
		slices.SortStableFunc(q.found, func(c, d candidate) int { return cmp.Compare(g.settings.cost(c), g.settings.cost(d)) })
		q.found = q.found[:maxCandidates]
	case 1:
		q.delay = min(g.host.Now()-q.asked, maxDelay)
		// Better copies may be longer, and may each have waited for a worse one.
		extra := g.settings.longest(len(path)) - len(path)
		q.searching, q.due = true, g.host.Now()+time.Duration(extra)*g.settings.Spread
		g.decideDue()
	}
}

// deadline returns when the search ends, if there is one.
func (q *pathEntry) deadline() (time.Duration, bool) { return q.due, q.searching }

// decideDue ends the searches whose time is up, and sets the timer for the next.
func (g *agent) decideDue() {
	due := routekit.Due(g.entries.All(), (*pathEntry).deadline, g.host.Now(), g.timer)
	for _, q := range due {
		q.searching = false // for all of them first, since decide may come here again
	}
	for _, q := range due {
		g.decide(q)
	}
}

func (g *agent) decide(q *pathEntry) {
	now := g.host.Now()
	switch {
	case len(q.found) > 0:
		var c candidate
		c, q.fewest = g.settings.choose(q.found, g.host.Rand())
		if !slices.Equal(c.path, q.path) {
			g.host.Count("paths", 1)
		}
		q.path, q.chosen, q.checked, q.ends = c.path, now, now, now+maxLife
		q.found, q.failures, q.backoffUntil, q.answered = nil, 0, 0, true
		if g.settings.predicts() {
			// Even a path that is about to end gets the datagrams that waited for it.
			q.ends = max(q.asked+c.life(), now+g.settings.Spread)
		}
	case q.ring < maxHops:
		g.ask(q, maxHops)
		return
	default:
		g.host.Count("searches_failed", 1)
		q.fewest = 0
		if q.failures > 0 || !q.answered {
			q.backoffUntil = now + routekit.Backoff(firstBackoff, maxBackoff, q.failures)
		}
		q.failures++
	}
	g.host.Wake(q.Node)
}

// end returns the last node of the path in use.
func (q *pathEntry) end() routing.ID { return q.path[len(q.path)-1] }
