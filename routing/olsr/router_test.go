package olsr

import (
	"maps"
	"math"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/manet/manet/routing"
)

func TestBadSettingsAreNamed(t *testing.T) {
	for name, p := range map[string]Protocol{
		"HelloInterval":    {HelloInterval: -time.Second},
		"TopologyInterval": {TopologyInterval: time.Hour},
		"Willingness":      {Willingness: 7},
	} {
		if _, err := p.NewRouter(nil); err == nil || !strings.Contains(err.Error(), name) {
			t.Errorf("%+v: %v", p, err)
		}
	}
}

func TestAPlainNodeIgnoresTheRadioAndHoldsNothing(t *testing.T) {
	b := newBench(t, true, 2)
	b.hello(2, 0, sym(1))
	b.Cut(b.r, 2)
	b.wantRoutes(2, 1, 2)
	if v := b.r.NoRoute(&routing.Datagram{Destination: 9}); v != routing.Drop {
		t.Errorf("the verdict is %v", v)
	}
}

func TestARestartedOriginIsBelievedAndSentTheTopology(t *testing.T) {
	b := newBench(t, false, 2)
	b.hello(2, 0, links{1: relay, 3: symmetric})
	old := b.tc(3, 1000, 4)
	b.relay(2, old)
	b.Run(time.Second)
	b.Take()
	reborn := b.tc(3, routing.FirstSeq, 5)
	reborn.Boot, reborn.Number = 4, old.Number
	b.relay(2, reborn)
	b.relay(2, old)
	b.wantRoutes(5, 3, 2)
	b.wantRoutes(4, 0)
	if b.Run(tcDelay); len(b.sentTCs(1)) != 1 {
		t.Error("the node did not advertise for the newcomer")
	}
}

func TestATCFromAFormerLifeIsOverwritten(t *testing.T) {
	b := newBench(t, false, 2)
	b.Run(time.Minute + time.Second)
	b.Take()
	b.relay(2, b.tc(1, 1000, 4))
	b.Run(tcDelay)
	if got := b.sentTCs(1); len(got) != 1 || got[0].Boot != b.BootNumber || len(got[0].Links.Packed) != 0 {
		t.Errorf("the node sent %+v", got)
	}
}

func TestAFlappingLinkCausesNoStorm(t *testing.T) {
	b := newBench(t, false, 2)
	for range 1000 {
		b.Link(b.r, 3)
		b.hello(3, 0, links{1: relay})
		b.Run(20 * time.Millisecond)
		b.Cut(b.r, 3)
		b.Run(20 * time.Millisecond)
	}
	if rate := float64(len(b.Take())) / b.Now().Seconds(); rate > 5.5 {
		t.Errorf("%.1f messages a second", rate)
	}
}

func TestLongListsAreSplitAndEachPartStandsAlone(t *testing.T) {
	sender := newBench(t, false, 2)
	sender.BodyLimit = 100
	want := links{2: heard}
	for n := id(math.MaxUint32); len(want) < 100; n -= 40_000_000 {
		sender.Link(sender.r, n)
		want[n] = heard
	}
	sender.Run(helloDelay)
	sent := sender.Take()
	slices.Reverse(sent)
	receiver := newBench(t, false, 7)
	got := links{}
	for _, s := range sent {
		if len(s.Body) > sender.BodyLimit {
			t.Fatalf("a body of %d bytes", len(s.Body))
		}
		h, _ := routing.Decode[hello](s.Body)
		maps.Copy(got, linksOf(t, h.Links))
		receiver.receive(7, s.Kind, s.Body)
	}
	if !maps.Equal(got, want) || len(receiver.r.Destinations()) != len(want)+1 {
		t.Errorf("%d parts listed %d links, and gave %d routes", len(sent), len(got), len(receiver.r.Destinations()))
	}
}

func TestTheLargestHeaderFitsTheOverhead(t *testing.T) {
	const top = math.MaxUint32
	m := tc{top, top, top, top, top, maxTTL, true, part{top, top, make([]byte, 1000)}, top}
	if n := len(routing.Encode(&m)) - 1000; n > overhead {
		t.Errorf("the header takes %d bytes", n)
	}
}

func TestMalformedMessagesAreRefused(t *testing.T) {
	b := newBench(t, false, 2)
	for name, h := range map[string]hello{
		"no validity":    {},
		"willingness":    {Validity: 1, Willingness: 9},
		"ID zero":        {Validity: 1, Links: part{Packed: []byte{2}}},
		"repeated ID":    {Validity: 1, Links: part{Packed: []byte{14, 2}}},
		"cut short":      {Validity: 1, Links: part{Packed: []byte{0x80}}},
		"out of range":   {Validity: 1, Links: part{First: 3, Last: 4, Packed: []byte{14}}},
		"range reversed": {Validity: 1, Links: part{First: 4, Last: 3}},
		"too many":       {Validity: 1, Links: part{Packed: slices.Repeat([]byte{6}, maxLinks+1)}},
	} {
		if b.r.Receive(routing.Message{Kind: routing.KindHello, From: 2, Body: routing.Encode(&h)}) == nil {
			t.Errorf("%s: accepted", name)
		}
	}
}

