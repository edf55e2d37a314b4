package swarm_test

import (
	"slices"
	"testing"
	"time"

	"github.com/manet/manet/internal/node/simhook"
	"github.com/manet/manet/internal/test/stacktest"
	"github.com/manet/manet/routing"
	"github.com/manet/manet/routing/aodv"
	"github.com/manet/manet/swarm"
	"github.com/manet/manet/transport/mesh"
)

type id = stacktest.ID

func stack(base routing.Protocol, strategies ...routing.Strategy) stacktest.Config {
	return stacktest.Config{Stack: stacktest.Stack{Routing: base, Strategies: strategies}, Mesh: mesh.Config{Seed: 1}}
}

// flow sends ten datagrams a second from one node to another.
func flow(f *stacktest.Fleet, from, to id, d time.Duration) (datagrams []*stacktest.Datagram) {
	for range d / (100 * time.Millisecond) {
		datagrams = append(datagrams, f.Send(from, to))
		f.Run(100 * time.Millisecond)
	}
	return datagrams
}

// counter sums a counter over the fleet.
func counter(f *stacktest.Fleet, name string) (sum uint64) {
	for _, id := range f.IDs() {
		sum += f.Node(id).Stats().Counters[name]
	}
	return sum
}

// shun is a strategy that strikes out the routes through one relay, and says so.
type shun struct {
	routing.NopAgent
	relay id
}

func (shun) Name() string                                   { return "shun" } // before "termite"
func (s shun) NewAgent(routing.Host) (routing.Agent, error) { return s, nil }

func (s shun) Opinion(neighbour id) (routing.Opinion, bool) {
	return routing.Opinion{Avoid: neighbour == s.relay}, true
}

func (s shun) Rank(_ *routing.Datagram, routes []routing.Route) []routing.Route {
	return slices.DeleteFunc(routes, func(r routing.Route) bool { return r.NextHop == s.relay })
}

func TestTermiteAddsNoTrailThroughAnAvoidedRelay(t *testing.T) {
	for relay, wantUsed := range map[id]bool{3: false, 99: true} {
		c, used := stack(aodv.Protocol{}, swarm.Termite{}, shun{relay: relay}), false
		c.Trace = func(s simhook.Step) { used = used || s.Kind == simhook.Forwarded && s.Next == 3 }
		f := stacktest.NewFleet(t, c, 4)
		f.Link(1, 2, 4)
		f.Await(3*time.Second, f.Send(1, 4))
		f.Link(1, 3, 4) // too late for the base to know
		f.Await(time.Second, flow(f, 1, 4, 10*time.Second)...)
		if used != wantUsed {
			t.Errorf("with node %d avoided, node 3 was used: %v", relay, used)
		}
	}
}
