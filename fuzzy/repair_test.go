package fuzzy

import (
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/manet/manet/internal/test/fakehost"
	"github.com/manet/manet/routing"
)

// Node 2 has lost node 3. Nodes 7 and 8 may relay.
func broken() ids { return ids{1, 2, 3, 4, 5} }

func TestBadSettingsAreNamed(t *testing.T) {
	for r, want := range map[Repair]string{
		{Policy: LRR + 1}: "Policy(4)", {Window: -1}: "Window", {Window: time.Microsecond}: "Window", {Window: time.Minute}: "Window",
		{Lifetime: time.Millisecond}: "Lifetime", {Lifetime: 2 * time.Hour}: "Lifetime",
	} {
		if _, err := r.NewAgent(newHost(1)); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%+v: got %v, want an error naming %s", r, err, want)
		}
	}
}

func TestOnlyFLRRWaitsForABetterOffer(t *testing.T) {
	for p, want := range map[Policy]routing.ID{FLRR: 8, QLR: 7, PATCH: 7, LRR: 7} {
		r := newRig(t, Repair{Policy: p}, 2, 1, 7, 8)
		q := r.ask(r.stranded(broken()...))
		r.offer(q, 0.3, 7, 4)
		r.Run(defaultWindow - 1)
		if waits := len(r.Woken) == 0; waits != (p == FLRR) {
			t.Errorf("%v: waiting is %v", p, waits)
		}
		r.offer(q, 0.9, 8, 4)
		r.Run(1)
		r.steers(r.stranded(broken()...), want, 4, 5)
	}
}

func TestUnansweredBreakGoesToTheBase(t *testing.T) {
	r := newRig(t, Repair{}, 2, 1)
	r.ask(r.stranded(broken()...))
	r.Run(timeoutWindows*defaultWindow - 1)
	if !r.agent.Repair(r.stranded(broken()...)) || r.agent.Steer(&routing.Datagram{Here: 2, Destination: 5}) != routing.Hold {
		t.Error("later datagrams do not wait")
	}
	if r.Run(1); !slices.Equal(r.Woken, ids{5}) {
		t.Errorf("woken: %v", r.Woken)
	}
	r.leaves(r.stranded(broken()...), "unanswered")
	r.Run(holdDown)
	r.ask(r.stranded(broken()...))
}

func TestUnfitOffersAreIgnored(t *testing.T) {
	r := newRig(t, Repair{}, 2, 1, 7, 8)
	r.Avoid = ids{8}
	q := r.ask(r.stranded(broken()...))
	r.offer(q, 1, 7, 6) // not on the path
	r.offer(q, 1, 6, 4) // not a neighbour
	r.offer(q, 1, 8, 4) // distrusted by another strategy
	q.Number++
	r.offer(q, 1, 7, 4)
	r.Run(timeoutWindows * defaultWindow)
	r.leaves(r.stranded(broken()...), "unanswered")
}

func TestSpliceServesOtherPathsOnlyWhileInUse(t *testing.T) {
	r := newRig(t, Repair{}, 2, 1, 7, 8)
	r.repair(broken(), 7, 4)
	r.steers(r.stranded(1, 2, 6, 4, 9, 5), 7, 4, 9, 5)
	r.steers(r.stranded(1, 2, 6, 5), 7, 4, 5)
	r.steers(r.stranded(1, 2, 8, 5), 8, 5) // not broken
	r.steers(r.stranded(7, 2, 3, 5), 3, 5) // it has been at the relay
	r.Run(activeLife)
	r.steers(r.stranded(1, 2, 6, 5), 6, 5)
	r.steers(r.stranded(broken()...), 7, 4, 5)
}

func TestBrokenSpliceIsRepairedInItsTurn(t *testing.T) {
	r := newRig(t, Repair{}, 2, 1, 7, 8)
	r.repair(broken(), 7, 4)
	r.Cut(r.agent, 7)
	q := r.ask(r.stranded(1, 2, 7, 4, 5))
	if !slices.Equal(q.Later, ids{7, 4, 5}) {
		t.Fatalf("it asks for %v", q.Later)
	}
	r.offer(q, 1, 8, 7)
	r.Run(defaultWindow)
	r.steers(r.stranded(broken()...), 8, 7, 4, 5)
}

func TestBaseIsToldAfterLifetime(t *testing.T) {
	r := newRig(t, Repair{Lifetime: 2 * time.Second}, 2, 1, 7, 8)
	r.repair(broken(), 7, 4)
	r.Run(time.Second)
	r.Cut(r.agent, 7)
	r.repair(broken(), 8, 4) // which does not extend it
	r.steers(r.stranded(broken()...), 8, 4, 5)
	r.Run(time.Second)
	r.steers(r.stranded(broken()...), 3, 4, 5)
	r.leaves(r.stranded(broken()...), "expired")
}

