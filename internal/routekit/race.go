package routekit

import (
	"time"

	"github.com/manet/manet/routing"
)

const (
	// hopDelay is how long a request waits for each hop that its link counts for beyond
	// the first. It exceeds what a flood takes to cross a sound link, jitter included.
	hopDelay = 15 * time.Millisecond
	// maxWaiting is the most copies that wait. Any more are handled at once.
	maxWaiting = 64
)

// Race makes a flooded request find the shortest way by a [Metric]. The first copy
// to reach a node sets the route, so one that has crossed a dear link waits, and
// counts only if no other comes meanwhile.
type Race struct {
	metric  *Metric
	seen    func(Flood) bool
	waiting *DelayQueue[waitingCopy]
}

type waitingCopy struct {
	from   routing.ID
	flood  Flood
	wait   time.Duration
	handle func()
}

// NewRace returns a Race for the requests that floods remembers.
func NewRace[V any](m *Metric, floods *Floods[V]) *Race {
	r := &Race{metric: m, seen: func(f Flood) bool { return floods.Note(f) != nil }}
	r.waiting = NewDelayQueue(m.host, r.release)
	return r
}

// Enter takes a copy of f from a neighbour, and calls handle now, later or never.
func (r *Race) Enter(from routing.ID, f Flood, handle func()) {
	m := r.metric
	switch length := max(m.Length(from), m.Reported(from).To(m.host.ID())); {
	case length == 1:
		handle()
	case r.seen(f):
	case r.waiting.Len() == maxWaiting:
		handle()
	default:
		wait := time.Duration(length-1) * hopDelay
		r.waiting.Add(waitingCopy{from, f, wait, handle}, wait)
	}
}

// release drops a copy whose link has not been up throughout: a neighbour that has
// restarted no longer has the way back.
func (r *Race) release(c waitingCopy) {
	if n, up := r.metric.host.Neighbour(c.from); up && n.Age >= c.wait && !r.seen(c.flood) {
		c.handle()
	}
}
