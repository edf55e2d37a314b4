package autonomic

import (
	"testing"
	"time"

	"github.com/manet/manet/routing"
)

func TestTable3Quorums(t *testing.T) {
	// Figures 3 to 8 give these for 100 events.
	for rule, want := range []int{50, 25, 12, 6, 3, 1} {
		equal(t, "quorum of 100", quorum(Attitude(rule+1), 100), want)
	}
	equal(t, "the least quorum", quorum(Activator, 3), 1)
}

// Each rule is tried at its threshold among 64 events, and one match short of it.
func TestSection3Rules(t *testing.T) {
	for _, c := range []struct {
		name   string
		events tally
		want   Attitude
	}{
		{"R1 at N/2", tally{erred: 32, failedUs: 32}, Inhibitor},
		{"R1 short", tally{erred: 31, failedUs: 33}, Negligent},
		{"R1 with a quarter served", tally{failedOthers: 48, servedOthers: 16}, Uncooperative},
		{"R2 at N/4", tally{failedUs: 16, servedOthers: 48}, Negligent},
		{"R2 short", tally{failedUs: 15, servedOthers: 49}, Uncooperative},
		{"R2 with some of ours served", tally{failedUs: 16, servedUs: 4, servedOthers: 44}, Uncooperative},
		{"R3 at N/8", tally{failedOthers: 8, servedUs: 56}, Uncooperative},
		{"R3 short", tally{failedOthers: 7, servedUs: 57}, Cooperative},
		{"R4 at N/16", tally{servedUs: 4, reliedOnUs: 60}, Cooperative},
		{"R4 short", tally{servedUs: 3, reliedOnUs: 61}, Unknown},
		{"R5 at N/32", tally{servedOthers: 2, servedUs: 62}, Diligent},
		{"R5 short", tally{servedOthers: 1, servedUs: 63}, Cooperative},
		{"R5 with one failure", tally{servedOthers: 63, erred: 1}, Cooperative},
		{"R6 at N/64", tally{servedOthers: 63, reliedOnUs: 1}, Activator},
		{"R6 short", tally{servedOthers: 64}, Diligent},
		{"too little evidence", tally{failedOthers: minEvidence - 1}, Unknown},
		{"just enough", tally{failedOthers: minEvidence}, Inhibitor},
	} {
		equal(t, c.name, c.events.classify(), c.want)
	}
}

func TestSection3ScriptedNeighboursTakeEachAttitude(t *testing.T) {
	for _, c := range []struct {
		name   string
		script func(b *bench)
		want   Attitude
		score  float64
	}{
		{"is a stranger", func(*bench) {}, Unknown, 1},
		{"answers only with errors", func(b *bench) {
			for range 3 {
				b.hearBase(relay, routing.KindError)
				b.Run(repeatGap)
			}
		}, Inhibitor, 0},
		{"drops everyone's", func(b *bench) { b.audit(relay, self, sawNone); b.audit(relay, upstream, sawNone) }, Inhibitor, 0},
		{"drops only ours", func(b *bench) { b.audit(relay, upstream, sawAll); b.audit(relay, self, sawNone) }, Negligent, 0.5},
		{"drops half", func(b *bench) { b.audit(relay, self, sawHalf) }, Uncooperative, 0.5},
		{"serves us", func(b *bench) { b.audit(relay, self, sawAll) }, Cooperative, 1},
		{"serves everyone", func(b *bench) { b.audit(relay, self, sawAll); b.audit(relay, upstream, sawAll) }, Diligent, 1},
		{"and relies on us", func(b *bench) {
			b.audit(relay, upstream, sawAll)
			b.observe(routing.Received, relay, b.datagram(relay))
		}, Activator, 1},
	} {
		t.Run(c.name, func(t *testing.T) {
			b := newBench(t, RLA{})
			c.script(b)
			o := b.opinion(relay)
			o.Strategy = RLA{}.Name()
			attitude, score, ok := AttitudeOf(routing.Neighbour{Opinions: []routing.Opinion{{Strategy: "other"}, o}})
			if !ok || attitude != c.want || score != c.score {
				t.Errorf("got %v, %v, %v, want %v and %v", attitude, score, ok, c.want, c.score)
			}
		})
	}
}

func TestSection3UnstableNeighbourIsUnknown(t *testing.T) {
	b := newBench(t, RLA{})
	b.a.report(relay, &tally{servedUs: maxDepth}, high)
	for range unstableTurns / 2 {
		b.a.report(relay, &tally{failedUs: maxDepth}, high)
		equal(t, "after failing", b.opinion(relay).Label, "negligent")
		b.a.report(relay, &tally{servedUs: maxDepth}, high)
	}
	equal(t, "after four turns", b.opinion(relay).Label, "unknown")
	b.Run(unstablePeriod + time.Second)
	equal(t, "once steady", b.opinion(relay).Label, "cooperative")
}

func TestAttitudeOfANodeWithoutRLA(t *testing.T) {
	_, _, ok := AttitudeOf(routing.Neighbour{})
	equal(t, "ok", ok, false)
	equal(t, "name", Attitude(9).String(), "attitude 9")
}
