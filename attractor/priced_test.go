package attractor_test

import (
	"slices"
	"testing"

	"github.com/manet/manet/attractor"
	"github.com/manet/manet/internal/test/fakehost"
	"github.com/manet/manet/routing"
	"github.com/manet/manet/routing/gradient"
	"github.com/manet/manet/transport"
	"github.com/manet/manet/transport/mesh"
)

func TestGradientTakesTheSteadyPathWithNoSearchOfOurs(t *testing.T) {
	through := func(strategies []routing.Strategy) []routing.ID {
		c := on(gradient.Protocol{}, strategies)
		c.Mesh = mesh.Config{NoGPS: true, Doppler: true}
		r := fork(t, c)
		r.flow()
		r.flow()
		if n := r.Node(1).Stats().Counters["doppler.requests"]; n > 0 {
			t.Errorf("%d requests", n)
		}
		return r.flow()
	}
	if alone, with := through(nil), through(doppler); !slices.Equal(alone, short) || !slices.Equal(with, steady) {
		t.Errorf("through %v alone, and through %v with Doppler", alone, with)
	}
}

func TestSurchargeFollowsWhatIsKnownOfMotion(t *testing.T) {
	moving := func(speed float64, located bool) transport.Telemetry {
		return transport.Telemetry{Velocity: transport.Vector{X: speed}, HasVelocity: true, HasPosition: located}
	}
	for name, c := range map[string]struct {
		own    transport.Telemetry
		theirs routing.Neighbour
		want   float64
	}{
		"nothing":          {theirs: routing.Neighbour{Price: 1}},
		"approaching":      {theirs: routing.Neighbour{Price: 1, RadialSpeed: -30, HasRadialSpeed: true}, want: 1},
		"receding":         {theirs: routing.Neighbour{Price: 1, RadialSpeed: 30, HasRadialSpeed: true}, want: 2},
		"receding, poor":   {theirs: routing.Neighbour{Price: 3, RadialSpeed: 30, HasRadialSpeed: true}, want: 6},
		"velocities alone": {moving(10, false), routing.Neighbour{Price: 1, Telemetry: moving(-10, false)}, 1},
		"positions too":    {moving(10, true), routing.Neighbour{Price: 1, Telemetry: moving(-10, true), RadialSpeed: 20, HasRadialSpeed: true}, 0},
	} {
		a, err := attractor.Doppler{}.NewAgent(&fakehost.Host{
			BaseTraits: routing.Traits{Priced: true}, Reading: c.own, Up: []routing.ID{2}, States: map[routing.ID]routing.Neighbour{2: c.theirs},
		})
		if err != nil {
			t.Fatal(err)
		}
		if got := a.Surcharge(2); got != c.want {
			t.Errorf("%s: %v, want %v", name, got, c.want)
		}
	}
}

func TestTheDefaultStackHasDopplerAndAcceptsItAgain(t *testing.T) {
	for _, strategies := range [][]routing.Strategy{nil, doppler} {
		c := on(nil, strategies)
		c.Mesh = mesh.Config{NoGPS: true, Doppler: true}
		r := fork(t, c)
		r.flow()
		r.flow()
		if got := r.flow(); !slices.Equal(got, steady) {
			t.Errorf("with %d strategies named, the flow goes through %v", len(strategies), got)
		}
	}
}
