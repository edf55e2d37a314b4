package dsdv

import (
	"cmp"
	"slices"

	"github.com/manet/manet/routing"
)

// letter is a row of a request or reply that is yet to leave. The rows that one
// event causes share messages.
type letter struct {
	to   routing.ID // zero for all neighbours
	kind routing.Kind
	row  // a reply needs only the ID, and reports the route as it is on leaving
}

func (r *router) post(to routing.ID, kind routing.Kind, w row) {
	if len(r.outbox) == maxOutbox {
		r.host.Count("outbox_refused", 1)
		return
	}
	r.outbox = append(r.outbox, letter{to, kind, w})
	r.sender.Within(0)
}

func (r *router) flush() {
	slices.Reverse(r.outbox) // so that the latest of two alike is kept
	order := func(a, b letter) int {
		return cmp.Or(cmp.Compare(a.to, b.to), cmp.Compare(a.kind, b.kind), cmp.Compare(a.id, b.id))
	}
	slices.SortStableFunc(r.outbox, order)
	letters := slices.CompactFunc(r.outbox, func(a, b letter) bool { return order(a, b) == 0 })
	for len(letters) > 0 {
		n := 1
		for n < len(letters) && letters[n].to == letters[0].to && letters[n].kind == letters[0].kind {
			n++
		}
		if letters[0].kind == routing.KindReply {
			r.sendReply(letters[:n])
		} else {
			r.sendRequest(letters[:n])
		}
		letters = letters[n:]
	}
	r.outbox = r.outbox[:0]
}

func (r *router) sendReply(letters []letter) {
	v, rows := r.dumps.Validity(), r.outgoing[:0]
	for _, l := range letters {
		if _, d := r.search(l.id); d != nil && d.known() {
			rows = append(rows, r.advertise(d, v))
		} else if l.id != r.host.ID() {
			rows = append(rows, row{l.id, distance{routing.FirstSeq | 1, infinity}})
		}
	}
	r.outgoing = rows
	for _, piece := range pack(rows, r.host.MaxBody()) {
		r.host.Unicast(letters[0].to, routing.KindReply, routing.Encode(&update{Seq: r.seq, Validity: v, Rows: piece}))
	}
}

func (r *router) sendRequest(letters []letter) {
	r.outgoing = r.outgoing[:0]
	for _, l := range letters {
		r.outgoing = append(r.outgoing, l.row)
	}
	for _, piece := range pack(r.outgoing, r.host.MaxBody()) {
		if body := routing.Encode(&request{piece}); letters[0].to == 0 {
			r.host.Broadcast(routing.KindRequest, body, jitter)
		} else {
			r.host.Unicast(letters[0].to, routing.KindRequest, body)
		}
	}
}
