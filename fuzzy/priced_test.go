package fuzzy_test

import (
	"testing"
	"time"

	"github.com/manet/manet"
	"github.com/manet/manet/fuzzy"
	"github.com/manet/manet/internal/test/fakehost"
	"github.com/manet/manet/internal/test/stacktest"
	"github.com/manet/manet/routing"
	"github.com/manet/manet/transport"
)

func TestGradientLeavesTheFlatterRelayBeforeAnyBreak(t *testing.T) {
	l := &line{Fleet: stacktest.NewFleet(t, with(nil, fuzzy.Repair{}), 5)}
	l.Link(1, 2, 5, 3, 1)
	for _, charges := range [][2]float64{{0.9, 0.2}, {0.05, 0.2}, {0.2, 0.05}} {
		for i, charge := range charges {
			if err := l.Node(manet.ID(2 + i)).SetTelemetry(manet.Telemetry{Battery: charge, HasBattery: true}); err != nil {
				t.Fatal(err)
			}
		}
		l.flow(4 * time.Second)
		want := manet.ID(2)
		if charges[1] > charges[0] {
			want = 3
		}
		if got := l.Routes(1, 5)[0].NextHop; got != want {
			t.Errorf("with the charges %v the relay is %d", charges, got)
		}
	}
	l.Cut(1, 2) // a flat relay is still better than none
	l.flow(time.Second)
	if l.Await(time.Second, l.datagrams...); l.count("fuzzy.questions") > 0 {
		t.Errorf("%d questions", l.count("fuzzy.questions"))
	}
}

func TestSurchargeRisesAsALinkNearsItsEnd(t *testing.T) {
	at := func(metres, speed float64) routing.Neighbour {
		return routing.Neighbour{Age: time.Minute, Telemetry: transport.Telemetry{
			Position: transport.Vector{X: metres}, Velocity: transport.Vector{X: speed}, HasPosition: true, HasVelocity: true, Range: 250,
		}}
	}
	a, err := fuzzy.Repair{}.NewAgent(&fakehost.Host{
		BaseTraits: routing.Traits{Priced: true}, Reading: at(0, 0).Telemetry, LinkAge: time.Minute,
		Up: []routing.ID{2, 3, 4, 5}, States: map[routing.ID]routing.Neighbour{2: at(50, 0), 3: at(200, 0), 4: at(200, 30)},
	})
	if err != nil {
		t.Fatal(err)
	}
	if near, far, leaving, unknown := a.Surcharge(2), a.Surcharge(3), a.Surcharge(4), a.Surcharge(5); near != 0 || far <= near || leaving <= far || unknown != 0 {
		t.Errorf("near %v, far %v, leaving %v, and with no telemetry %v", near, far, leaving, unknown)
	}
}
