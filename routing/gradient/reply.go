package gradient

import "github.com/manet/manet/routing"

// reply retraces a request, one hop at a time.
type reply struct {
	Origin   routing.ID
	Number   uint32
	Target   routing.ID
	Distance distance
	// For is the node that should pass it on, if it is broadcast. Many in a corridor
	// can answer, so those that hear it then stay silent.
	For routing.ID
}

// canAnswer reports whether our route is in good order.
func (r *router) canAnswer(d *destination, q *question) bool {
	if !d.known || !r.tended(d) {
		return false
	}
	r.refresh(d)
	return d.next != 0 && d.next != q.from && !d.failing && (q.Known || q.Thin)
}

func (r *router) answer(q *question, dist distance, aloud bool) {
	q.answered, q.best = true, dist
	rep := reply{Origin: q.Origin, Number: q.Number, Target: q.Target, Distance: dist}
	if !aloud {
		r.host.Unicast(q.from, routing.KindReply, routing.Encode(&rep))
		return
	}
	rep.For = q.from
	r.host.Broadcast(routing.KindReply, routing.Encode(&rep), 0)
}

func (r *router) takeReply(m routing.Message) error {
	rep, err := routing.Decode[reply](m.Body)
	if err != nil {
		return err
	}
	q, ok := r.questions.Get(questionKey{rep.Origin, rep.Number})
	switch {
	case !rep.Distance.valid() || ok && rep.Target != q.Target:
		return errBadField
	case !ok || rep.Target == r.id:
		return nil
	}
	d := r.destination(rep.Target)
	r.learn(d, r.neighbours[m.From], rep.Distance)
	if rep.For != 0 && rep.For != r.id && rep.Origin != r.id {
		if q.replies++; d.searching() {
			r.refresh(d)
		}
		return nil
	}
	if rep.Origin == r.id {
		q.answered = true
		r.refresh(d)
		return nil
	}
	d.withdraw(q.from)
	if r.refresh(d); !q.answered || d.own.Metric+2*hopCost <= q.best.Metric {
		if claim, ok := r.claim(d, q); ok && (!q.answered || claim.Metric+2*hopCost <= q.best.Metric) {
			r.answer(q, claim, false)
		}
	}
	return nil
}
