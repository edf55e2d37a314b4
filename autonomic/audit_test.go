package autonomic

import (
	"slices"
	"testing"
	"time"

	"github.com/manet/manet/internal/routekit"
	"github.com/manet/manet/routing"
)

func TestRestBetweenAuditsDoubles(t *testing.T) {
	b := newBench(t, RLA{})
	b.audit(relay, self, sawAll)
	for _, want := range []time.Duration{2, 4, 8, 16, 16} {
		began := b.Now()
		b.audit(relay, self, sawAll)
		equal(t, "rest", (b.Now() - began).Truncate(time.Second), want*time.Second)
	}
	b.audit(relay, self, sawMost)
	began := b.Now()
	b.audit(relay, self, sawAll)
	equal(t, "rest after a loss", (b.Now() - began).Truncate(time.Second), 0)
}

func TestSilenceBlamesNobodyAndTurnsToTheDestination(t *testing.T) {
	b := newBench(t, RLA{})
	var q question
	for _, want := range []ID{relay, relay, far} {
		var to ID
		q, to = b.provoke(relay, self)
		equal(t, "asked", to, want)
	}
	equal(t, "opinion", b.opinion(relay), routing.Opinion{Label: "unknown", Score: 1})
	hear(b, kindAnswer, answer{q.Number, far, sawNone, 0}, far, spare)
	equal(t, "avoided", b.opinion(relay).Avoid, true)
	equal(t, "warnings, with no proof of who was at fault", b.Counts["warnings"], 0)
}

func TestOnlyTheAnswerToTheQuestionCounts(t *testing.T) {
	b := newBench(t, RLA{})
	q, _ := b.provoke(relay, self)
	hear(b, kindAnswer, answer{q.Number + 1, far, sawNone, 0}, witness, relay)
	hear(b, kindAnswer, answer{q.Number, witness, sawNone, 0}, witness, relay)
	hear(b, kindAnswer, answer{q.Number, far, sawNone, 0}, witness, spare)
	for range 2 {
		hear(b, kindAnswer, answer{q.Number, far, 0b11, 0b11111000}, witness, relay)
	}
	equal(t, "events", b.a.profile(relay).tally, tally{servedUs: 2, failedUs: 1})
}

// Otherwise a fast flow's datagrams would always be excused as just arrived.
func TestQuestionComesLaterOnceAllWasExcused(t *testing.T) {
	b := newBench(t, RLA{})
	q, _ := b.provoke(relay, self)
	hear(b, kindAnswer, answer{q.Number, far, sawNone, sawAll}, witness, relay)
	b.Run(firstPause)
	began := b.Now()
	b.provoke(relay, self)
	if waited := b.Now() - began; waited <= heldWithin {
		t.Errorf("asked after %v", waited)
	}
}

func TestRelayExcusesOnlyWhatItDidNotLose(t *testing.T) {
	b := newBench(t, RLA{})
	arrive := func(d *routing.Datagram) { b.observe(routing.Received, upstream, d) }
	steer := func(d *routing.Datagram) { arrive(d); b.a.Steer(d) }
	pass := func(d *routing.Datagram, next ID) { steer(d); b.observe(routing.Acknowledged, next, d) }
	q, want := question{Destination: far}, sampleSet(0)
	for i, c := range []struct {
		fate    func(d *routing.Datagram)
		excused bool
	}{
		{func(*routing.Datagram) {}, true}, // it never came
		{arrive, false},
		{steer, false}, // and not seen again
		{func(d *routing.Datagram) { steer(d); b.a.NoRoute(d) }, true},
		{func(d *routing.Datagram) { steer(d); b.observe(routing.Forwarded, far, d) }, true},
		{func(d *routing.Datagram) { pass(d, spare) }, true},
		{func(d *routing.Datagram) { pass(d, relay) }, false},
		{func(d *routing.Datagram) { b.Run(heldWithin); steer(d) }, true},
	} {
		d := b.datagram(upstream)
		c.fate(d)
		if q.Fingerprints = append(q.Fingerprints, fingerprintOf(d)); c.excused {
			want |= 1 << i
		}
	}
	hear(b, kindQuestion, q, upstream)
	if referrals, to := take[referral](b, kindReferral); len(to) != 1 || to[0] != relay || referrals[0].Excused != want {
		t.Errorf("referred %+v to %v, want %08b excused", referrals, to, want)
	}
}