func TestOnlyItsOwnNodesWithdrawASplice(t *testing.T) {
	r := newRig(t, Repair{}, 2, 1, 7)
	r.repair(broken(), 7, 4)
	word := routing.Message{Kind: routing.KindError, Body: routing.Encode(&withdrawal{5}), From: 7, Origin: 6}
	fakehost.Deliver(r.t, r.agent, word)
	r.steers(r.stranded(broken()...), 7, 4, 5)
	word.Origin = 4
	fakehost.Deliver(r.t, r.agent, word)
	r.leaves(r.stranded(broken()...), "withdrawn")
}

func TestSpliceEndsWhenASourceRoutedBaseForgetsIt(t *testing.T) {
	r := newRig(t, Repair{}, 2, 1, 7)
	r.BaseTraits.SourceRouted, r.Routes = true, []routing.Route{{NextHop: 7}}
	r.repair(broken(), 7, 4)
	failure := routing.Event{Kind: routing.ControlReceived, Neighbour: 7, Message: routing.KindError}
	r.agent.Observe(&failure) // of some other path
	r.steers(r.stranded(broken()...), 7, 4, 5)
	r.Routes = nil
	r.agent.Observe(&failure)
	r.leaves(r.stranded(broken()...), "withdrawn")
}

func unpinned() *routing.Datagram { return &routing.Datagram{Here: 2, Destination: 5, Previous: 1} }

// detour has node 2 lose its next hop between two datagrams, and splice in 7 and 4.
func detour(t *testing.T) *rig {
	r := newRig(t, Repair{}, 2, 1, 3, 7, 8)
	r.agent.Rank(unpinned(), []routing.Route{{NextHop: 3, Hops: 3}})
	r.agent.Observe(&routing.Event{Kind: routing.Forwarded, Neighbour: 3, Destination: 5, Datagram: unpinned()})
	r.Cut(r.agent, 3)
	v := r.agent.NoRoute(unpinned())
	q := only[question](r)
	if v != routing.Hold || q.Hops != 3 || !slices.Equal(q.Later, ids{3}) || !slices.Equal(q.Earlier, ids{1}) {
		t.Fatalf("verdict %d after %+v", v, q)
	}
	r.offer(q, 1, 7, 4)
	r.Run(defaultWindow)
	return r
}

func TestDetourGivesWayToASettledRoute(t *testing.T) {
	r := detour(t)
	r.Routes = []routing.Route{{NextHop: 8}}
	r.steers(unpinned(), 7, 4)
	r.Run(settling + 1)
	r.steers(unpinned())
}

func TestDetourThatLoopsIsGivenUp(t *testing.T) {
	r, dg := detour(t), unpinned()
	dg.Revisit = true
	r.steers(dg)
	r.leaves(dg, "loops")
}

func TestLinkSensedByAPlainBaseRenewsADetour(t *testing.T) {
	r := detour(t)
	r.agent.Observe(&routing.Event{Kind: routing.LinkSensed, Neighbour: 7})
	if v := r.agent.Steer(unpinned()); v != routing.Hold || only[question](r).Hops != 3 {
		t.Errorf("verdict %d", v)
	}
}

func TestSecondNextHopNeedsNoRepair(t *testing.T) {
	r, dg := newRig(t, Repair{}, 2, 8), unpinned()
	r.Routes, dg.Failed = []routing.Route{{NextHop: 3}, {NextHop: 8}}, 3
	if r.agent.Repair(dg) || len(r.Take()) > 0 {
		t.Error("it is repaired all the same")
	}
}

func TestQuestionsAndMendsAreBounded(t *testing.T) {
	r := newRig(t, Repair{Lifetime: time.Hour}, 2, 7)
	for dst := range routing.ID(2*questionRate + 1) {
		r.agent.Repair(r.stranded(2, 3, 100+dst))
	}
	if asked := len(r.Take()); asked != 2*questionRate || r.Counts["refused"] != 1 {
		t.Errorf("%d questions at once, and the counts are %v", asked, r.Counts)
	}
	clear(r.Counts)
	for dst := range routing.ID(maxDestinations) {
		r.Run(time.Second)
		r.repair(ids{2, 3, 1000 + dst}, 7, 3)
	}
	r.leaves(r.stranded(2, 3, 99), "refused")
	r.steers(r.stranded(2, 3, 1000), 7, 3, 1000)
}
