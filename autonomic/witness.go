package autonomic

import (
	"time"

	"github.com/manet/manet/routing"
)

// This file is the side of an audit that answers: the relay's and the witness's.

const (
	// ledgerLife is longer than any question takes to be put.
	ledgerLife = 8 * time.Second
	// heldWithin is a little over the time in which a held datagram is routed again.
	heldWithin = 300 * time.Millisecond
)

// mark is the fingerprint of a datagram.
type mark uint32

func markOf(d *routing.Datagram) mark {
	const odd = 0x9e3779b97f4a7c15
	return mark(((uint64(d.Source)*odd ^ d.Serial) * odd) >> 32)
}

// stage is how far a datagram has come within this node.
type stage uint8

const (
	arrived    stage = iota
	steered          // and then held by a strategy, or dropped
	stranded         // for want of a route
	queued           // for the next hop
	handedOver       // and acknowledged
)

// passage is the ledger's entry on a datagram that came from a neighbour.
type passage struct {
	at    time.Duration
	stage stage
	next  routing.ID
}

// excuses reports whether witness cannot be expected to have seen the datagram.
func (e passage) excuses(witness routing.ID, now time.Duration) bool {
	switch e.stage {
	case arrived:
		return false
	case steered:
		return now-e.at < heldWithin
	case handedOver:
		return e.next != witness
	}
	return true
}

func (a *learner) enter(d *routing.Datagram) {
	a.countEviction(a.ledger.Put(markOf(d), passage{at: a.host.Now()}), "ledger_evicted")
}

// NoRoute only takes note: the upstream node's base will hear of the loss.
func (a *learner) NoRoute(d *routing.Datagram) routing.Verdict {
	a.advance(d, stranded, 0)
	return routing.Proceed
}

func (a *learner) advance(d *routing.Datagram, s stage, next routing.ID) {
	if d.Previous == 0 || d.Control {
		return
	}
	if s == queued && a.host.Plain() {
		s = handedOver // nothing more will be heard of it
	}
	a.ledger.Put(markOf(d), passage{a.host.Now(), s, next})
}

// onQuestion refers a question to the node that should have had the datagrams.
// The relay's word counts only to excuse those that never reached it, still wait
// or went elsewhere. Credit takes a witness.
func (a *learner) onQuestion(m routing.Message, q *question) {
	if q.Destination == a.self {
		a.host.SendTo(m.Origin, kindTestimony, a.testify(q, 0))
		return
	}
	witness := a.witnessFor(q)
	var excused markSet
	for i, k := range q.Marks {
		if e, ok := a.ledger.Get(k); !ok || e.excuses(witness, a.host.Now()) {
			excused |= 1 << i
		}
	}
	if witness == 0 {
		a.host.Unicast(m.From, kindTestimony, routing.Encode(&testimony{q.Number, q.Destination, 0, excused}))
		return
	}
	a.host.Unicast(witness, kindReferral, routing.Encode(&referral{*q, m.From, excused}))
}

// witnessFor returns the neighbour that took the latest of the datagrams, or else
// the one that would have, or zero.
func (a *learner) witnessFor(q *question) routing.ID {
	for i := len(q.Marks) - 1; i >= 0; i-- {
		if e, _ := a.ledger.Get(q.Marks[i]); e.next != 0 && a.isNeighbour(e.next) {
			return e.next
		}
	}
	for _, r := range a.baseRoutes(q.Destination) {
		if a.isNeighbour(r.NextHop) {
			return r.NextHop
		}
	}
	return 0
}

func (a *learner) onReferral(m routing.Message, r *referral) {
	if r.Asker == a.self {
		return // the relay's route leads back here, which proves nothing
	}
	a.host.SendAlong([]routing.ID{m.From, r.Asker}, kindTestimony, a.testify(&r.Question, r.Excused))
}

// testify returns the body of an answer. A node so busy that its ledger may have
// lost the datagrams excuses those that it lacks.
func (a *learner) testify(q *question, excused markSet) []byte {
	var seen markSet
	for i, k := range q.Marks {
		if _, ok := a.ledger.Get(k); ok {
			seen |= 1 << i
		}
	}
	if _, oldest, _ := a.ledger.Oldest(); a.ledger.Full() && a.host.Now()-oldest.at < ledgerLife/2 {
		excused = ^markSet(0)
	}
	return routing.Encode(&testimony{q.Number, q.Destination, seen, excused})
}
