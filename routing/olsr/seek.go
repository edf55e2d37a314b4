package olsr

import (
	"time"

	"github.com/manet/manet/internal/routekit"
	"github.com/manet/manet/routing"
)

// A TC that was lost, or held back by its rate, can hide a path for a whole
// interval. A node whose datagrams wait therefore names their destination in a
// TC, and the relays that lead there advertise again. If the destination is
// really out of reach, nobody answers.

// redundantFor is how long after such a request TCs are flooded more widely.
const redundantFor = 2 * time.Second

func (r *router) seek(dst routing.ID, attempt int) (wait time.Duration, ok bool) {
	if attempt > 0 && r.seeks.Allow(r.host.Now()) {
		r.sendTC(tc{Validity: r.tcs.Validity(), TTL: maxTTL, Urgent: true, Wanted: dst})
	}
	return routekit.Backoff(firstWait, longestWait, attempt), true
}

// answerWanted advertises early if wanted is a neighbour, or lies beyond a selector.
func (r *router) answerWanted(wanted routing.ID) {
	n, ok := r.nodes.Get(wanted)
	if !ok || r.settings.Willingness == WillNever {
		return
	}
	if n.link != nil && !r.plain {
		n.link.sought = true // the hello that chose this node may be what was lost
	}
	for i := range n.route.via.all() {
		if l := r.link(r.firstHops[i]); l != nil && (l.selector || l.sought) {
			r.trigger(r.earlyTC, changeDelay) // once the request has died away, or the two collide
			return
		}
	}
}
