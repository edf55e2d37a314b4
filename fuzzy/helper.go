package fuzzy

import (
	"slices"
	"time"

	"github.com/manet/manet/internal/routekit"
	"github.com/manet/manet/internal/support/table"
	"github.com/manet/manet/routing"
)

const (
	questionHold = patienceWindows * maxWindow
	// withdrawalGap is the least time between withdrawals of one splice.
	withdrawalGap = 100 * time.Millisecond
)

// helper is a node's part in the repairs of others, as a relay or as a join.
type helper struct {
	host      routing.Host
	questions *routekit.Floods[hearing]
	gathering *routekit.DelayQueue[*hearing]
	rate      routekit.Limiter
	duties    *table.Table[feed, *duty]
	routes    []routing.Route // scratch
}

// hearing is what a node has done about one question.
type hearing struct {
	relayed, answered bool
	hopByHop          bool
	splices           []splice // each way leads back to the asker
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
		questions: routekit.NewFloods[hearing](h, maxQuestions, questionHold),
		duties:    table.New[feed, *duty](maxDuties),
		rate:      routekit.Limiter{Every: time.Second / helpRate, Burst: helpRate},
	}
	p.gathering = routekit.NewDelayQueue(h, p.answer)
	return p
}

func (p *helper) onQuestion(from routing.ID, q question) {
	self := p.host.ID()
	// The offer and the datagrams would cross this link, so it must work both ways.
	if _, up := p.host.Neighbour(from); !up || q.Asker == self || slices.Contains(q.Earlier, self) {
		return
	}
	left, later := p.standing(&q, from)
	direct := from == q.Asker
	joins, relays := later && (!direct || q.Policy != LRR), !later && direct && p.mayRelay(&q)
	if !joins && !relays {
		return
	}
	name := routekit.Flood{Origin: q.Asker, Number: routing.Seq(q.Number)}
	if p.questions.Note(name) == nil && !p.rate.Allow(p.host.Now()) {
		p.host.Count("questions_ignored", 1)
		return
	}
	h, _ := p.questions.See(name)
	q.Legs = append(q.Legs, measure(p.host, from, q.Motion.telemetry()))
	window := time.Duration(q.WindowMillis) * time.Millisecond
	switch {
	case joins:
		s := splice{offer{q.Number, q.Destination, left, q.Energy, q.Legs}, []routing.ID{from, q.Asker}}
		if direct {
			s.Energy, s.way = shareOf(1), s.way[:1]
		}
		if self != q.Destination && !slices.Contains(q.Later, self) {
			// It may be new to the path, as a relay is, so its charge counts too.
			s.Energy = min(s.Energy, shareOf(energy(p.host.Telemetry())))
		}
		p.gather(h, &q, s, window)
	case !h.relayed:
		h.relayed = true
		own := p.host.Telemetry()
		q.Motion, q.Energy = motionOf(own), shareOf(energy(own))
		p.host.Broadcast(routing.KindRequest, routing.Encode(&q), window/2)
		p.promise(q.Destination, []routing.ID{from})
	}
}

// gather collects the ways by which a question arrives. Only the best is offered,
// since the asker would grade them no differently.
func (p *helper) gather(h *hearing, q *question, s splice, window time.Duration) {
	if h.answered {
		return
	}
	if len(h.splices) == maxSplices {
		h.splices = append(h.splices[:0], elect(h.splices), s)
		return
	}
	h.splices, h.hopByHop = append(h.splices, s), q.hopByHop()
	switch {
	case len(h.splices) > 1:
	case q.Policy != FLRR || p.gathering.Len() == maxGathering:
		p.answer(h)
	default:
		p.gathering.Add(h, window*2/3)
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

// promise takes on a duty, unless the base's own errors go back along the path
// of each datagram, and so pass the asker.
func (p *helper) promise(destination routing.ID, back []routing.ID) {
	if p.host.Traits().SourceRouted {
		return
	}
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
