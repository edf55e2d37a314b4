package dsdv

import (
	"math"
	"strings"
	"testing"
	"time"

	"github.com/manet/manet/routing"
)

func TestABadIntervalIsNamed(t *testing.T) {
	if _, err := (Protocol{UpdateInterval: 15}).NewRouter(nil); err == nil || !strings.Contains(err.Error(), "UpdateInterval") {
		t.Error(err)
	}
}

func TestOnlyFeasibleAlternativesAreOffered(t *testing.T) {
	b := newBench(t, false, 2, 3, 4, 5, 6)
	b.update(3, to(9, 10, 2))
	b.update(2, to(9, 10, 2))
	b.update(4, to(9, 10, 3)) // may lead back through this node
	b.update(5, to(9, 12, 6))
	b.update(6, to(9, 8, 2))
	b.wantRoutes(9, 3, 2, 5)
	b.update(2, to(9, 12, 2))
	b.wantRoutes(9, 3, 2, 5) // a newer number alone does not move the route
	b.Cut(b.r, 3)
	b.wantRoutes(9, 2, 5)
}

func TestABrokenRouteAsksForANumber(t *testing.T) {
	b := newBench(t, false, 2, 3)
	b.update(2, to(9, 10, 1))
	b.update(3, to(9, 10, 2))
	b.settle()
	b.Cut(b.r, 2)
	b.wantRoutes(9)
	if v := b.r.NoRoute(&routing.Datagram{Destination: 9}); v != routing.Hold {
		t.Fatalf("the verdict is %v", v)
	}
	b.wantSaid(0, 9, asks(3, to(9, 12, 0)))
	b.update(3, to(9, 12, 2))
	b.wantRoutes(9, 3)
}

func TestARequestIsPassedOnAndItsReplyReturned(t *testing.T) {
	b := newBench(t, false, 2, 3)
	b.update(2, to(9, 10, 1))
	b.settle()
	b.request(3, false, to(9, 10, 0))
	b.wantSaid(0, 9, answer(3, to(9, 10, 2)))
	b.request(3, false, to(9, 12, 0))
	b.request(3, false, to(9, 12, 0))
	b.wantSaid(0, 9, asks(2, to(9, 12, 0)))
	b.update(2, to(9, 12, 1))
	b.wantSaid(0, 9, answer(3, to(9, 12, 2)))
}

func TestARestartedNodeOvertakesItsOldNumber(t *testing.T) {
	b := newBench(t, false, 2)
	b.Take()
	b.update(2, to(1, 41, infinity))
	b.wantSaid(urgentDelay, 1, all(to(1, 42, 0)))
	b.request(2, false, to(1, 100, 0))
	b.wantSaid(0, 1, answer(2, to(1, 100, 0)))
}

func TestADatagramAtADeadEndWithdrawsTheRoute(t *testing.T) {
	b := newBench(t, false, 2)
	b.r.NoRoute(&routing.Datagram{Destination: 9, Previous: 2})
	b.wantSaid(0, 9, answer(2, to(9, routing.FirstSeq|1, infinity)))
}

func TestQueriesForAnAbsentNodeBackOff(t *testing.T) {
	b := newBench(t, false, 2)
	for range 240 {
		b.r.NoRoute(&routing.Datagram{Destination: 9})
		b.Run(250 * time.Millisecond)
	}
	if n := len(b.said(9)); n < 10 || n > 20 {
		t.Errorf("%d queries in a minute", n)
	}
	if b.Run(time.Minute); len(b.r.table) != 0 {
		t.Errorf("%d entries remain", len(b.r.table))
	}
}

func TestAFlappingRouteCausesNoStorm(t *testing.T) {
	b := newBench(t, false, 2)
	for seq := range routing.Seq(2000) {
		b.update(2, to(9, seq, 1))
	}
	if rate := float64(len(b.Take())) / b.Now().Seconds(); rate > 2.5 {
		t.Errorf("%.1f messages a second", rate)
	}
}

func TestALongTableIsSplit(t *testing.T) {
	b := newBench(t, false, 2)
	b.BodyLimit = 100
	var rows []row
	for n := range id(100) {
		rows = append(rows, to(40_000_000*(n+1), math.MaxInt32-1, 3))
	}
	b.r.advance(1 << 30)
	b.Take()
	b.update(2, rows...)
	other := newBench(t, false, 7)
	for _, s := range b.Take() {
		if len(s.Body) > b.BodyLimit {
			t.Fatalf("a body of %d bytes", len(s.Body))
		}
		other.receive(routing.Message{Kind: s.Kind, From: 7, Body: s.Body})
	}
	if n := len(other.r.Destinations()); n != len(rows)+2 {
		t.Errorf("%d routes arrived", n)
	}
}

