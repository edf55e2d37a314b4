package dsr

import (
	"slices"
	"time"

	"github.com/manet/manet/routing"
)

const (
	// brokenHold is how long second-hand news about a broken link is disbelieved.
	brokenHold = 2 * time.Second
	// errorGap is the least time between errors to one node about one link.
	errorGap = 100 * time.Millisecond
)

// link is the two ends of a link, the lower ID first.
type link [2]routing.ID

func between(a, b routing.ID) link { return link{min(a, b), max(a, b)} }

func (r *router) latelyBroken(a, b routing.ID) bool {
	at, ok := r.broken.Get(between(a, b))
	return ok && r.host.Now()-at < brokenHold
}

// forget takes a broken link out of the cache. A node knows its own links
// better than any other does.
func (r *router) forget(a, b routing.ID) {
	if a != r.self && b != r.self {
		r.broken.Put(between(a, b), r.host.Now())
		r.cache.removeLink(a, b)
	}
}

// onPathBroken tells the node that pinned the path of d that it cannot go on to
// next (section 8.3.4). The node then salvages d from the cache.
func (r *router) onPathBroken(d *routing.Datagram, next routing.ID) {
	r.noteBreak(r.self, next)
	if d.At > 0 && r.errors.Allow(notice{to: d.Path[0], about: next}) {
		r.sendError(d, next)
	}
}

// divert salvages d, whose next link is dear, if the cache has a path that is shorter by
// the metric and does not go back. Either way the node that pinned d is told to look again.
func (r *router) divert(d *routing.Datagram) {
	ahead := d.Ahead()
	if ahead[len(ahead)-1] != d.Destination {
		return // a strategy's detour
	}
	span, behind := r.metric.Span(ahead[0], len(ahead)), d.Path[:d.At]
	r.routes = r.AppendRoutes(r.routes[:0], d.Destination)
	for _, way := range r.routes {
		if r.metric.Dear(way.NextHop) || way.Hops > span {
			continue
		}
		if d.At > 0 && r.diverted.Allow(notice{to: d.Path[0], about: ahead[0]}) {
			r.sendError(d, ahead[0])
		}
		if !slices.ContainsFunc(way.Path, func(id routing.ID) bool { return slices.Contains(behind, id) }) {
			d.Pin(way.Path)
			return
		}
	}
}

func (r *router) sendError(d *routing.Datagram, next routing.ID) {
	r.host.Count("errors", 1)
	e := routeError{Path: slices.Concat(d.Path[:d.At+1], []routing.ID{next})}
	r.host.Unicast(d.Path[d.At-1], routing.KindError, routing.Encode(&e))
}

// onError is section 8.3.5.
func (r *router) onError(e routeError) {
	a, b := e.Path[len(e.Path)-2], e.Path[len(e.Path)-1]
	r.forget(a, b)
	if here := slices.Index(e.Path, r.self); here > 0 {
		r.host.Unicast(e.Path[here-1], routing.KindError, routing.Encode(&e))
	} else {
		r.noteBreak(a, b)
	}
}

// noteBreak has this node's next requests name a broken link, so that no cache
// answers them with it (section 3.4.4).
func (r *router) noteBreak(a, b routing.ID) {
	r.lastBreak, r.lastBreakEnds = between(a, b), r.host.Now()+brokenHold
}
