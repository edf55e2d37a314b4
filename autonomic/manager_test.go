package autonomic

import (
	"testing"
	"time"

	"github.com/manet/manet/routing"
)

func TestSection42SensorTurnsTrafficIntoEvents(t *testing.T) {
	for _, c := range []struct {
		name  string
		sense func(b *bench)
		want  tally
	}{
		{"a reply", func(b *bench) { b.hearBase(relay, routing.KindReply) }, tally{servedUs: 1}},
		{"an error", func(b *bench) { b.hearBase(relay, routing.KindError) }, tally{erred: 1}},
		{"a hello", func(b *bench) { b.hearBase(relay, routing.KindHello) }, tally{}},
		{"a relayed datagram", func(b *bench) { b.observe(routing.Received, relay, b.datagram(witness)) }, tally{servedOthers: 1, reliedOnUs: 1}},
		{"ours overheard", func(b *bench) { b.observe(routing.Overheard, relay, b.datagram(self)) }, tally{servedUs: 1}},
		{"another's overheard", func(b *bench) { b.observe(routing.Overheard, relay, b.datagram(witness)) }, tally{servedOthers: 1}},
		{"its own overheard", func(b *bench) { b.observe(routing.Overheard, relay, b.datagram(relay)) }, tally{}},
		{"an acknowledgement", func(b *bench) { b.observe(routing.Acknowledged, relay, b.datagram(self)) }, tally{}},
		{"a control message", func(b *bench) { b.observe(routing.Received, relay, &routing.Datagram{Control: true}) }, tally{}},
	} {
		b := newBench(t, RLA{})
		c.sense(b)
		c.sense(b) // a repeat, which the monitor ignores
		equal(t, c.name, b.a.profile(relay).tally, c.want)
	}
}

func TestSection42OnlyALinkInUseFlaps(t *testing.T) {
	for _, c := range []struct {
		used   bool
		outage time.Duration
		flaps  bool
	}{{true, 4 * time.Second, true}, {false, 4 * time.Second, false}, {true, 0, false}, {true, time.Minute, false}} {
		b := newBench(t, RLA{})
		if c.used {
			b.observe(routing.Forwarded, relay, b.datagram(self))
		}
		b.Cut(b.a, relay)
		b.Run(c.outage)
		b.Link(b.a, relay)
		if b.opinion(relay).Avoid != c.flaps {
			t.Errorf("%+v: %+v", c, b.opinion(relay))
		}
		// The base survives a flap, so it is not worth a flood.
		equal(t, "verdict", b.a.Steer(b.datagram(self)), routing.Proceed)
		equal(t, "searches", b.Counts["searches"], 0)
	}
}

func TestSection43MonitorPriorities(t *testing.T) {
	b := newBench(t, RLA{})
	b.audit(relay, self, sawHalf)
	b.a.report(relay, &tally{servedOthers: maxDepth}, medium)
	equal(t, "avoided after medium good news", b.opinion(relay).Avoid, true)
	b.a.report(relay, &tally{servedUs: 1}, high)
	equal(t, "avoided after high good news", b.opinion(relay).Avoid, false)

	for id := range ID(maxKnown) {
		b.a.report(100+id, &tally{saidToServe: 1}, low)
	}
	equal(t, "low events ignored by a full base", b.Counts["events_ignored"], 1)
	equal(t, "evicted by low events", b.Counts["nodes_evicted"], 0)
	b.a.report(spare, &tally{servedOthers: 1}, medium)
	equal(t, "evicted by a medium event", b.Counts["nodes_evicted"], 1)
}

func TestEquation4SizesTheKnowledgeBase(t *testing.T) {
	equal(t, "variance", variance([]float64{2, 4, 4, 4, 5, 5, 7, 9}), 4)
	k, now := newKnowledge(), time.Duration(0)
	window := func(even, odd int) int {
		for i := range rateSamples {
			k.arrivals, now = []int{even, odd}[i%2], now+time.Second
			k.resize(now)
		}
		return k.depth
	}
	equal(t, "a steady rate", window(5, 5), 32)
	equal(t, "a rise of the indicator", window(0, 20), 64)
	equal(t, "a further rise", window(0, 200), maxDepth)
	equal(t, "a slight fall", window(0, 190), 64)
	equal(t, "a fall to 0.64", window(0, 160), 41)
	equal(t, "a fall to nothing", window(5, 5), 21)
}

func TestSection43OldEventsAreForgotten(t *testing.T) {
	b := newBench(t, RLA{})
	b.audit(relay, self, sawAll)
	b.Run(eventLife - time.Second)
	equal(t, "before", b.opinion(relay).Label, "cooperative")
	b.Run(3 * time.Second)
	equal(t, "after", b.opinion(relay).Label, "unknown")
	equal(t, "nodes known", b.a.knowledge.nodes.Len(), 0)
}

func TestEquation5Threshold(t *testing.T) {
	b := newBench(t, RLA{})
	judged := b.a.report(relay, &tally{failedUs: 8}, high)
	equal(t, "with no other node", b.a.knowledge.threshold(judged), 1)
	b.a.report(spare, &tally{servedUs: 7, erred: 5, saidToFail: 8}, high)
	equal(t, "NRE/(NRE+RFE)", b.a.knowledge.threshold(judged), (priorGood+7.0)/(priorGood+7+5))
}

func TestSection43Planner(t *testing.T) {
	for _, c := range []struct {
		name      string
		events    tally
		threshold float64
		want      status
	}{
		{"PS near 0", tally{servedUs: 3, failedUs: 17}, 1, deleted},
		{"just above", tally{servedUs: 4, failedUs: 16}, 1, suspended},
		{"below the margin", tally{servedUs: 14, failedUs: 6}, 1, suspended},
		{"at the margin", tally{servedUs: 15, failedUs: 5}, 1, inUse},
		{"no worse than the rest", tally{servedUs: 10, failedUs: 10}, 0.6, inUse},
		{"too few failures", tally{failedUs: minEvidence - 1}, 1, inUse},
	} {
		equal(t, c.name, verdict(&c.events, c.threshold, 0.25), c.want)
	}
}

func TestMarginDecidesWhoIsAvoided(t *testing.T) {
	for margin, want := range map[float64]bool{0: false, 0.05: true} {
		b := newBench(t, RLA{Margin: margin})
		for range 3 {
			b.audit(relay, self, sawMost)
		}
		equal(t, "avoided for losing one in eight", b.opinion(relay).Avoid, want)
	}
}

func TestSection5UpdatesThatAddNothingAreWithheld(t *testing.T) {
	b := newBench(t, RLA{})
	pattern := func(u routing.Update) (s string) {
		for range 6 {
			s += map[bool]string{true: "-", false: "s"}[b.a.Withhold(u)]
		}
		return s
	}
	b.Run(calm)
	equal(t, "unchanged", pattern(routing.Update{Role: routing.Topology}), "ss-ss-")
	equal(t, "changed", pattern(routing.Update{Role: routing.Topology, Changed: true}), "ssssss")
	equal(t, "hellos", pattern(routing.Update{Role: routing.Sensing}), "ssssss")
	b.Cut(b.a, spare)
	equal(t, "after a break", pattern(routing.Update{Role: routing.Topology}), "ssssss")
}
