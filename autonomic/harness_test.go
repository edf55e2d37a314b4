package autonomic

import (
	"slices"
	"testing"
	"time"

	"github.com/manet/manet/internal/test/fakehost"
	"github.com/manet/manet/routing"
)

type ID = routing.ID

// The cast: this node sends to far, and hears from upstream.
const (
	self ID = iota + 1
	relay
	spare
	witness
	upstream
	far
)

func newHost() *fakehost.Host { return &fakehost.Host{Self: self, Up: []ID{relay, spare, upstream}} }

// bench is one RLA among scripted neighbours.
type bench struct {
	*fakehost.Host
	t      fakehost.T
	a      *learner
	serial uint64
}

func newBench(t fakehost.T, s RLA) *bench {
	t.Helper()
	h := newHost()
	b := &bench{Host: h, t: t, a: fakehost.NewAgent[*learner](t, h, s)}
	b.offerRoutes(relay)
	b.Run(time.Second)
	return b
}

// offerRoutes sets the base's routes to far, each of three hops.
func (b *bench) offerRoutes(next ...ID) {
	b.Routes = nil
	for _, id := range next {
		b.Routes = append(b.Routes, routing.Route{Destination: far, NextHop: id, Hops: 3})
	}
}

// datagram returns a new datagram for far.
func (b *bench) datagram(source ID) *routing.Datagram {
	b.serial++
	d := &routing.Datagram{Source: source, Destination: far, Serial: b.serial, Here: self}
	if source != self {
		d.Previous = source
	}
	return d
}

func (b *bench) observe(kind routing.EventKind, neighbour ID, d *routing.Datagram) {
	b.a.Observe(&routing.Event{Kind: kind, Neighbour: neighbour, Destination: far, Datagram: d})
}

func (b *bench) hearBase(from ID, kind routing.Kind) {
	b.a.Observe(&routing.Event{Kind: routing.ControlReceived, Neighbour: from, Message: kind})
}

// hear gives the agent a message that has come along path, which starts at its origin.
func hear[T any](b *bench, kind routing.Kind, body T, path ...ID) {
	b.t.Helper()
	m := routing.Message{Kind: kind, Body: routing.Encode(&body), Origin: path[0], From: path[len(path)-1], Path: append(slices.Clone(path), self)}
	fakehost.Deliver(b.t, b.a, m)
}

// take removes the messages of a kind from those sent, and returns them and their addressees.
func take[T any](b *bench, kind routing.Kind) (bodies []T, to []ID) {
	b.t.Helper()
	bodies, to = fakehost.Bodies[T](b.t, b.Sent, kind)
	b.Sent = slices.DeleteFunc(b.Sent, func(s fakehost.Sent) bool { return s.Kind == kind })
	return bodies, to
}

// provoke hands bursts of datagrams to a neighbour until the agent asks after some.
func (b *bench) provoke(next, source ID) (q question, to ID) {
	b.t.Helper()
	for range 600 {
		for range maxSample {
			b.observe(routing.Forwarded, next, b.datagram(source))
		}
		b.Run(100 * time.Millisecond)
		if questions, to := take[question](b, kindQuestion); len(questions) > 0 {
			return questions[0], to[0]
		}
	}
	b.t.Fatalf("node %d was not audited for a minute", next)
	return q, 0
}

// The answers to an audit of eight datagrams.
const (
	sawNone sampleSet = 0
	sawHalf sampleSet = 0x0f
	sawMost sampleSet = 0x7f
	sawAll  sampleSet = 0xff
)

// audit runs one audit of a neighbour, whose witness has seen the given datagrams.
func (b *bench) audit(next, source ID, seen sampleSet) {
	b.t.Helper()
	q, _ := b.provoke(next, source)
	hear(b, kindAnswer, answer{q.Number, far, seen, 0, 0}, witness, next)
}

// rank returns the first hops that the agent leaves to a new datagram.
func (b *bench) rank() []ID {
	return fakehost.NextHops(b.a.Rank(b.datagram(self), b.AppendRoutes(nil, far)))
}

func (b *bench) wantHops(want ...ID) {
	b.t.Helper()
	if got := b.rank(); !slices.Equal(got, want) {
		b.t.Fatalf("at %v the next hops are %v, want %v", b.Now(), got, want)
	}
}

func (b *bench) opinion(id ID) routing.Opinion {
	o, _ := b.a.Opinion(id)
	return o
}

func equal[T comparable](t *testing.T, what string, got, want T) {
	t.Helper()
	if got != want {
		t.Errorf("%s = %+v, want %+v", what, got, want)
	}
}
