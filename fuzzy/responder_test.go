package fuzzy

import (
	"testing"

	"github.com/manet/manet/routing"
)

// asked is node 2's question about the path on through 3, 4, 5 and 6.
func asked(p Policy) question {
	return question{Asker: 2, Destination: 6, Policy: p, WindowMillis: 30, Later: ids{3, 4, 5, 6}, Earlier: ids{1}}
}

// response returns the kind of the message, if any, that q draws.
func (r *rig) response(q question, from routing.ID) (kind routing.Kind) {
	r.hear(q, from)
	r.Run(defaultWindow)
	for _, m := range r.Take() {
		kind = m.Kind
	}
	return kind
}

// Section 1 says whom each scheme asks for.
func TestWhoAnswersUnderEachPolicy(t *testing.T) {
	for p, want := range map[Policy][2]string{
		FLRR: {"3456", "3456"}, QLR: {"4", "4"}, PATCH: {"3", "3"}, LRR: {"", "3"},
	} {
		var got [2]string
		for i, from := range (ids{2, 7}) { // at first hand, and through a relay
			for _, id := range (ids{1, 3, 4, 5, 6, 8}) {
				if newRig(t, Repair{}, id, from).response(asked(p), from) == routing.KindReply {
					got[i] += string('0' + rune(id))
				}
			}
		}
		if got != want {
			t.Errorf("%v is answered by %q, want %q", p, got, want)
		}
	}
}

func TestLaterMeansNearerOverAHopByHopBase(t *testing.T) {
	for _, test := range []struct {
		policy     Policy
		self, next routing.ID
		hops       int
		answers    bool
	}{
		{FLRR, 8, 9, 3, true}, {FLRR, 8, 9, 4, false}, {FLRR, 8, 9, 0, false},
		{FLRR, 8, 2, 3, false}, {FLRR, 8, 7, 3, false}, // their routes lead back
		{FLRR, 3, 9, 5, true}, {QLR, 8, 9, 3, false}, {QLR, 8, 9, 2, true}, {PATCH, 8, 9, 1, false}, {PATCH, 3, 9, 3, true},
	} {
		r, q := newRig(t, Repair{}, test.self, 2, 7, 9), asked(test.policy)
		r.Routes, q.Later, q.Hops = []routing.Route{{NextHop: test.next, Hops: test.hops}}, ids{3}, 4
		if got := r.response(q, 7) == routing.KindReply; got != test.answers {
			t.Errorf("not so: %+v", test)
		}
	}
}

func TestWhoRelays(t *testing.T) {
	for name, test := range map[string]struct {
		self, from routing.ID
		neighbours ids
		want       routing.Kind
	}{
		"a neighbour of a later node": {7, 2, ids{2, 5}, routing.KindRequest},
		"a neighbour of none":         {7, 2, ids{2, 8}, 0},
		"an earlier node":             {1, 2, ids{2, 5}, 0},
		"over a one-way link":         {7, 2, ids{5}, 0},
		"at the second hop":           {7, 8, ids{2, 5, 8}, 0},
	} {
		r := newRig(t, Repair{}, test.self, test.neighbours...)
		if first, again := r.response(asked(FLRR), test.from), r.response(asked(FLRR), test.from); first != test.want || again != 0 {
			t.Errorf("%s sends kind %d and then %d, want %d and nothing", name, first, again, test.want)
		}
	}
}

func TestJoinOffersTheBestOfManyRelays(t *testing.T) {
	const relays, best = 3 * maxSplices, 130
	r := newRig(t, Repair{}, 4)
	for id := routing.ID(100); id < 100+relays; id++ {
		q := asked(FLRR)
		r.Up, q.Energy, q.Legs = append(r.Up, id), fractionOf(0.5), []leg{{Stability: fractionOf(1)}}
		if id == best {
			q.Energy = fractionOf(1)
		}
		r.hear(q, id)
	}
	r.Run(defaultWindow)
	if len(r.Sent) == 0 || r.Sent[0].Path[0] != best || only[offer](r).Left != 2 {
		t.Errorf("the offer did not go to %d with two hops left", best)
	}
}

func TestRelayWithdrawsAtADeadEnd(t *testing.T) {
	r := newRig(t, Repair{}, 7, 2, 4)
	r.response(asked(FLRR), 2)
	for _, previous := range (ids{8, 2, 2}) {
		r.agent.Observe(&routing.Event{Kind: routing.PathBroken, Datagram: &routing.Datagram{Previous: previous, Destination: 6}})
	}
	if w := only[withdrawal](r); w.Destination != 6 {
		t.Errorf("got %+v", w)
	}
}

func TestStormOfQuestionsIsNotRepeated(t *testing.T) {
	r, q := newRig(t, Repair{}, 7, 2, 4), asked(FLRR)
	for q.Number = range 10 * responseRate {
		r.hear(q, 2)
	}
	if len(r.Sent) != responseRate || r.Counts["questions_ignored"] != 9*responseRate {
		t.Errorf("%d were passed on, and the counts are %v", len(r.Sent), r.Counts)
	}
}

func TestMalformedMessagesAreRefused(t *testing.T) {
	messages := []routing.Message{
		{Kind: routing.KindRequest, Body: []byte{0xc1}}, {Kind: routing.KindReply}, {Kind: routing.KindError},
		{Kind: routing.KindReply, Body: routing.Encode(&offer{}), Path: ids{7}},
		{Kind: routing.KindReply, Body: routing.Encode(&offer{Legs: []leg{{}}})},
		{Kind: routing.KindReply, Body: routing.Encode(&offer{Legs: []leg{{}, {}}}), Path: ids{7, 4, 7}},
	}
	for _, spoil := range []func(*question){
		func(q *question) { q.Later = nil }, func(q *question) { q.Later = ids{3, 4, 3} }, func(q *question) { q.Later = ids{2, 6} },
		func(q *question) { q.Policy = LRR + 1 }, func(q *question) { q.Destination = 0 }, func(q *question) { q.Earlier = make(ids, 4) },
		func(q *question) { q.WindowMillis = 0 }, func(q *question) { q.WindowMillis = 5001 },
		func(q *question) { q.Legs = []leg{{}} }, func(q *question) { q.Asker = 9 },
	} {
		q := asked(FLRR)
		spoil(&q)
		messages = append(messages, routing.Message{Kind: routing.KindRequest, Body: routing.Encode(&q), From: 2})
	}
	for i, m := range messages {
		if r := newRig(t, Repair{}, 7, 2, 4); r.agent.Receive(m) == nil || len(r.Sent) > 0 {
			t.Errorf("message %d is accepted", i)
		}
	}
}
