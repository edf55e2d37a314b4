package dsr

import (
	"slices"
	"time"

	"github.com/manet/manet/internal/routekit"
	"github.com/manet/manet/routing"
)

// learn caches the path to each node of nodes (section 3.3.1).
func (r *router) learn(nodes []routing.ID, known time.Duration) {
	for n := 2; n <= len(nodes); n++ {
		r.cache.add(nodes[:n], known)
	}
}

// learnBack learns from the nodes that something has just crossed on its way
// here. Links work both ways, or they would carry no acknowledgement.
func (r *router) learnBack(behind []routing.ID) {
	var space [routing.MaxPath]routing.ID
	r.learn(routekit.AppendReversed(space[:0], behind), r.host.Now())
}

// learnAhead learns from a path that another node believes in, as far as its
// first link that has lately broken. Datagrams that were under way when it
// broke would otherwise put the link straight back (section 3.3.1).
func (r *router) learnAhead(ahead []routing.ID, known time.Duration) {
	for i := 1; i < len(ahead); i++ {
		if r.latelyBroken(ahead[i-1], ahead[i]) {
			ahead = ahead[:i]
		}
	}
	r.learn(ahead, known)
}

// onOverheard learns from a datagram that sender passed to another node. If its
// path comes here later, the nodes between are not needed, and the node that
// pinned it is told (sections 3.4.3 and 8.1.5). A frame that has crossed a dear link
// is no such news: the path may be the way round it, and the flow would flap.
func (r *router) onOverheard(d *routing.Datagram, sender routing.ID) {
	at := slices.Index(d.Path, sender)
	if at < 0 || !r.cache.adjacent(sender) {
		return
	}
	behind, ahead := d.Path[:at+1], d.Path[at:]
	if slices.Contains(behind, r.self) {
		return
	}
	r.learnBack(behind)
	here := slices.Index(ahead, r.self)
	if here < 0 {
		r.learnAhead(ahead, r.host.Now())
	} else if here > 1 && r.metric.Sound(sender) && r.shortcuts.Allow(notice{to: d.Path[0], about: sender}) {
		r.host.Count("shortcuts", 1)
		r.sendReply(behind, path{nodes: ahead[here+1:], known: r.host.Now()})
	}
}
