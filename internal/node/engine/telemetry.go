package engine

import (
	"errors"
	"time"

	"github.com/manet/manet/internal/node/link"
	"github.com/manet/manet/internal/node/wire"
	"github.com/manet/manet/transport"
)

// batteryLife is how long a battery reading is trusted.
const batteryLife = time.Minute

// readings is the node's own telemetry, from the app and from a transport.
type readings struct{ app, sensor reading }

// reading keeps the latest of each part, since they come at different rates.
type reading struct {
	transport.Telemetry
	positionAt, velocityAt, batteryAt time.Duration
}

// CheckTelemetry names the part of t that cannot be true.
func CheckTelemetry(t transport.Telemetry) error {
	// Each test is written so that NaN fails it.
	switch {
	case t.HasPosition && !(t.Position.Length() <= wire.MaxMetres):
		return errors.New("position is not finite, or is over 100,000 km from the origin")
	case t.HasVelocity && !(t.Velocity.Length() <= wire.MaxSpeed):
		return errors.New("velocity is not finite, or is over 10 km/s")
	case t.HasBattery && !(t.Battery >= 0 && t.Battery <= 1):
		return errors.New("battery is not a share from 0 to 1")
	case !(t.Range >= 0 && t.Range <= wire.MaxMetres):
		return errors.New("range is not from 0 to 100,000 km")
	}
	return nil
}

// SetTelemetry takes a checked reading from the app.
func (e *Engine) SetTelemetry(t transport.Telemetry) { e.readings.app.merge(t, e.Now()) }

// Sense takes a reading from a transport's sensor. A bad one is ignored.
func (e *Engine) Sense(t transport.Telemetry, at time.Duration) {
	if CheckTelemetry(t) == nil {
		e.readings.sensor.merge(t, at)
	}
}

func (r *reading) merge(t transport.Telemetry, now time.Duration) {
	if (t.HasPosition || t.HasVelocity) && t.EarthCentred != r.EarthCentred {
		r.HasPosition, r.HasVelocity, r.EarthCentred = false, false, t.EarthCentred
	}
	if t.HasPosition {
		r.Position, r.HasPosition, r.positionAt = t.Position, true, now
	}
	if t.HasVelocity {
		r.Velocity, r.HasVelocity, r.velocityAt = t.Velocity, true, now
	}
	if t.HasBattery {
		r.Battery, r.HasBattery, r.batteryAt = t.Battery, true, now
	}
	if t.Range > 0 {
		r.Range = t.Range
	}
}

func (r *reading) at(now time.Duration) transport.Telemetry {
	t := transport.Telemetry{Range: r.Range, EarthCentred: r.EarthCentred}
	if r.HasPosition && now-r.positionAt <= link.TelemetryLife {
		t.Position, t.HasPosition = r.Position, true
	}
	if r.HasVelocity && now-r.velocityAt <= link.TelemetryLife {
		t.Velocity, t.HasVelocity = r.Velocity, true
	}
	if r.HasBattery && now-r.batteryAt <= batteryLife {
		t.Battery, t.HasBattery = r.Battery, true
	}
	return link.Extrapolate(t, now-r.positionAt)
}

// telemetry returns the app's reading, with the sensor's filling its gaps.
func (e *Engine) telemetry() transport.Telemetry {
	t := e.readings.sensor.at(e.Now())
	if e.readings.app == (reading{}) {
		return t
	}
	app := e.readings.app.at(e.Now())
	if !app.HasPosition && !app.HasVelocity {
		app.Position, app.HasPosition, app.EarthCentred = t.Position, t.HasPosition, t.EarthCentred
		app.Velocity, app.HasVelocity = t.Velocity, t.HasVelocity
	}
	if !app.HasBattery {
		app.Battery, app.HasBattery = t.Battery, t.HasBattery
	}
	if app.Range == 0 {
		app.Range = t.Range
	}
	return app
}
