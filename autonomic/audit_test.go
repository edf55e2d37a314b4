package autonomic

import (
	"slices"
	"testing"
	"time"

	"github.com/manet/manet/internal/routekit"
	"github.com/manet/manet/routing"
)

func TestAttitudeSetsTheRestBetweenAudits(t *testing.T) {
	for _, c := range []struct {
		attitude Attitude
		source   ID
		seen     sampleSet
		relies   bool
		rest     time.Duration
	}{
		{Uncooperative, self, sawMost, false, 0},
		{Cooperative, self, sawAll, false, 8 * time.Second},
		{Diligent, upstream, sawAll, false, 16 * time.Second},
		{Activator, upstream, sawAll, true, 24 * time.Second},
	} {
		b := newBench(t, RLA{})
		if c.relies {
			b.observe(routing.Received, relay, b.datagram(relay))
		}
		for range 3 {
			b.audit(relay, c.source, c.seen)
		}
		equal(t, "attitude", b.opinion(relay).Label, c.attitude.String())
		began := b.Now()
		b.provoke(relay, c.source)
		equal(t, "rest when "+c.attitude.String(), (b.Now() - began).Truncate(time.Second), c.rest)
	}
}

func TestLittleEvidenceEarnsAShortRest(t *testing.T) {
	b := newBench(t, RLA{})
	q, _ := b.provoke(relay, upstream)
	hear(b, kindAnswer, answer{q.Number, far, 0b111, 0b11111000, 0}, witness, relay)
	began := b.Now()
	b.provoke(relay, upstream)
	equal(t, "rest", (b.Now() - began).Truncate(time.Second), 3*restPerEvent)
}

func TestRelaySeenServingOthersIsSparedUntilAccused(t *testing.T) {
	b := newBench(t, RLA{})
	for range minEvidence {
		b.observe(routing.Overheard, relay, b.datagram(witness))
		b.hearBase(spare, routing.KindReply) // which a relay that loses everything sends too
		b.Run(repeatGap)
	}
	equal(t, "resting", [2]bool{b.a.resting(relay), b.a.resting(spare)}, [2]bool{true, false})
	hear(b, kindWarning, warning{routekit.Flood{Origin: witness}, 1, relay, 0, 1}, upstream)
	equal(t, "resting after a warning", b.a.resting(relay), false)
}

// ignore lets an audit of a neighbour go unanswered, and returns those who were asked.
func (b *bench) ignore(next ID) []ID {
	b.t.Helper()
	_, first := b.provoke(next, self)
	b.Run(nearTries*answerWait + 2*farAnswerWait)
	_, later := take[question](b, kindQuestion)
	return append([]ID{first}, later...)
}

func TestSilenceTurnsToTheDestination(t *testing.T) {
	b := newBench(t, RLA{})
	q, _ := b.provoke(relay, self)
	b.Run(nearTries * answerWait)
	if again, to := take[question](b, kindQuestion); !slices.Equal(to, []ID{relay, far}) || q.Again || !again[0].Again {
		t.Errorf("asked %v: %+v", to, again)
	}
	hear(b, kindAnswer, answer{q.Number, far, sawNone, 0, 0}, far, spare)
	equal(t, "avoided", b.opinion(relay).Avoid, true)
	equal(t, "warnings, with no proof of who was at fault", b.Counts["warnings"], 0)
	_, to := b.provoke(relay, self)
	equal(t, "asked first the next time", to, far)
}

func TestSilenceIsBlamedOnlyIfNothingElseExplainsIt(t *testing.T) {
	for name, c := range map[string]struct {
		prepare func(*bench)
		blamed  bool
	}{
		"a sound link":   {func(*bench) {}, true},
		"a suspect link": {func(b *bench) { b.States = map[ID]routing.Neighbour{relay: {Cost: 1, Price: 1, Suspect: true}} }, false},
		"a poor link":    {func(b *bench) { b.States = map[ID]routing.Neighbour{relay: {Cost: 1, Price: soundPrice + 1}} }, false},
		"a plain node":   {func(b *bench) { b.IsPlain = true }, false},
	} {
		b := newBench(t, RLA{})
		c.prepare(b)
		b.ignore(relay)
		equal(t, name, b.opinion(relay).Avoid, c.blamed)
		equal(t, "warnings", b.Counts["warnings"], 0)
	}
}

