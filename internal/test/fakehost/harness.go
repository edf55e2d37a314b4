package fakehost

import (
	"bytes"
	"slices"

	"github.com/manet/manet/routing"
)

// T is the part of *testing.T and *rapid.T that the helpers use.
type T interface {
	Helper()
	Fatalf(format string, args ...any)
}

// NewRouter builds a base on h, and returns it as its own type.
func NewRouter[R routing.Router](t T, h *Host, p routing.Protocol) R {
	t.Helper()
	r, err := p.NewRouter(h)
	if err != nil {
		t.Fatalf("starting %s: %v", p.Name(), err)
	}
	return r.(R)
}

// NewAgent builds a strategy on h, and returns it as its own type.
func NewAgent[A routing.Agent](t T, h *Host, s routing.Strategy) A {
	t.Helper()
	a, err := s.NewAgent(h)
	if err != nil {
		t.Fatalf("starting %s: %v", s.Name(), err)
	}
	return a.(A)
}

// Deliver gives a a message, which it must accept.
func Deliver(t T, a routing.Agent, m routing.Message) {
	t.Helper()
	if err := a.Receive(m); err != nil {
		t.Fatalf("%+v was refused: %v", m, err)
	}
}

// Decode returns the body of a message, which must be a B.
func Decode[B any](t T, s Sent) B {
	t.Helper()
	body, err := routing.Decode[B](s.Body)
	if err != nil {
		t.Fatalf("%+v: %v", s, err)
	}
	return body
}

// Bodies decodes the messages of one kind, and returns them and their addressees.
func Bodies[B any](t T, sent []Sent, kind routing.Kind) (bodies []B, to []routing.ID) {
	t.Helper()
	for _, s := range sent {
		if s.Kind == kind {
			bodies, to = append(bodies, Decode[B](t, s)), append(to, s.To)
		}
	}
	return bodies, to
}

// Expect takes the messages sent, whose addressees, kinds and bodies must be those wanted.
func (h *Host) Expect(t T, want ...Sent) {
	t.Helper()
	got := h.Take()
	if !slices.EqualFunc(got, want, func(a, b Sent) bool { return a.To == b.To && a.Kind == b.Kind && bytes.Equal(a.Body, b.Body) }) {
		t.Fatalf("sent %v\nwant %v", got, want)
	}
}

// NextHops lists the first hops of routes.
func NextHops(routes []routing.Route) (ids []routing.ID) {
	for _, r := range routes {
		ids = append(ids, r.NextHop)
	}
	return ids
}
