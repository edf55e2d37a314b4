package autonomic

import (
	"slices"
	"testing"
	"time"

	"pgregory.net/rapid"

	"github.com/manet/manet/internal/test/fakehost"
	"github.com/manet/manet/internal/test/seeded"
	"github.com/manet/manet/routing"
	"github.com/manet/manet/transport"
)

// check tries a property on the same cases every time. With -rapid.checks or
// -rapid.seed, rapid searches for new ones instead.
func check[V any](t *testing.T, cases *rapid.Generator[V], property func(fakehost.T, V)) {
	if seeded.Searching() {
		rapid.Check(t, func(t *rapid.T) { property(t, cases.Draw(t, "case")) })
		return
	}
	for seed := range 40 {
		property(t, cases.Example(seed))
	}
}

// move is one step of a history. Each property reads it in its own way.
type move struct {
	What, Count int
	A, B        ID
	Wait        time.Duration
}

var histories = rapid.SliceOfN(rapid.Custom(func(t *rapid.T) move {
	node := rapid.Map(rapid.Uint32Range(1, 8), func(n uint32) ID { return ID(n) })
	return move{
		What: rapid.IntRange(0, 1<<10).Draw(t, "what"), Count: rapid.IntRange(1, 255).Draw(t, "count"), A: node.Draw(t, "a"), B: node.Draw(t, "b"),
		Wait: rapid.SampledFrom([]time.Duration{0, 100 * time.Millisecond, time.Second, 12 * time.Second}).Draw(t, "wait"),
	}
}), 30, 80)

func TestIntervalsStayInBounds(t *testing.T) {
	kinds := []routing.EventKind{routing.NeighbourUp, routing.NeighbourDown, routing.LinkSensed, routing.RouteChanged}
	check(t, histories, func(t fakehost.T, history []move) {
		first := history[0]
		s := Timers{MinFactor: float64(first.A) / 8, MaxFactor: float64(first.Count%60 + 1)}
		b := newTimersBench(t, s, first.What%2 == 1)
		for _, m := range history {
			b.Up = []ID{1, 2, 3, 4, 5, 6, 7}[:m.B-1]
			b.Reading = transport.Telemetry{HasVelocity: m.A == 8, Velocity: transport.Vector{X: 9}}
			for range m.Count {
				b.agent.Observe(&routing.Event{Kind: kinds[m.What%len(kinds)]})
			}
			b.Run(m.Wait * time.Duration(m.A))
			for _, role := range []routing.Role{routing.Sensing, routing.Topology} {
				period := time.Duration(m.Count) * 100 * time.Millisecond
				if got := b.agent.Interval(role, period); got < scale(period, s.MinFactor) || got > scale(period, s.MaxFactor) {
					t.Fatalf("%+v made %v of %v", s, got, period)
				}
			}
		}
	})
}

// play makes a move on RLA. Its messages are well formed, and say anything.
func (b *bench) play(m move) {
	from, bits := max(m.A, relay), sampleSet(m.Count)
	switch m.What % 9 {
	case 0:
		b.Link(b.a, from)
	case 1:
		b.Cut(b.a, from)
	case 2:
		b.hearBase(from, routing.KindError)
	case 3:
		b.audit(min(from, upstream), m.B, bits)
	case 4:
		hear(b, kindWarning, warningOf(routing.Seq(m.What), m.B, 2), from)
	case 5:
		hear(b, routing.KindReply, offer{far, uint8(bits), []ID{m.B}}, from)
	case 6:
		hear(b, routing.KindRequest, request{Number: routing.Seq(m.What), TTL: 2, Destination: m.B, Path: []ID{from}}, from)
	case 7:
		hear(b, kindQuestion, question{Destination: m.B, Fingerprints: []fingerprint{fingerprint(bits)}}, from)
	case 8:
		b.a.Steer(b.datagram(m.B))
	}
	b.Run(m.Wait)
	b.Take()
}

func TestOnlyRouteIsNeverSuspended(t *testing.T) {
	met := 0
	check(t, histories, func(t fakehost.T, history []move) {
		b := newBench(t, RLA{})
		for _, m := range history {
			b.play(m)
			d := b.datagram(self)
			d.Waited = maxHold
			verdict, next := b.a.Steer(d), b.rank()
			if verdict != routing.Proceed || len(next) != 1 || next[0] != relay && !slices.Contains(b.Up, next[0]) {
				t.Fatalf("verdict %d and next hops %v after %+v", verdict, next, m)
			}
		}
		met += int(b.Counts["only_route"])
	})
	if met == 0 {
		t.Error("no history suspended the relay")
	}
}

func TestNeighbourThatMendsIsUsedAgain(t *testing.T) {
	check(t, histories, func(t fakehost.T, history []move) {
		s := RLA{Suspension: time.Duration(history[0].Count) * time.Second}
		b := newBench(t, s)
		b.offerRoutes(relay, spare)
		b.audit(relay, self, sawNone)
		for _, m := range history {
			b.play(m)
		}
		b.Run(2*s.Suspension + time.Second)
		b.wantHops(relay, spare)
		b.audit(relay, self, sawAll)
		b.wantHops(relay, spare)
	})
}

func TestKnowledgeBaseIsBoundedAndDrains(t *testing.T) {
	check(t, histories, func(t fakehost.T, history []move) {
		b := newBench(t, RLA{})
		k := &b.a.knowledge
		for i, m := range history[:30] {
			b.play(m)
			for n := range m.Count { // a crowd of strangers, and one chatterer
				stranger := ID(100 + 256*i + n)
				b.a.report(stranger, &tally{erred: m.What % 5}, priority(m.What%3))
				b.a.report(m.A, &tally{servedUs: 1}, medium)
			}
			avoided := 0
			for id, p := range k.nodes.All() {
				if p.status != inUse {
					avoided++
				}
				if len(p.events) > maxDepth || p.tally.total() != len(p.events) {
					t.Fatalf("node %d has %d events, tallied as %v", id, len(p.events), p.tally)
				}
			}
			if k.nodes.Len() > maxKnown || k.depth < minDepth || k.depth > maxDepth || avoided != b.a.avoided {
				t.Fatalf("%d nodes, depth %d, and %d avoided but %d counted", k.nodes.Len(), k.depth, avoided, b.a.avoided)
			}
		}
		b.Run(eventLife + 2*time.Second)
		if left := k.nodes.Len() + b.a.audits.Len() + b.a.stored.Len() + b.a.searches.Len() + b.a.avoided; left > 0 {
			t.Fatalf("%d entries are left after a minute of peace", left)
		}
	})
}
