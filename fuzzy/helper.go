package fuzzy

import (
	"slices"
	"time"

	"github.com/manet/manet/internal/proto"
	"github.com/manet/manet/internal/table"
	"github.com/manet/manet/routing"
)

const (
	questionHold = 2 * patienceWindows * maxWindow
	// withdrawalGap is the least time between withdrawals of one splice.
	withdrawalGap = 100 * time.Millisecond
	maxSplices    = 16 // compared at once
)

// helper is a node's part in the repairs of others, as a relay or as a join.
type helper struct {
	host      routing.Host
	questions *proto.Floods[hearing]
	gathering []*hearing
	timer     routing.Timer
	duties    *table.Table[feed, *duty]
	routes    []routing.Route // scratch
}

// hearing is what a node has done about one question.
type hearing struct {
	relayed, answered bool
	hopByHop          bool
	splices           []splice // each way leads back to the asker
	due               time.Duration
}

// feed is the datagrams for one destination from one neighbour.
type feed struct{ from, destination routing.ID }

// duty is the promise to tell an asker if a feed can go no further.
type duty struct {
	back  []routing.ID
	quiet time.Duration // until when it is not told again
}

func newHelper(h routing.Host) *helper {
	p := &helper{
		host:      h,
		questions: proto.NewFloods[hearing](h, maxQuestions, questionHold),
		duties:    table.New[feed, *duty](maxDuties),
	}
	p.timer = h.NewTimer(p.answerDue)
	return p
}

func (p *helper) onQuestion(from routing.ID, q question) {
	self := p.host.ID()
	if q.Asker == self || slices.Contains(q.Earlier, self) {
		return
	}
	left, later := p.standing(&q, from)
	direct := from == q.Asker
	if !later && !(direct && p.mayRelay(&q)) || later && direct && q.Policy == LRR {
		return
	}
	h, _ := p.questions.See(proto.Flood{Origin: q.Asker, Number: routing.Seq(q.Number)})
	q.Legs = append(q.Legs, measure(p.host, from, q.Motion.telemetry()))
	window := time.Duration(q.WindowMillis) * time.Millisecond
	switch {
	case later && direct:
		p.gather(h, &q, splice{offer{q.Number, q.Destination, left, shareOf(1), q.Legs}, []routing.ID{from}}, window)
	case later:
		p.gather(h, &q, splice{offer{q.Number, q.Destination, left, q.Energy, q.Legs}, []routing.ID{from, q.Asker}}, window)
	case !h.relayed:
		h.relayed = true
		own := p.host.Telemetry()
		q.Motion, q.Energy = motionOf(own), shareOf(energy(own))
		p.host.Broadcast(routing.KindRequest, routing.Encode(&q), window/2)
		p.promise(q.Destination, []routing.ID{from})
	}
}

// wanted returns the nodes of the known path that the question's policy asks for.
func (q *question) wanted() []routing.ID {
	switch {
	case q.Policy == FLRR:
		return q.Later
	case q.Policy != QLR:
		return q.Later[:1]
	case len(q.Later) > 1:
		return q.Later[1:2]
	case q.Hops > 0 && q.Later[0] != q.Destination:
		return nil // the node after the lost one is known by its distance alone
	}
	return q.Later
}

// standing reports whether this node is one that q asks for, and if so how many
// hops it is from the destination.
func (p *helper) standing(q *question, from routing.ID) (left uint8, later bool) {
	self := p.host.ID()
	named := slices.Contains(q.wanted(), self)
	nearer := int(q.Hops) // a node that is not named must have fewer hops than this
	switch q.Policy {
	case QLR:
		nearer--
	case PATCH, LRR:
		nearer = 0
	}
	switch {
	case self == q.Destination:
		return 0, named || nearer > 0 || q.Policy == FLRR
	case named && !q.hopByHop():
		return uint8(len(q.Later) - 1 - slices.Index(q.Later, self)), true
	case !named && nearer <= 1:
		return 0, false
	}
	p.routes = p.host.AppendRoutes(p.routes[:0], q.Destination)
	if len(p.routes) == 0 {
		return 0, false
	}
	r := p.routes[0]
	_, up := p.host.Neighbour(r.NextHop)
	back := r.NextHop == q.Asker || r.NextHop == from
	return uint8(min(r.Hops, routing.MaxPath)), up && !back && (named || 0 < r.Hops && r.Hops < nearer)
}

// mayRelay spares the air a question that this node knows to be in vain. A plain
// node cannot know, since it may never have heard a neighbour, but QLR asks only
// those that have.
func (p *helper) mayRelay(q *question) bool {
	unnamed := q.Hops > 1 && (q.Policy == FLRR || q.Policy == QLR)
	if unnamed || p.host.Plain() && q.Policy != QLR {
		return true
	}
	return slices.ContainsFunc(q.wanted(), func(id routing.ID) bool {
		_, up := p.host.Neighbour(id)
		return up
	})
}

// gather collects the ways by which a question arrives. Only the best is offered,
// since the asker would grade them no differently.
func (p *helper) gather(h *hearing, q *question, s splice, window time.Duration) {
	if h.answered || len(h.splices) == maxSplices {
		return
	}
	h.splices, h.hopByHop = append(h.splices, s), q.hopByHop()
	switch {
	case len(h.splices) > 1:
	case q.Policy != FLRR || len(p.gathering) == maxGathering:
		p.answer(h)
	default:
		h.due = p.host.Now() + window*2/3
		p.gathering = append(p.gathering, h)
		p.answerDue()
	}
}

func (p *helper) answerDue() {
	now, next := p.host.Now(), maxWindow
	p.gathering = slices.DeleteFunc(p.gathering, func(h *hearing) bool {
		if h.due > now {
			next = min(next, h.due-now)
			return false
		}
		p.answer(h)
		return true
	})
	if len(p.gathering) > 0 {
		p.timer.Reset(next)
	}
}

func (p *helper) answer(h *hearing) {
	best := elect(h.splices)
	h.answered, h.splices = true, nil
	p.host.SendAlong(best.way, routing.KindReply, routing.Encode(&best.offer))
	if h.hopByHop {
		p.promise(best.Destination, best.way)
	}
}

func (p *helper) promise(destination routing.ID, back []routing.ID) {
	if p.duties.Put(feed{back[0], destination}, &duty{back: back}) {
		p.host.Count("duties_evicted", 1)
	}
}

// deadEnd withdraws the splice, if any, by which dg came. The base's own error
// would not do: it names a link or a route that the asker's base never had.
func (p *helper) deadEnd(dg *routing.Datagram) {
	owed, ok := p.duties.Get(feed{dg.Previous, dg.Destination})
	if now := p.host.Now(); ok && now >= owed.quiet && dg.Waited < time.Second {
		owed.quiet = now + withdrawalGap
		p.host.SendAlong(owed.back, routing.KindError, routing.Encode(&withdrawal{dg.Destination}))
	}
}
