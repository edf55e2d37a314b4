package study

import (
	"slices"
	"time"

	"github.com/manet/manet/examples/internal/sim/scenario"
	"github.com/manet/manet/routing"
	"github.com/manet/manet/transport/mesh/mobility"
)

// flrrHorizon is how far ahead the life of a splice is followed.
const flrrHorizon = 60 * time.Second

// spliceWatch wraps a fuzzy.Repair, and adds up how long the links of its
// splices stay in range. A node could measure that only while it used them.
type spliceWatch struct {
	routing.Strategy
	tracks  []mobility.Track
	metres  float64
	splices uint64
	lives   time.Duration
}

func (w *spliceWatch) NewAgent(h routing.Host) (routing.Agent, error) {
	agent, err := w.Strategy.NewAgent(h)
	return &watchedRepair{Agent: agent, host: h, watch: w, seen: map[[2]routing.ID]bool{}}, err
}

type watchedRepair struct {
	routing.Agent
	host  routing.Host
	watch *spliceWatch
	seen  map[[2]routing.ID]bool
}

// Steer finds a splice in what the agent does to a path: its first node, and the
// join if that is the second.
func (r *watchedRepair) Steer(d *routing.Datagram) routing.Verdict {
	var space [routing.MaxPath]routing.ID
	before := append(space[:0], d.Ahead()...)
	verdict, after := r.Agent.Steer(d), d.Ahead()
	if slices.Equal(before, after) {
		return verdict
	}
	join := slices.IndexFunc(after, func(id routing.ID) bool { return slices.Contains(before, id) })
	if len(before) == 0 {
		join = len(after) - 1 // a detour
	}
	if join < 0 || join > 1 || r.seen[[2]routing.ID{after[0], after[join]}] {
		return verdict
	}
	r.seen[[2]routing.ID{after[0], after[join]}] = true
	w, now := r.watch, r.host.Now()
	w.splices++
	w.lives += min(w.life(now, d.Here, after[0]), w.life(now, after[0], after[join]))
	return verdict
}

func (w *spliceWatch) life(now time.Duration, a, b routing.ID) (life time.Duration) {
	for ; life < flrrHorizon; life += 100 * time.Millisecond {
		p, _ := w.tracks[scenario.Index(a)].At(now + life)
		q, _ := w.tracks[scenario.Index(b)].At(now + life)
		if p.Sub(q).Length() > w.metres {
			break
		}
	}
	return life
}
