package aodv

import (
	"slices"
	"time"

	"github.com/manet/manet/routing"
)

// reportGap is how long a neighbour that has been told of a loss is not told
// again because of its datagrams.
const reportGap = 500 * time.Millisecond

// report is the telling of one neighbour about one destination.
type report struct{ to, about routing.ID }

// loss is a route that has broken, and the neighbours that used it.
type loss struct {
	lost
	precursors []routing.ID
}

// onError is case iii of section 6.11.
func (r *router) onError(from routing.ID, m routeError) {
	var losses []loss
	for _, l := range m.Lost {
		losses = r.withdraw(losses, l, from)
	}
	r.report(losses)
}

// withdraw stops using next towards l.Target, and appends to losses if that was
// the last way there. Word with a number counts only if the number is later
// than ours: otherwise it is about a route that has since been replaced.
func (r *router) withdraw(losses []loss, l lost, next routing.ID) []loss {
	e := r.lookup(l.Target)
	if !e.valid() || l.SeqKnown && !l.Seq.After(e.seq) {
		return losses
	}
	inUse := e.via[0].id == next
	if !e.remove(func(h nextHop) bool { return h.id == next }) {
		if inUse {
			r.announce(l.Target, e)
		}
		return losses
	}
	if l.SeqKnown {
		e.seq = l.Seq
	}
	precursors := slices.DeleteFunc(e.precursors, func(id routing.ID) bool { return id == next })
	e.precursors = nil
	if r.adjacent(l.Target) {
		return losses
	}
	r.host.Notify(routing.Event{Kind: routing.RouteLost, Destination: l.Target, Neighbour: next})
	return append(losses, loss{lost{Target: l.Target, Seq: e.seq, SeqKnown: true}, precursors})
}

// reportNoRoute is case ii of section 6.11. A datagram that has waited a while
// has had its error.
func (r *router) reportNoRoute(d *routing.Datagram) {
	at, told := r.reports.Get(report{to: d.Previous, about: d.Destination})
	if d.Waited >= reportGap || told && r.host.Now()-at < reportGap {
		return
	}
	l := lost{Target: d.Destination}
	if e := r.lookup(d.Destination); e != nil && !e.valid() {
		l.Seq, l.SeqKnown = e.seq, true
	}
	r.report([]loss{{l, []routing.ID{d.Previous}}})
}

// report sends errors to the precursors of losses. A plain node broadcasts if
// there are several. Any other tells each one, so that the error is retried.
func (r *router) report(losses []loss) {
	var audience []routing.ID
	for _, l := range losses {
		for _, id := range l.precursors {
			if r.adjacent(id) && !slices.Contains(audience, id) {
				audience = append(audience, id)
			}
		}
	}
	if len(audience) == 0 {
		return
	}
	if !r.errors.Allow(r.host.Now()) {
		r.host.Count("errors_limited", 1)
		return
	}
	r.host.Count("errors", 1)
	if r.plain && len(audience) > 1 {
		r.sendErrors(losses, audience)
		return
	}
	for i := range audience {
		r.sendErrors(losses, audience[i:i+1])
	}
}

// sendErrors tells audience of the losses that concern it, in as many messages
// as that takes.
func (r *router) sendErrors(losses []loss, audience []routing.ID) {
	var list []lost
	for _, l := range losses {
		concerned := false
		for _, id := range audience {
			if slices.Contains(l.precursors, id) {
				concerned = true
				r.reports.Put(report{to: id, about: l.Target}, r.host.Now())
			}
		}
		if concerned {
			list = append(list, l.lost)
		}
	}
	for part := range slices.Chunk(list, max(1, (r.host.MaxBody()-errorBytes)/lostBytes)) {
		body := routing.Encode(&routeError{Lost: part})
		if len(audience) == 1 {
			r.host.Unicast(audience[0], routing.KindError, body)
		} else {
			r.broadcast(routing.KindError, body)
		}
	}
}
