package dsr_test

import (
	"slices"
	"testing"
	"time"

	"github.com/manet/manet/internal/test/stacktest"
	"github.com/manet/manet/routing"
	"github.com/manet/manet/routing/dsr"
	"github.com/manet/manet/transport/mesh"
)

// fork returns a fleet in which node 1 sends to 5 through 2 and 3, and relay 2 has
// cached another path, through 4.
func fork(t *testing.T, c stacktest.Config) *stacktest.Fleet {
	c.Stack.Routing = dsr.Protocol{}
	f := stacktest.NewFleet(t, c, 5)
	f.Link(1, 2, 3, 5)
	f.Link(2, 4)
	f.SetLink(4, 5, mesh.Link{Delay: 15 * time.Millisecond})
	f.Run(5 * time.Second)
	f.Await(time.Second, f.Send(1, 5))
	f.Run(200 * time.Millisecond)
	if first := f.Routes(1, 5)[0].Path; !slices.Contains(first, 3) || len(f.Routes(2, 5)) != 2 {
		t.Fatalf("the source has %v, and the relay %v", first, f.Routes(2, 5))
	}
	return f
}

// The link layer moves datagrams off a suspect link before the base hears of a break.
func TestSection8_3_SourceLearnsOfABreakThatCostsNoDatagram(t *testing.T) {
	f := fork(t, stacktest.Config{})
	f.Cut(2, 3)
	var sent []*stacktest.Datagram
	for range 20 {
		sent = append(sent, f.Send(1, 5))
		f.Run(100 * time.Millisecond)
	}
	f.Await(time.Second, sent...)
	routes := f.Routes(1, 5)
	if len(routes) == 0 || slices.ContainsFunc(routes, func(r routing.Route) bool { return slices.Contains(r.Path, 3) }) {
		t.Errorf("the source has %v", routes)
	}
}

// A frame that the radio hands back does not say whom a salvaged datagram came from.
func TestSection8_3_6_PlainRelayWhoseSalvageFailsDoesNotSearch(t *testing.T) {
	f := fork(t, stacktest.Config{Plain: true, Mesh: mesh.Config{ReportFailures: true}})
	f.Cut(2, 3)
	f.Cut(2, 4)
	f.Send(1, 5)
	f.Run(time.Second)
	if s := f.Node(2).Stats(); s.Counters["dsr.requests"] != 0 || s.Drops["no_route"] != 1 {
		t.Errorf("the relay counts %v, and has dropped %v", s.Counters, s.Drops)
	}
}
