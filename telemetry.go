package manet

import (
	"math"

	"github.com/manet/manet/internal/node/engine"
	"github.com/manet/manet/transport"
)

// Telemetry is what a node knows of its own motion and radio.
type Telemetry = transport.Telemetry

// Vector is a position in metres or a velocity in metres per second.
type Vector = transport.Vector

// SetTelemetry tells the node where it is and how it moves, so that it can leave
// a link before the link breaks. That takes a position, a velocity and a range,
// on both ends. Routing works without any.
//
// Parts that t lacks keep their last value. A position or velocity expires after
// five seconds, a battery reading after a minute, and a range never. A part that
// is not finite or not plausible gives [ErrInvalid], and changes nothing.
func (n *Node) SetTelemetry(t Telemetry) error {
	if err := engine.CheckTelemetry(t); err != nil {
		return invalid("telemetry: %w", err)
	}
	if !n.enter() {
		return ErrClosed
	}
	defer n.leave()
	n.engine.SetTelemetry(t)
	return nil
}

// The WGS 84 ellipsoid.
const (
	radius       = 6378137.0
	flattening   = 1 / 298.257223563
	eccentricity = flattening * (2 - flattening) // squared
)

// GPS is a fix on the WGS 84 ellipsoid.
type GPS struct {
	// Latitude and Longitude are in degrees.
	Latitude, Longitude float64
	// Altitude is in metres, above a level that the whole fleet shares.
	Altitude float64
	// North, East and Down are the velocity in metres per second.
	North, East, Down float64
	// HasVelocity reports whether the velocity is known.
	HasVelocity bool
}

// Telemetry returns the fix on earth-centred axes. For a latitude beyond 90
// degrees or a longitude beyond 360, it returns one that SetTelemetry refuses.
func (g GPS) Telemetry() Telemetry {
	if math.Abs(g.Latitude) > 90 || math.Abs(g.Longitude) > 360 {
		g.Latitude = math.NaN()
	}
	north, east, up := g.axes()
	normal := normalRadius(up.Z)

	t := Telemetry{Position: up.Scale(normal + g.Altitude), HasPosition: true, EarthCentred: true}
	t.Position.Z -= normal * eccentricity * up.Z
	if g.HasVelocity {
		t.Velocity, t.HasVelocity = north.Scale(g.North).Add(east.Scale(g.East)).Sub(up.Scale(g.Down)), true
	}
	return t
}

// GPSOf is the inverse of [GPS.Telemetry], for a reading such as a [Neighbour]'s. It
// reports false unless t has a finite position on earth-centred axes. The longitude
// is from -180 to 180 degrees.
func GPSOf(t Telemetry) (GPS, bool) {
	p := t.Position
	if !t.HasPosition || !t.EarthCentred || math.IsNaN(p.Length()) || math.IsInf(p.Length(), 0) {
		return GPS{}, false
	}
	// Each round divides the error by about 150, anywhere near the surface or above it.
	var latitude float64
	for range 8 {
		sin := math.Sin(latitude)
		latitude = math.Atan2(p.Z+eccentricity*normalRadius(sin)*sin, math.Hypot(p.X, p.Y))
	}
	g := GPS{Latitude: latitude * 180 / math.Pi, Longitude: math.Atan2(p.Y, p.X) * 180 / math.Pi}
	north, east, up := g.axes()
	g.Altitude = p.Dot(up) - radius*radius/normalRadius(up.Z)
	if v := t.Velocity; t.HasVelocity {
		g.North, g.East, g.Down, g.HasVelocity = v.Dot(north), v.Dot(east), -v.Dot(up), true
	}
	return g, true
}

// axes returns the directions at the fix.
func (g GPS) axes() (north, east, up Vector) {
	sinLat, cosLat := math.Sincos(g.Latitude * math.Pi / 180)
	sinLon, cosLon := math.Sincos(g.Longitude * math.Pi / 180)
	return Vector{X: -sinLat * cosLon, Y: -sinLat * sinLon, Z: cosLat},
		Vector{X: -sinLon, Y: cosLon},
		Vector{X: cosLat * cosLon, Y: cosLat * sinLon, Z: sinLat}
}

// normalRadius is the distance from the surface to the polar axis, along the vertical.
func normalRadius(sinLat float64) float64 { return radius / math.Sqrt(1-eccentricity*sinLat*sinLat) }
