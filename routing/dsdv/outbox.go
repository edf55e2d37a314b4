package dsdv

import (
	"cmp"
	"slices"

	"github.com/manet/manet/routing"
)

// queuedRow is a row of a request or reply that is yet to leave. The rows that one
// event causes share messages.
type queuedRow struct {
	to   routing.ID // zero for all neighbours
	kind routing.Kind
	row  // a reply needs only the ID, and reports the route as it is on leaving
}

func (r *router) enqueue(to routing.ID, kind routing.Kind, w row) {
	if len(r.outbox) == maxOutbox {
		r.host.Count("outbox_refused", 1)
		return
	}
	r.outbox = append(r.outbox, queuedRow{to, kind, w})
	r.sender.Within(0)
}

func (r *router) flush() {
	slices.Reverse(r.outbox) // so that the latest of two alike is kept
	order := func(a, b queuedRow) int {
		return cmp.Or(cmp.Compare(a.to, b.to), cmp.Compare(a.kind, b.kind), cmp.Compare(a.id, b.id))
	}
	slices.SortStableFunc(r.outbox, order)
	queued := slices.CompactFunc(r.outbox, func(a, b queuedRow) bool { return order(a, b) == 0 })
	for len(queued) > 0 {
		n := 1
		for n < len(queued) && queued[n].to == queued[0].to && queued[n].kind == queued[0].kind {
			n++
		}
		if queued[0].kind == routing.KindReply {
			r.sendReply(queued[:n])
		} else {
			r.sendRequest(queued[:n])
		}
		queued = queued[n:]
	}
	r.outbox = r.outbox[:0]
}

func (r *router) sendReply(queued []queuedRow) {
	v, rows := r.dumps.Validity(), r.outgoing[:0]
	for _, l := range queued {
		if _, d := r.search(l.id); d != nil && d.known() {
			rows = append(rows, r.advertise(d, v))
		} else if l.id != r.host.ID() {
			rows = append(rows, row{l.id, distance{routing.FirstSeq | 1, infinity}})
		}
	}
	r.outgoing = rows
	for _, body := range r.encodeUpdates(rows, v, false) {
		r.host.Unicast(queued[0].to, routing.KindReply, body)
	}
}

func (r *router) sendRequest(queued []queuedRow) {
	r.outgoing = r.outgoing[:0]
	for _, l := range queued {
		r.outgoing = append(r.outgoing, l.row)
	}
	for _, piece := range pack(r.outgoing, r.host.MaxBody()) {
		if body := routing.Encode(&request{piece}); queued[0].to == 0 {
			r.host.Broadcast(routing.KindRequest, body, jitter)
		} else {
			r.host.Unicast(queued[0].to, routing.KindRequest, body)
		}
	}
}
