package fuzzy

import (
	"slices"
	"time"

	"github.com/manet/manet/internal/routekit"
	"github.com/manet/manet/internal/support/table"
	"github.com/manet/manet/routing"
)

const (
	questionHold = timeoutWindows * maxWindow
	// withdrawalGap is the least time between withdrawals of one splice.
	withdrawalGap = 100 * time.Millisecond
)

// responder is a node's part in the repairs of others, as a relay or as a join.
type responder struct {
	host       routing.Host
	questions  *routekit.Floods[response]
	gathering  *routekit.DelayQueue[*response]
	rate       routekit.Limiter
	precursors *table.Table[precursorKey, *precursor]
	routes     []routing.Route // scratch
}

// response is what a node has done about one question.
type response struct {
	relayed, answered bool
	hopByHop          bool
	splices           []splice // each way leads back to the asker
}

// precursorKey names the datagrams for one destination from one neighbour.
type precursorKey struct{ from, destination routing.ID }

// precursor is an asker that must be told if its datagrams can go no further.
type precursor struct {
	back  []routing.ID
	quiet time.Duration // until when it is not told again
}

func newResponder(h routing.Host) *responder {
	p := &responder{
		host:       h,
		questions:  routekit.NewFloods[response](h, maxQuestions, questionHold),
		precursors: table.New[precursorKey, *precursor](maxPrecursors),
		rate:       routekit.Limiter{Every: time.Second / responseRate, Burst: responseRate},
	}
	p.gathering = routekit.NewDelayQueue(h, p.answer)
	return p
}

func (p *responder) onQuestion(from routing.ID, q question) {
	self := p.host.ID()
	// The offer and the datagrams would cross this link, so it must work both ways.
	if _, up := p.host.Neighbour(from); !up || q.Asker == self || slices.Contains(q.Earlier, self) {
		return
	}
	left, later := p.isLater(&q, from)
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
			s.Energy, s.way = fractionOf(1), s.way[:1]
		}
		if self != q.Destination && !slices.Contains(q.Later, self) {
			// It may be new to the path, as a relay is, so its charge counts too.
			s.Energy = min(s.Energy, fractionOf(energy(p.host.Telemetry())))
		}
		p.gather(h, &q, s, window)
	case !h.relayed:
		h.relayed = true
		own := p.host.Telemetry()
		q.Motion, q.Energy = motionOf(own), fractionOf(energy(own))
		p.host.Broadcast(routing.KindRequest, routing.Encode(&q), window/2)
		p.addPrecursor(q.Destination, []routing.ID{from})
	}
}

// gather collects the ways by which a question arrives. Only the best is offered,
// since the asker would grade them no differently.
func (p *responder) gather(h *response, q *question, s splice, window time.Duration) {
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

func (p *responder) answer(h *response) {
	best := elect(h.splices)
	h.answered, h.splices = true, nil
	p.host.SendAlong(best.way, routing.KindReply, routing.Encode(&best.offer))
	if h.hopByHop {
		p.addPrecursor(best.Destination, best.way)
	}
}

// addPrecursor notes whom to tell of a dead end, unless the base's own errors
// go back along the path of each datagram, and so pass the asker.
func (p *responder) addPrecursor(destination routing.ID, back []routing.ID) {
	if p.host.Traits().SourceRouted {
		return
	}
	if p.precursors.Put(precursorKey{back[0], destination}, &precursor{back: back}) {
		p.host.Count("duties_evicted", 1)
	}
}

// deadEnd withdraws the splice, if any, by which dg came. The base's own error
// would not do: it names a link or a route that the asker's base never had.
func (p *responder) deadEnd(dg *routing.Datagram) {
	asker, ok := p.precursors.Get(precursorKey{dg.Previous, dg.Destination})
	if now := p.host.Now(); ok && now >= asker.quiet && dg.Waited < time.Second {
		asker.quiet = now + withdrawalGap
		p.host.SendAlong(asker.back, routing.KindError, routing.Encode(&withdrawal{dg.Destination}))
	}
}
