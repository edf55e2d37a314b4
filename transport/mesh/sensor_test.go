package mesh_test

import (
	"math"
	"testing"
	"time"

	"github.com/manet/manet/transport"
	"github.com/manet/manet/transport/mesh"
)

func TestTelemetryFollowsTheTrackUnlessWithheld(t *testing.T) {
	east := transport.Vector{X: 10}
	for noGPS, want := range map[bool]transport.Telemetry{
		false: {Position: east.Scale(2), Velocity: east, HasPosition: true, HasVelocity: true, Range: 250},
		true:  {Range: 250},
	} {
		m := mesh.New(mesh.Config{Radio: &mesh.Radio{}, NoGPS: noGPS})
		p := place(t, m, line{velocity: east})
		m.Run(2 * time.Second)
		equal(t, "telemetry", p[1].Info().Sensor.Telemetry(), want)
	}
}

func TestGPSErrorHasTheGivenSizeAndWandersSlowly(t *testing.T) {
	const samples = 20000
	m := mesh.New(mesh.Config{Seed: 1, GPSNoise: 3})
	sensor := place(t, m, at(0, 0))[1].Info().Sensor
	var power, lagged, speed float64
	last := sensor.Telemetry()
	for range samples {
		m.Run(3 * time.Second)
		now := sensor.Telemetry()
		power += now.Position.Dot(now.Position)
		lagged += now.Position.Dot(last.Position)
		speed += now.Velocity.Dot(now.Velocity)
		last = now
	}
	near(t, "position error", math.Sqrt(power/samples/3), 3, 0.15)
	near(t, "velocity error", math.Sqrt(speed/samples/3), 0.1, 0.005)
	near(t, "correlation after 3 s", lagged/power, math.Exp(-0.1), 0.01)
}

func TestDopplerIsPositiveWhileReceding(t *testing.T) {
	m := mesh.New(mesh.Config{Radio: &mesh.Radio{}, Doppler: true})
	p := place(t, m, at(0, 0), line{transport.Vector{X: -20}, transport.Vector{X: 20}})
	for i, want := range []float64{-20, 20} {
		p[2].send(1, 1)
		m.Run(2 * time.Second)
		equal(t, "measured", p[1].got[i].HasRadialSpeed, true)
		near(t, "radial speed", p[1].got[i].RadialSpeed, want, 1e-9)
	}
}

func TestEnergyDrainsTheBatteryUntilTheRadioStops(t *testing.T) {
	lost := drops{}
	m := mesh.New(mesh.Config{Radio: &mesh.Radio{BatteryJoules: 10, IdleWatts: 0.5}, Trace: lost.trace})
	p := place(t, m, at(0, 0), at(9, 0))
	p[1].send(2, 512)
	m.Run(2 * time.Second)
	const frame, ack = 2496e-6, 248e-6
	near(t, "sender's joules", m.Usage(1).Joules, 1+1.4*frame+ack, 1e-9)
	near(t, "receiver's joules", m.Usage(2).Joules, 1+frame+1.4*ack, 1e-9)
	near(t, "charge", p[1].Info().Sensor.Telemetry().Battery, 0.9, 0.001)

	must(t, m.SetBattery(2, 0.05))
	m.Run(2 * time.Second)
	p[1].send(2, 1)
	m.Run(time.Second)
	equal(t, "frames to the flat station", lost[mesh.Off], 1)
	equal(t, "its charge", p[2].Info().Sensor.Telemetry().Battery, 0)
}

func TestNoRangeWithholdsOnlyTheRange(t *testing.T) {
	m := mesh.New(mesh.Config{Radio: &mesh.Radio{}, NoRange: true})
	got := place(t, m, at(1, 2))[1].Info().Sensor.Telemetry()
	equal(t, "range", got.Range, 0)
	equal(t, "has a position", got.HasPosition, true)
}
