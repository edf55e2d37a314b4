package manet_test

import (
	"math"
	"testing"

	"pgregory.net/rapid"

	"github.com/manet/manet"
	"github.com/manet/manet/internal/test/seeded"
)

func TestGPSOfUndoesTelemetry(t *testing.T) {
	seeded.Check(t, 500, func(t *rapid.T) {
		draw := func(name string, low, high float64) float64 { return rapid.Float64Range(low, high).Draw(t, name) }
		want := manet.GPS{
			Latitude: draw("latitude", -90, 90), Longitude: draw("longitude", -180, 180), Altitude: draw("altitude", -1e4, 1e6),
			North: draw("north", -99, 99), East: draw("east", -99, 99), Down: draw("down", -99, 99), HasVelocity: true,
		}
		got, ok := manet.GPSOf(want.Telemetry())
		a, b := got.Telemetry(), want.Telemetry()
		if !ok || math.Abs(got.Latitude-want.Latitude) > 1e-9 || math.Abs(got.Altitude-want.Altitude) > 1e-3 ||
			a.Position.Sub(b.Position).Length() > 1e-3 || a.Velocity.Sub(b.Velocity).Length() > 1e-6 {
			t.Fatalf("%+v became %+v, %v", want, got, ok)
		}
	})
}

func TestGPSOfNeedsAPositionOnTheEarth(t *testing.T) {
	for _, reading := range []manet.Telemetry{
		{EarthCentred: true}, {HasPosition: true}, manet.GPS{Latitude: 91}.Telemetry(), manet.GPS{Altitude: math.Inf(1)}.Telemetry(),
	} {
		if got, ok := manet.GPSOf(reading); ok {
			t.Errorf("%+v gave %+v", reading, got)
		}
	}
}