func TestWitnessSaysWhatItSawUnlessItsLogOverflowed(t *testing.T) {
	b := newBench(t, RLA{})
	seen, missing := b.datagram(upstream), b.datagram(upstream)
	b.observe(routing.Received, relay, seen)
	r := referral{Question: question{7, far, []fingerprint{fingerprintOf(missing), fingerprintOf(seen)}}, Asker: witness}
	hear(b, kindReferral, r, relay)
	for range maxLogged {
		b.observe(routing.Received, relay, b.datagram(upstream))
	}
	hear(b, kindReferral, r, relay)
	got, to := take[answer](b, kindAnswer)
	if !slices.Equal(got, []answer{{7, far, 0b10, 0}, {7, far, 0, sawAll}}) || to[0] != witness {
		t.Errorf("told %v: %+v", to, got)
	}
	equal(t, "ledger_evicted", b.Counts["ledger_evicted"], 1)
}

func TestCrowdedChannelPutsOffRoutineAuditsOnly(t *testing.T) {
	b := newBench(t, RLA{})
	b.States = map[ID]routing.Neighbour{spare: {RoundTrip: 200 * time.Millisecond}, relay: {RoundTrip: 250 * time.Millisecond}}
	wait := func(next ID, seen sampleSet) time.Duration {
		began := b.Now()
		b.audit(next, self, seen)
		return b.Now() - began
	}
	if d := wait(spare, sawAll); d > time.Second {
		t.Errorf("a link that is merely slow waited %v", d)
	}
	if d := wait(relay, sawMost); d < congestedGap {
		t.Errorf("a crowded link waited %v", d)
	}
	if d := wait(relay, sawAll); d > time.Second {
		t.Errorf("a relay under suspicion waited %v", d)
	}
}

func warningOf(number routing.Seq, about ID, ttl uint8) warning {
	return warning{Flood: routekit.Flood{Origin: witness, Number: number}, TTL: ttl, Relay: about, Failed: maxWarningWeight}
}

func TestSection45WarningsSpread(t *testing.T) {
	for hops, want := range map[int]int{3: 1, -1: 0} {
		b := newBench(t, RLA{WarningHops: hops})
		b.audit(relay, self, sawHalf)
		b.audit(relay, self, sawHalf)
		own, _ := take[warning](b, kindWarning)
		if len(own) != want || want > 0 && (own[0].TTL != 3 || own[0].Relay != relay || own[0].Served != 4 || own[0].Failed != 4) {
			t.Errorf("WarningHops %d: warned %+v", hops, own)
		}
		hear(b, kindWarning, warningOf(1, spare, 2), upstream)
		hear(b, kindWarning, warningOf(1, spare, 2), relay)
		hear(b, kindWarning, warningOf(2, self, 1), upstream)
		copies, _ := take[warning](b, kindWarning)
		equal(t, "copies", len(copies), want)
		equal(t, "heeded", b.opinion(spare).Avoid, want > 0)
		equal(t, "avoids itself", b.a.avoids(self), false)
	}
}

func TestStormOfWarningsIsNotRepeated(t *testing.T) {
	b := newBench(t, RLA{})
	for n := range routing.Seq(1000) {
		hear(b, kindWarning, warningOf(n, 100+ID(n), 8), upstream)
	}
	equal(t, "repeated and limited", [2]int{len(b.Sent), int(b.Counts["floods_limited"])}, [2]int{100, 900})
}

func TestBadMessagesAreRefused(t *testing.T) {
	b := newBench(t, RLA{})
	for i, m := range []routing.Message{
		{Kind: kindQuestion, Body: []byte("text")},
		{Kind: kindQuestion, Body: routing.Encode(&question{Destination: far, Fingerprints: make([]fingerprint, maxSample+1)})},
		{Kind: kindReferral, Body: routing.Encode(&referral{Question: question{Destination: far, Fingerprints: []fingerprint{1}}})},
		{Kind: kindAnswer, Body: routing.Encode(&answer{})},
		{Kind: kindWarning, Body: routing.Encode(&warning{routekit.Flood{Origin: far}, 1, relay, 255, 255})},
		{Kind: routing.KindRequest, Body: routing.Encode(&request{TTL: 1, Destination: far})},
		{Kind: routing.KindRequest, Body: routing.Encode(&request{TTL: 255, Destination: far, Path: []ID{relay}})},
		{Kind: routing.KindReply, Body: routing.Encode(&offer{Destination: far, Onward: []ID{0}})},
		{Kind: routing.KindError, Body: routing.Encode(&deadEnd{})},
	} {
		if b.a.Receive(m) == nil {
			t.Errorf("message %d was accepted", i)
		}
	}
	equal(t, "error for an unknown kind", b.a.Receive(routing.Message{Kind: 99}), nil)
}