func TestRelayThatReferredIsNotBlamedForItsWitness(t *testing.T) {
	b := newBench(t, RLA{})
	q, _ := b.provoke(relay, self)
	b.Run(answerWait)
	hear(b, kindReferred, referred{q.Number}, relay)
	b.Run(3 * farAnswerWait)
	equal(t, "unanswered", b.Counts["audits_unanswered"], nearTries+1)
	equal(t, "avoided", b.opinion(relay).Avoid, false)
}

func TestSecondSilentRelayClearsTheFirst(t *testing.T) {
	b := newBench(t, RLA{})
	if asked := b.ignore(relay); !slices.Equal(asked, []ID{relay, relay, far}) || !b.opinion(relay).Avoid {
		t.Fatalf("asked %v, and thinks %+v", asked, b.opinion(relay))
	}
	b.ignore(spare)
	b.ignore(relay)
	equal(t, "avoided", b.a.avoided, 0)
}

func TestAnswerComesBackInTheRelaysOwnMessage(t *testing.T) {
	b := newBench(t, RLA{})
	hear(b, kindReferral, referral{Question: question{7, far, []fingerprint{1}, false}, Asker: witness, Back: true}, relay)
	if got, to := take[answer](b, kindTestimony); len(got) != 1 || to[0] != relay || got[0].Other != witness {
		t.Errorf("as the witness, told %v: %+v", to, got)
	}
	hear(b, kindTestimony, answer{7, far, 1, 0, upstream}, spare)
	hear(b, kindTestimony, answer{8, far, 1, 0, witness}, spare) // no neighbour
	if got, to := take[answer](b, kindAnswer); !slices.Equal(got, []answer{{7, far, 1, 0, spare}}) || to[0] != upstream {
		t.Errorf("as the relay, told %v: %+v", to, got)
	}
}

func TestSurchargeFollowsTheScoreOfAnAvoidedRelay(t *testing.T) {
	for seen, want := range map[sampleSet]float64{sawMost: 0, sawHalf: lossSurcharge / 2, sawNone: lossSurcharge} {
		b := newBench(t, RLA{})
		b.audit(relay, self, seen)
		equal(t, "surcharges", [2]float64{b.a.Surcharge(relay), b.a.Surcharge(spare)}, [2]float64{want, 0})
	}
}

func TestOnlyTheAnswerToTheQuestionCounts(t *testing.T) {
	b := newBench(t, RLA{})
	q, _ := b.provoke(relay, self)
	hear(b, kindAnswer, answer{q.Number + 1, far, sawNone, 0, 0}, witness, relay)
	hear(b, kindAnswer, answer{q.Number, witness, sawNone, 0, 0}, witness, relay)
	hear(b, kindAnswer, answer{q.Number, far, sawNone, 0, 0}, witness, spare)
	for range 2 {
		hear(b, kindAnswer, answer{q.Number, far, 0b11, 0b11111000, 0}, witness, relay)
	}
	equal(t, "events", b.a.profile(relay).tally, tally{servedUs: 2, failedUs: 1})
}

// Otherwise a fast flow's datagrams would always be excused as just arrived.
func TestQuestionComesLaterOnceAllWasExcused(t *testing.T) {
	b := newBench(t, RLA{})
	q, _ := b.provoke(relay, self)
	hear(b, kindAnswer, answer{q.Number, far, sawNone, sawAll, 0}, witness, relay)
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
	r := referral{Question: question{7, far, []fingerprint{fingerprintOf(missing), fingerprintOf(seen)}, false}, Asker: witness}
	hear(b, kindReferral, r, relay)
	for range maxLogged {
		b.observe(routing.Received, relay, b.datagram(upstream))
	}
	hear(b, kindReferral, r, relay)
	got, to := take[answer](b, kindAnswer)
	if !slices.Equal(got, []answer{{7, far, 0b10, 0, 0}, {7, far, 0, sawAll, 0}}) || to[0] != witness {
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
