package mesh_test

import (
	"testing"
	"time"

	"github.com/manet/manet/transport"
	"github.com/manet/manet/transport/mesh"
)

const ms, us = time.Millisecond, time.Microsecond

// line is a track at constant velocity.
type line struct{ from, velocity transport.Vector }

func (l line) At(t time.Duration) (position, velocity transport.Vector) {
	return l.from.Add(l.velocity.Scale(t.Seconds())), l.velocity
}

func at(x, y float64) line { return line{from: transport.Vector{X: x, Y: y}} }

type arrival struct {
	transport.Frame
	at time.Duration
}

// peer is a bare station that keeps what it receives.
type peer struct {
	transport.Transport
	t           testing.TB
	mesh        *mesh.Mesh
	got, failed []arrival
	react       func(transport.Frame)
}

func attach(t testing.TB, m *mesh.Mesh, id transport.ID) *peer {
	p := &peer{Transport: m.Attach(id), t: t, mesh: m}
	must(t, p.Start(p))
	return p
}

// place attaches stations 1, 2, ... on the given tracks. Index 0 is unused.
func place(t testing.TB, m *mesh.Mesh, tracks ...line) []*peer {
	peers := []*peer{nil}
	for i, track := range tracks {
		m.Place(transport.ID(i+1), track)
		peers = append(peers, attach(t, m, transport.ID(i+1)))
	}
	return peers
}

func (p *peer) keep(f transport.Frame) arrival {
	f.Data = append([]byte(nil), f.Data...)
	return arrival{f, p.mesh.Now()}
}

func (p *peer) Receive(frames []transport.Frame) {
	for _, f := range frames {
		p.got = append(p.got, p.keep(f))
		if p.react != nil {
			p.react(f)
		}
	}
}

func (p *peer) Failed(f transport.Frame) { p.failed = append(p.failed, p.keep(f)) }

// send sends size bytes to an address, or to all if it is zero.
func (p *peer) send(to uint64, size int) {
	must(p.t, p.Send(transport.Frame{Peer: transport.Addr{Station: to}, Data: make([]byte, size)}))
}

// drops counts the dropped frames of a trace by reason.
type drops map[mesh.Reason]int

func (d drops) trace(r mesh.Record) {
	if r.Kind == mesh.Dropped {
		d[r.Reason]++
	}
}

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func equal[T comparable](t testing.TB, what string, got, want T) {
	t.Helper()
	if got != want {
		t.Errorf("%s = %v, want %v", what, got, want)
	}
}

func near(t testing.TB, what string, got, want, tolerance float64) {
	t.Helper()
	if !(got >= want-tolerance && got <= want+tolerance) {
		t.Errorf("%s = %.4g, want %.4g ± %.2g", what, got, want, tolerance)
	}
}

// sink is a receiver that keeps nothing.
type sink struct{}

func (sink) Receive([]transport.Frame) {}
func (sink) Failed(transport.Frame)    {}