func TestMalformedUpdatesAreRefused(t *testing.T) {
	b := newBench(t, false, 2)
	for name, u := range map[string]update{
		"no validity":   {},
		"odd number":    {Seq: 1, Validity: 1},
		"ID zero":       {Validity: 1, Rows: []byte{0, 0, 1}},
		"no hops":       {Validity: 1, Rows: []byte{5, 0}},
		"ID too large":  {Validity: 1, Rows: []byte{0xff, 0xff, 0xff, 0xff, 0x7f, 0, 1}},
		"number absent": {Validity: 1, Rows: []byte{5}},
	} {
		if b.r.Receive(routing.Message{Kind: routing.KindUpdate, From: 2, Body: routing.Encode(&u)}) == nil {
			t.Errorf("%s: accepted", name)
		}
	}
	if len(b.r.table) != 0 {
		t.Errorf("they left %d entries", len(b.r.table))
	}
}

func TestTablesAreBoundedAndRecover(t *testing.T) {
	b := newBench(t, false)
	var rows []row
	for n := range id(3 * maxDestinations) {
		rows = append(rows, to(1000+n, 10, 3))
	}
	for n := range id(2 * maxOffers) {
		b.Link(b.r, 2+n)
		b.request(2+n, true, rows...)
		b.update(2+n, rows...)
	}
	if len(b.r.table) > maxDestinations+maxNeighbours || b.Counts["destinations_refused"] == 0 {
		t.Fatalf("%d entries, and counted %v", len(b.r.table), b.Counts)
	}
	if _, d := b.r.search(1000); len(d.offers) != maxOffers {
		t.Fatalf("%d offers", len(d.offers))
	}
	b.wantRoutes(2*maxOffers+1, 2*maxOffers+1)
	if b.Run(2 * time.Minute); len(b.r.table) != 0 {
		t.Errorf("%d entries remain", len(b.r.table))
	}
}

func FuzzReceive(f *testing.F) {
	rows := pack([]row{to(1, 7, infinity), to(4, 10, 2), to(9, 1<<31, 254)}, 100)[0]
	f.Add(false, routing.Encode(&update{2, 9, true, rows}), routing.Encode(&request{rows}))
	f.Add(true, routing.Encode(&update{2, 1, false, rows}), []byte{0x90})
	f.Fuzz(func(t *testing.T, plain bool, first, second []byte) {
		b := newBench(t, plain, 2, 3)
		b.update(3, to(4, 10, 1))
		for _, broadcast := range []bool{true, false} {
			_ = b.r.Receive(routing.Message{Kind: routing.KindUpdate, From: 2, Body: first})
			_ = b.r.Receive(routing.Message{Kind: routing.KindRequest, From: 3, Body: second, Broadcast: broadcast})
			b.Run(5 * time.Second)
			for _, dst := range b.r.Destinations() {
				for _, r := range b.r.AppendRoutes(nil, dst) {
					if dst == 0 || dst == 1 || r.NextHop != 2 && r.NextHop != 3 || r.Hops < 1 || r.Hops >= infinity {
						t.Fatalf("route %+v", r)
					}
				}
			}
			b.said(4) // all that the node sends is well formed
		}
	})
}

func TestANewNeighbourIsAskedForItsTableUntilItComes(t *testing.T) {
	b := newBench(t, false, 2, 3)
	b.Run(urgentDelay)
	b.update(2, to(9, 10, 1))
	b.Run(5 * time.Second)
	hellos := map[id]int{}
	for _, s := range b.Take() {
		if q, _ := routing.Decode[request](s.Body); s.Kind == routing.KindHello {
			rows, _ := unpack(nil, q.Rows)
			for _, w := range rows {
				hellos[w.id]++
			}
		}
	}
	if hellos[2] != 1 || hellos[3] != maxHellos {
		t.Errorf("the hellos named %v", hellos)
	}
	b.receive(routing.Message{Kind: routing.KindHello, From: 3, Body: routing.Encode(&request{pack([]row{{id: 1}}, 100)[0]})})
	b.wantSaid(0, 9, all(to(9, 10, 2)))
}
