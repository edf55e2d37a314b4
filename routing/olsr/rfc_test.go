package olsr

import (
	"maps"
	"slices"
	"testing"
	"time"

	"github.com/manet/manet/routing"
)

// The tests are named after the sections of RFC 3626.

func TestSection3_4OnlyARelayForwardsAndOnlyOnce(t *testing.T) {
	b := newBench(t, false, 2, 3)
	b.hello(2, 0, links{1: relay})
	b.hello(3, 0, sym(1))
	last := b.tc(9, 0, 8)
	last.TTL = 1
	b.relay(2, last)
	b.relay(3, b.tc(9, 0, 8))
	b.relay(4, b.tc(9, 0, 8))
	b.Run(maxJitter)
	if got := b.sentTCs(9); len(got) != 0 {
		t.Fatalf("forwarded a TC that was spent, or came from no selector: %v", got)
	}
	m := b.tc(9, 0, 8)
	b.relay(2, m)
	b.relay(2, m)
	b.Run(maxJitter)
	if got := b.sentTCs(9); len(got) != 1 || got[0].TTL != maxTTL-1 {
		t.Fatalf("forwarded %+v, want one copy with a lower TTL", got)
	}
}

func TestSection4_4AnOriginsLinksLapseTogether(t *testing.T) {
	b := newBench(t, false, 2)
	wait := func(d time.Duration) {
		for end := b.Now() + d; b.Now() < end; b.Run(time.Second) {
			b.hello(2, 0, sym(1, 3))
		}
	}
	b.relay(2, b.tc(3, 0, 4, 9))
	wait(10 * time.Second)
	low := b.tc(3, 1, 5) // the part that covers node 9 is lost
	low.Links.Last = 5
	b.relay(2, low)
	wait(10 * time.Second)
	b.wantRoutes(4, 0)
	b.wantRoutes(9, 3, 2)
	wait(6 * time.Second)
	b.wantRoutes(5, 0)
	b.wantRoutes(9, 0)
}

func TestSection7LinkSensing(t *testing.T) {
	b := newBench(t, true)
	b.hello(2, 0, links{})
	b.wantRoutes(2, 0)
	if got := b.nextHello(); got[2] != heard {
		t.Fatalf("a one-way link is listed as %v", got)
	}
	b.hello(2, 0, links{1: heard})
	b.wantRoutes(2, 1, 2)
	b.Run(5900 * time.Millisecond)
	b.wantRoutes(2, 1, 2)
	b.Run(200 * time.Millisecond)
	b.wantRoutes(2, 0)
	if got := b.nextHello(); !maps.Equal(got, links{2: lost}) {
		t.Fatalf("a silent link is listed as %v", got)
	}
	b.Run(6 * time.Second)
	if got := b.nextHello(); len(got) != 0 {
		t.Fatalf("a link long lost is listed as %v", got)
	}
	b.hello(2, 0, sym(1))
	b.hello(2, 0, links{1: lost})
	b.wantRoutes(2, 0)
	if n := b.events(routing.LinkSensed); n != 4 {
		t.Fatalf("%d LinkSensed events for two gains and two losses", n)
	}
}

func TestSection8_2TwoHopNeighboursAreSymmetric(t *testing.T) {
	b := newBench(t, true)
	b.hello(2, 0, links{1: symmetric, 3: symmetric, 4: heard, 5: relay})
	b.wantRoutes(3, 2, 2)
	b.wantRoutes(4, 0)
	b.wantRoutes(5, 2, 2)
	b.wantRoutes(1, 0)
	b.hello(2, 0, links{1: symmetric, 3: lost, 5: relay})
	b.wantRoutes(3, 0)
}

func TestSection8_3_1RelaySelection(t *testing.T) {
	type neighbour struct {
		will  Willingness
		reach []id
	}
	for name, c := range map[string]struct {
		neighbours []neighbour // from ID 2 on
		want       []id
	}{
		"always, though idle":     {[]neighbour{{WillAlways, nil}, {0, []id{10}}}, []id{2, 3}},
		"never, though alone":     {[]neighbour{{WillNever, []id{10, 11}}, {0, []id{10}}}, []id{3}},
		"no relay to a neighbour": {[]neighbour{{0, []id{3}}, {0, []id{2}}}, nil},
		"willingness first":       {[]neighbour{{0, []id{10, 11}}, {WillHigh, []id{10}}, {WillHigh, []id{11}}}, []id{3, 4}},
		"then reach":              {[]neighbour{{0, []id{10}}, {0, []id{11}}, {0, []id{10, 11}}}, []id{4}},
		"then degree":             {[]neighbour{{0, []id{10, 11}}, {0, []id{12}}, {0, []id{11, 12}}}, []id{2, 4}},
		"no spare relay":          {[]neighbour{{WillHigh, []id{10}}, {0, []id{10, 11}}, {WillLow, []id{11}}}, []id{3}},
	} {
		b := newBench(t, true)
		for i, n := range c.neighbours {
			b.hello(id(i+2), n.will, sym(append(n.reach, 1)...))
		}
		if got := b.relays(); !slices.Equal(got, c.want) {
			t.Errorf("%s: the relays are %v, want %v", name, got, c.want)
		}
	}
}