func TestTablesAreBoundedAndRecover(t *testing.T) {
	b := newBench(t, false, 2)
	for n := range id(3 * maxFloods / 2) {
		m := b.tc(1000+3*n, 0, 1001+3*n, 1002+3*n)
		m.Validity = math.MaxUint32
		if err := b.r.Receive(routing.Message{Kind: routing.KindUpdate, From: 2, Body: routing.Encode(m)}); err != nil {
			t.Fatal(err)
		}
	}
	for n := range id(2 * maxLinks) {
		b.Link(b.r, 100+n)
	}
	if b.r.nodes.Len() > maxNodes+maxLinks || len(b.r.links) != maxLinks || b.r.floods.Len() > maxFloods {
		t.Fatalf("%d nodes, %d links, %d floods", b.r.nodes.Len(), len(b.r.links), b.r.floods.Len())
	}
	if b.Counts["nodes_refused"] == 0 || b.Counts["links_refused"] == 0 {
		t.Fatalf("counted %v", b.Counts)
	}
	b.Run(sweepInterval)
	b.hello(2, 0, sym(1, 3))
	b.wantRoutes(3, 2, 2)
}

func FuzzReceive(f *testing.F) {
	f.Add(false, routing.Encode(&hello{Validity: 60, Links: links{1: relay, 4: heard}.part()}),
		routing.Encode(&tc{Origin: 4, Validity: 9, TTL: 3, Links: sym(1, 4, 5, 900).part()}))
	f.Add(true, routing.Encode(&hello{Validity: 1, Links: part{1, 9, []byte{3, 6}}}),
		routing.Encode(&tc{Origin: 1, Validity: 1, TTL: 1}))
	f.Fuzz(func(t *testing.T, plain bool, first, second []byte) {
		b := newBench(t, plain, 2, 3)
		b.hello(3, 0, sym(1, 4))
		for _, wait := range []time.Duration{time.Second, sweepInterval} {
			_ = b.r.Receive(routing.Message{Kind: routing.KindHello, From: 2, Body: first})
			_ = b.r.Receive(routing.Message{Kind: routing.KindUpdate, From: 2, Body: second})
			b.Run(wait)
			for _, dst := range b.r.Destinations() {
				for _, r := range b.r.AppendRoutes(nil, dst) {
					if dst == 0 || dst == 1 || r.NextHop != 2 && r.NextHop != 3 {
						t.Fatalf("route %+v", r)
					}
				}
			}
		}
	})
}

func TestAWaitingDatagramAsksWithBackoff(t *testing.T) {
	b := newBench(t, false, 2)
	for range 240 {
		if v := b.r.NoRoute(&routing.Datagram{Destination: 9}); v != routing.Hold {
			t.Fatalf("the verdict is %v", v)
		}
		b.Run(250 * time.Millisecond)
	}
	asked := slices.DeleteFunc(b.sentTCs(1), func(m tc) bool { return m.Wanted != 9 })
	if len(asked) < 10 || len(asked) > 16 {
		t.Errorf("%d requests in a minute", len(asked))
	}
}

func TestOnlyARelayOnTheWayAnswersARequest(t *testing.T) {
	b := newBench(t, false, 2, 3)
	b.hello(2, 0, sym(1, 4))
	b.hello(3, 0, links{1: relay, 5: symmetric})
	for _, c := range []struct {
		wanted  id
		answers int
	}{{0, 1}, {4, 0}, {9, 0}, {5, 1}, {2, 1}} {
		b.Run(500 * time.Millisecond)
		b.Take()
		m := b.tc(7, 0)
		m.Wanted = c.wanted // the first, which wants nothing, is answered as a newcomer
		b.relay(2, m)
		if b.Run(changeDelay); len(b.sentTCs(1)) != c.answers {
			t.Errorf("a request for %d did not get %d answers", c.wanted, c.answers)
		}
	}
}

func TestANeighbourThatHasGivenUpTheLinkIsReachedThroughARelay(t *testing.T) {
	b := newBench(t, false, 2, 3)
	b.hello(2, 0, sym(1, 3, 4))
	b.hello(3, 0, sym(1, 2))
	if got := b.relays(); !slices.Equal(got, []id{2}) {
		t.Fatalf("the relays are %v", got)
	}
	b.hello(2, 0, sym(3, 4))
	if got := b.relays(); !slices.Equal(got, []id{3}) {
		t.Fatalf("the relays are %v", got)
	}
}

func TestAPlainNodeTakesTheNewestOfEqualPaths(t *testing.T) {
	b := newBench(t, true)
	b.hello(3, 0, sym(1, 9))
	b.hello(4, 0, sym(1, 9))
	b.hello(2, 0, sym(1))
	b.wantRoutes(9, 2, 4)
}
