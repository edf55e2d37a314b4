package olsr

import (
	"cmp"
	"slices"
	"testing"
	"time"

	"github.com/manet/manet/internal/routekit"
	"github.com/manet/manet/internal/test/fakehost"
	"github.com/manet/manet/routing"
)

type id = routing.ID

// bench is node 1 alone, fed with the messages that a test makes up.
type bench struct {
	fakehost.Host
	t      testing.TB
	r      *router
	number routing.Seq
}

func newBench(t testing.TB, plain bool, neighbours ...id) *bench {
	b := &bench{Host: fakehost.Host{Self: 1, BootNumber: 77, IsPlain: plain}, t: t, number: routing.FirstSeq}
	b.r = fakehost.NewRouter[*router](t, &b.Host, Protocol{})
	for _, n := range neighbours {
		b.Link(b.r, n)
	}
	return b
}

type links map[id]status

func (l links) part() part {
	var entries []entry
	for n, s := range l {
		entries = append(entries, entry{n, s})
	}
	slices.SortFunc(entries, func(a, b entry) int { return cmp.Compare(a.id, b.id) })
	return split(entries, 60000)[0]
}

func sym(ids ...id) links {
	l := links{}
	for _, n := range ids {
		l[n] = symmetric
	}
	return l
}

func (b *bench) receive(from id, kind routing.Kind, body []byte) {
	b.t.Helper()
	fakehost.Deliver(b.t, b.r, routing.Message{Kind: kind, Body: body, From: from, Origin: from, Broadcast: true})
	b.Run(computeDelay)
}

func (b *bench) hello(from id, w Willingness, l links) {
	b.t.Helper()
	h := hello{Number: routing.FirstSeq, Validity: 60, Willingness: w, Links: l.part()}
	if l := b.r.link(from); l != nil && l.hysteresis.started {
		h.Number = l.hysteresis.last + 1
	}
	b.receive(from, routing.KindHello, routing.Encode(&h))
}

// tc returns a TC that the bench has not seen.
func (b *bench) tc(origin id, ansn routing.Seq, ids ...id) *tc {
	b.number++
	return &tc{Origin: origin, Boot: 5, Number: b.number, ANSN: ansn, Validity: routekit.Validity(150), TTL: maxTTL, Links: sym(ids...).part()}
}

func (b *bench) relay(from id, t *tc) {
	b.t.Helper()
	b.receive(from, routing.KindUpdate, routing.Encode(t))
}

// sentTCs takes the messages sent so far, and returns the TCs of one origin.
func (b *bench) sentTCs(origin id) (list []tc) {
	for _, s := range b.Take() {
		if t, err := routing.Decode[tc](s.Body); s.Kind == routing.KindUpdate && err == nil && t.Origin == origin {
			list = append(list, t)
		}
	}
	return list
}

// nextHello runs until a hello leaves, and returns its links.
func (b *bench) nextHello() links {
	b.t.Helper()
	b.Take()
	for range 100 {
		b.Run(25 * time.Millisecond)
		for _, s := range b.Take() {
			if h, err := routing.Decode[hello](s.Body); s.Kind == routing.KindHello && err == nil {
				return linksOf(b.t, h.Links)
			}
		}
	}
	b.t.Fatal("no hello")
	return nil
}

func linksOf(t testing.TB, p part) links {
	entries, err := p.unpack(nil)
	if err != nil {
		t.Fatal(err)
	}
	l := links{}
	for _, e := range entries {
		l[e.id] = e.status
	}
	return l
}

func (b *bench) relays() (ids []id) {
	for _, l := range b.r.links {
		if l.relay {
			ids = append(ids, l.node.id)
		}
	}
	return ids
}

// wantRoutes checks the length and the first hops of the routes to dst.
func (b *bench) wantRoutes(dst id, hops int, via ...id) {
	b.t.Helper()
	var want []routing.Route
	for _, n := range via {
		want = append(want, routing.Route{Destination: dst, NextHop: n, Hops: hops})
	}
	got := b.r.AppendRoutes(nil, dst)
	if !slices.EqualFunc(got, want, func(a, b routing.Route) bool { return a.NextHop == b.NextHop && a.Hops == b.Hops }) {
		b.t.Fatalf("at %v the routes are %v, want %v", b.Now(), got, want)
	}
}

func (b *bench) events(kind routing.EventKind) (n int) {
	for _, e := range b.Events {
		if e.Kind == kind {
			n++
		}
	}
	return n
}
