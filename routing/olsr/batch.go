package olsr

import (
	"time"

	"github.com/manet/manet/routing"
)

type queued struct {
	kind routing.Kind
	body []byte
}

// broadcast sends a message after a jitter (RFC 3626, section 3.5). The first
// message of a batch draws the wait for all that join it: if each drew its own,
// the shortest would win, and fewer would share the frame.
func (r *router) broadcast(kind routing.Kind, body []byte, urgent bool) {
	r.batch = append(r.batch, queued{kind, body})
	switch {
	case urgent || len(r.batch) == maxBatch:
		r.flush(quickJitter)
	case !r.batchTimer.Running():
		longest := min(r.settings.HelloInterval/4, r.settings.TopologyInterval/4, maxJitter)
		r.batchTimer.Reset(time.Duration(r.host.Rand().Int64N(int64(longest))))
	}
}

func (r *router) flush(jitter time.Duration) {
	r.batchTimer.Stop()
	for _, m := range r.batch {
		r.host.Broadcast(m.kind, m.body, jitter)
	}
	clear(r.batch)
	r.batch = r.batch[:0]
}