func TestSection9_3EmptyTCsEndAfterTheValidity(t *testing.T) {
	b := newBench(t, true)
	keep := func(s status, d time.Duration) []tc {
		for end := b.Now() + d; b.Now() < end; b.Run(time.Second) {
			b.hello(2, 0, links{1: s})
		}
		return b.sentTCs(1)
	}
	if got := keep(symmetric, 6*time.Second); len(got) != 0 {
		t.Fatalf("a node that is no relay sent %v", got)
	}
	full := keep(relay, 10*time.Second)
	if len(full) != 2 || full[0].ANSN != full[1].ANSN || !maps.Equal(linksOf(t, full[0].Links), sym(2)) {
		t.Fatalf("a relay sent %+v", full)
	}
	empty := keep(symmetric, time.Minute)
	if len(empty) != 2 || len(empty[0].Links.Packed) != 0 || !empty[0].ANSN.After(full[0].ANSN) {
		t.Fatalf("a former relay sent %+v", empty)
	}
}

func TestSection9_3ABreakIsAdvertisedEarly(t *testing.T) {
	b := newBench(t, false, 2, 3)
	b.hello(2, 0, links{1: relay})
	b.hello(3, 0, links{1: relay})
	b.Run(time.Second)
	b.Take()
	b.Cut(b.r, 3)
	b.wantRoutes(3, 0)
	b.Run(tcDelay)
	got := b.sentTCs(1)
	if len(got) == 0 || !maps.Equal(linksOf(t, got[0].Links), sym(2)) {
		t.Fatalf("after the break the node sent %+v", got)
	}
}

func TestSection9_5TheNewerAdvertisementWinsAcrossTheWrap(t *testing.T) {
	b := newBench(t, false, 2)
	b.hello(2, 0, sym(1, 3))
	b.relay(2, b.tc(3, 1<<32-1, 4))
	b.wantRoutes(4, 3, 2)
	b.relay(2, b.tc(3, 0, 5))
	b.relay(2, b.tc(3, 1<<32-1, 4))
	b.wantRoutes(4, 0)
	for range 14 {
		b.hello(2, 0, sym(1, 3))
		b.Run(time.Second)
	}
	b.wantRoutes(5, 3, 2)
	b.Run(time.Second)
	b.wantRoutes(5, 0)
	if n := b.events(routing.RouteLost); n != 2 {
		t.Fatalf("%d RouteLost events, want 2", n)
	}
}

func TestSection10ShortestPathsAndTies(t *testing.T) {
	b := newBench(t, false, 2, 3, 4)
	b.hello(4, WillNever, sym(1, 6))
	b.hello(3, 0, sym(1, 5))
	b.relay(3, b.tc(5, 0, 6))
	b.wantRoutes(6, 3, 3)
	b.hello(2, 0, links{1: relay, 5: symmetric})
	b.wantRoutes(6, 3, 3, 2) // an equal path does not displace the one in use
	b.hello(2, WillHigh, sym(1, 5))
	b.wantRoutes(6, 3, 2, 3)
	b.hello(4, WillLow, sym(1, 6))
	b.wantRoutes(6, 2, 4)
}

func TestSection14ALinkThatLosesHellosIsAvoided(t *testing.T) {
	b := newBench(t, false, 2, 3)
	b.hello(2, 0, sym(1, 5))
	b.hello(3, 0, sym(1, 5))
	lose := func(n routing.Seq) {
		h := hello{Number: b.r.link(2).hysteresis.last + n + 1, Validity: 60, Links: sym(1, 5).part()}
		b.receive(2, routing.KindHello, routing.Encode(&h))
	}
	if lose(1); !slices.Equal(b.relays(), []id{2}) {
		t.Fatalf("after one loss the relays are %v", b.relays())
	}
	if lose(2); !slices.Equal(b.relays(), []id{3}) {
		t.Fatalf("after three losses the relays are %v", b.relays())
	}
	if lose(0); !b.r.link(2).hysteresis.pending {
		t.Fatal("two hellos were enough to restore the link")
	}
	if lose(0); b.r.link(2).hysteresis.pending {
		t.Fatal("three hellos were not enough to restore the link")
	}
}
