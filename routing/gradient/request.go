package gradient

import (
	"time"

	"github.com/manet/manet/routing"
)

const (
	maxQuestions = 1024
	questionLife = 5 * time.Second
	greetLife    = time.Second
	fewLinks     = 3
	// relayJitter is the most that a request waits, for each neighbour that may be
	// repeating it too.
	relayJitter = 2 * time.Millisecond
	// enoughCopies of a thinned request, heard while waiting, make it needless.
	enoughCopies = 3
	// A node passes on one flood per floodCost, after a burst of floodBurst.
	floodCost  = 100 * time.Millisecond
	floodBurst = 100
	maxSpan    = 32
)

// request floods outward from a node that needs a route.
type request struct {
	Origin   routing.ID
	Number   uint32
	Target   routing.ID
	HopsLeft int
	// Back is the sender's distance to Origin.
	Back distance
	// Had, if Known, is the distance to Target that Origin last had. An answer
	// must be better, or it might lead back through Origin.
	Known bool
	Had   distance
	// Thin lets a node stay silent when its neighbours have spoken.
	Thin bool
}

// reply retraces a request, one hop at a time.
type reply struct {
	Origin   routing.ID
	Number   uint32
	Target   routing.ID
	Distance distance
}

type questionKey struct {
	origin routing.ID
	number uint32
}

// question is a request that this node has had.
type question struct {
	request  // as this node passes it on
	from     routing.ID
	heard    time.Duration
	copies   int
	answered bool
	best     distance // of the answers passed back
}

func (r *router) ask(d *destination, hops int) {
	r.asked++
	d.askedAt = max(r.host.Now(), 1)
	q := &question{heard: r.host.Now(), request: request{
		Origin: r.id, Number: (r.host.Boot() + r.asked) & 0xffff, Target: d.id, HopsLeft: hops,
		Back: distance{Stamp: r.ownStamp()}, Known: d.known, Had: d.own, Thin: d.tries < len(rings) || (d.tries-len(rings))%3 != 1,
	}}
	if d.newest != d.own.Stamp {
		q.Had = distance{Stamp: d.newest}
	}
	r.remember(q)
	r.host.Broadcast(routing.KindRequest, routing.Encode(&q.request), 0)
	if hops < maxHops {
		r.host.Count("local_requests", 1)
	} else {
		r.host.Count("requests", 1)
	}
}

func (r *router) remember(q *question) {
	if r.questions.Put(questionKey{q.Origin, q.Number}, q) {
		r.host.Count("requests_evicted", 1)
	}
}

func (r *router) takeRequest(m routing.Message) error {
	req, err := routing.Decode[request](m.Body)
	switch {
	case err != nil:
		return err
	case req.Origin == 0 || req.Target == 0 || req.Origin == req.Target ||
		req.HopsLeft < 1 || req.HopsLeft > maxHops || !req.Back.valid() || !req.Had.valid():
		return errBadField
	case req.Origin == r.id:
		return nil
	}
	from, theirs := r.links[m.From], req.Back
	req.Back.Metric = min(req.Back.Metric+r.price(from), unreachable)
	req.Back.Hops = min(req.Back.Hops+1, maxHops)
	req.HopsLeft--

	if q, ok := r.questions.Get(questionKey{req.Origin, req.Number}); ok {
		if q.copies++; req.Back.Metric < q.Back.Metric {
			old := r.links[q.from]
			q.from, q.Back = m.From, req.Back
			r.learn(r.destination(req.Origin), from, theirs)
			if q.answered && q.Target == r.id && old != nil && r.dear(old) {
				r.consider(q) // a long cheap path takes longer to cross than one dear hop
			}
		}
		return nil
	}
	q := &question{request: req, from: m.From, heard: r.host.Now(), copies: 1}
	r.remember(q)
	r.span = max(r.span, min(req.Back.Hops, maxSpan))
	origin := r.destination(req.Origin)
	if r.learn(origin, from, theirs); origin.searching() {
		r.refresh(origin)
	}
	if d, ok := r.destinations.Get(req.Target); ok {
		d.withdraw(req.Origin)
	}

	crowd := time.Duration(min(len(r.links), 20))
	wait := r.jitter(crowd * relayJitter)
	if from.failing || req.Target == r.id {
		wait += crowd * relayJitter // for a copy that came a better way
	}
	r.host.NewTimer(func() { r.consider(q) }).Reset(wait)
	return nil
}

// consider answers a request or passes it on.
func (r *router) consider(q *question) {
	if q.Target == r.id {
		if r.wanted(); q.Known {
			r.overtake(q.Had.Stamp)
		}
		r.answer(q, distance{Stamp: r.ownStamp()})
		return
	}
	if d, ok := r.destinations.Get(q.Target); ok && r.canAnswer(d, q) {
		r.answer(q, d.own)
		return
	}
	target := r.links[q.Target]
	besideTarget := target != nil && !r.dear(target)
	switch {
	case besideTarget && q.copies == 1 || besideTarget && q.HopsLeft == 0:
		// A unicast is acknowledged, and this may be the only copy to get there.
		last := q.request
		last.HopsLeft = 1
		r.host.Unicast(q.Target, routing.KindRequest, routing.Encode(&last))
	case q.HopsLeft > 0 && (!q.Thin || q.copies < enoughCopies || besideTarget):
		if q.HopsLeft > rings[len(rings)-1] && !r.mayFlood(q) {
			r.host.Count("floods_held_back", 1)
			return
		}
		r.host.Broadcast(routing.KindRequest, routing.Encode(&q.request), 0)
	}
}

// mayFlood bounds the share of the air that floods can take, whoever starts them.
// When a destination is cut off, every node that holds a datagram for it asks.
func (r *router) mayFlood(q *question) bool {
	d, now := r.destination(q.Target), r.host.Now()
	if q.Back.Hops > 2*localHops && now < d.floodedUntil || !r.relays.take(now, floodCost, floodBurst) {
		return false
	}
	d.floodedUntil = now + maxWait
	return true
}

// canAnswer reports whether our route is in good order, and is known not to pass
// through the node that asks: it is newer than that node's was, or shorter.
func (r *router) canAnswer(d *destination, q *question) bool {
	if now := r.host.Now(); !d.known || now >= d.usedUntil && now >= d.deepUntil {
		return false // nobody keeps it up to date
	}
	if r.refresh(d); d.next == 0 || d.next == q.from || d.failing {
		return false
	}
	if !q.Known {
		return q.Thin
	}
	newer := d.own.Stamp.since(q.Had.Stamp)
	return newer > 0 || newer == 0 && d.own.Hops < q.Had.Hops
}

func (r *router) answer(q *question, dist distance) {
	q.answered, q.best = true, dist
	r.host.Unicast(q.from, routing.KindReply, routing.Encode(&reply{q.Origin, q.Number, q.Target, dist}))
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
	r.learn(d, r.links[m.From], rep.Distance)
	d.floor = distance{}
	d.staleAt = max(d.staleAt, r.host.Now()+staleLife) // the answer may be no newer, only shorter
	if rep.Origin == r.id {
		q.answered = true
		r.refresh(d)
		return nil
	}
	d.withdraw(q.from)
	if r.refresh(d); d.next != 0 && (!q.answered || d.score(d.own)+2*hopCost <= d.score(q.best)) {
		r.answer(q, d.own)
	}
	return nil
}
