package dsdv

import (
	"slices"
	"testing"
	"time"

	"github.com/manet/manet/internal/test/fakehost"
	"github.com/manet/manet/routing"
)

type id = routing.ID

// bench is node 1 alone, fed with the messages that a test makes up.
type bench struct {
	fakehost.Host
	t testing.TB
	r *router
}

func newBench(t testing.TB, plain bool, neighbours ...id) *bench {
	b := &bench{Host: fakehost.Host{Self: 1, IsPlain: plain}, t: t}
	b.r = fakehost.NewRouter[*router](t, &b.Host, Protocol{})
	for _, n := range neighbours {
		b.Link(b.r, n)
	}
	return b
}

func to(dst id, seq routing.Seq, hops uint8) row { return row{dst, distance{seq, hops}} }

func (b *bench) receive(m routing.Message) {
	b.t.Helper()
	fakehost.Deliver(b.t, b.r, m)
	b.Run(urgentDelay)
}

func (b *bench) update(from id, rows ...row) {
	b.t.Helper()
	body := routing.Encode(&update{routing.FirstSeq, 450, true, pack(rows, 60000)[0]})
	b.receive(routing.Message{Kind: routing.KindUpdate, From: from, Body: body, Broadcast: true})
}

func (b *bench) request(from id, broadcast bool, rows ...row) {
	b.t.Helper()
	body := routing.Encode(&request{pack(rows, 60000)[0]})
	b.receive(routing.Message{Kind: routing.KindRequest, From: from, Body: body, Broadcast: broadcast})
}

// said takes the messages sent so far, and returns their rows for dst.
func (b *bench) said(dst id) (queued []queuedRow) {
	for _, s := range b.Take() {
		u, _ := routing.Decode[update](s.Body)
		if s.Kind == routing.KindRequest || s.Kind == routing.KindHello {
			q, _ := routing.Decode[request](s.Body)
			u.Rows = q.Rows
		} else if dst == b.Self {
			queued = append(queued, queuedRow{s.To, s.Kind, to(dst, u.Seq, 0)})
		}
		rows, err := unpack(nil, u.Rows)
		if err != nil {
			b.t.Fatal(err)
		}
		for _, w := range rows {
			if w.id == dst {
				queued = append(queued, queuedRow{s.To, s.Kind, w})
			}
		}
	}
	return queued
}

// wantSaid runs for d, and checks that the node has said just this of dst.
func (b *bench) wantSaid(d time.Duration, dst id, want ...queuedRow) {
	b.t.Helper()
	b.Run(d)
	if got := b.said(dst); !slices.Equal(got, want) {
		b.t.Fatalf("by %v the node said %+v, want %+v", b.Now(), got, want)
	}
}

func (b *bench) settle() {
	b.Run(2 * lazyDelay)
	b.Take()
}

// wantRoutes checks the first hops of the routes to dst.
func (b *bench) wantRoutes(dst id, via ...id) {
	b.t.Helper()
	got := b.r.AppendRoutes(nil, dst)
	if !slices.Equal(fakehost.NextHops(got), via) {
		b.t.Fatalf("at %v the routes are %v, want them through %v", b.Now(), got, via)
	}
}

func all(w row) queuedRow          { return queuedRow{0, routing.KindUpdate, w} }
func asks(n id, w row) queuedRow   { return queuedRow{n, routing.KindRequest, w} }
func answer(n id, w row) queuedRow { return queuedRow{n, routing.KindReply, w} }
