package allstacks

import (
	"strings"
	"testing"
	"time"

	"github.com/manet/manet/internal/test/stacktest"
	"github.com/manet/manet/transport"
	"github.com/manet/manet/transport/mesh"
)

// traffic is what a fleet has put on the air, and the price of its route, which is
// all that some strategies change over a priced base.
type traffic struct {
	frames, bytes int
	price         float64
}

// cutAndMend runs a flow along a line whose middle link goes, and comes back.
func cutAndMend(t *testing.T, name string) (sent traffic) {
	f := stacktest.NewFleet(t, stacktest.Config{Stack: Parse(t, name), Mesh: mesh.Config{Seed: 1, Trace: func(r mesh.Record) {
		if r.Kind == mesh.Sent {
			sent.frames, sent.bytes = sent.frames+1, sent.bytes+len(r.Data)
		}
	}}}, 5)
	f.Link(f.IDs()...)
	var datagrams []*stacktest.Datagram
	for i := range 40 {
		if f.Router(1).Traits().Priced {
			if err := f.Node(2).SetTelemetry(transport.Telemetry{Battery: 0.2, HasBattery: true, HasVelocity: true}); err != nil {
				t.Fatal(err)
			}
			if err := f.Node(1).SetTelemetry(transport.Telemetry{Velocity: transport.Vector{X: 10}, HasVelocity: true}); err != nil {
				t.Fatal(err)
			}
		}
		switch i {
		case 20:
			f.Cut(2, 3)
		case 34:
			f.Link(2, 3)
		}
		datagrams = append(datagrams, f.Send(1, 5))
		f.Run(250 * time.Millisecond)
	}
	if routes := f.Routes(1, 5); len(routes) > 0 {
		sent.price = routes[0].Price
	}
	f.Run(20 * time.Second)
	f.Await(0, datagrams...)
	return sent
}

// Each strategy's own package shows what it does for each base. This shows that
// no company silences it.
func TestNoStrategyIsSilentInAnyStack(t *testing.T) {
	onEveryBase(t, func(t *testing.T, base string) {
		sent := map[string]traffic{}
		for _, name := range subsets(base) {
			sent[name] = cutAndMend(t, name)
			for _, strategy := range strings.Split(name, "+")[1:] {
				if base == "swarm" && strategy == "termite" { // it has nothing to add
					continue
				}
				if without := strings.Replace(name, "+"+strategy, "", 1); sent[name] == sent[without] {
					t.Errorf("%s sends the same as %s: %+v", name, without, sent[name])
				}
			}
		}
	})
}
