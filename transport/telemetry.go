package transport

import "math"

// Vector is a position in metres or a velocity in metres per second.
type Vector struct{ X, Y, Z float64 }

// Add returns v + w.
func (v Vector) Add(w Vector) Vector { return Vector{v.X + w.X, v.Y + w.Y, v.Z + w.Z} }

// Sub returns v - w.
func (v Vector) Sub(w Vector) Vector { return Vector{v.X - w.X, v.Y - w.Y, v.Z - w.Z} }

// Scale returns v times k.
func (v Vector) Scale(k float64) Vector { return Vector{v.X * k, v.Y * k, v.Z * k} }

// Dot returns the scalar product of v and w.
func (v Vector) Dot(w Vector) float64 { return v.X*w.X + v.Y*w.Y + v.Z*w.Z }

// Length returns the Euclidean length of v.
func (v Vector) Length() float64 { return math.Sqrt(v.Dot(v)) }

// Telemetry is what a node knows of its own motion and radio. Every part is
// optional, and the zero value says nothing.
type Telemetry struct {
	// Position is in metres, on axes that the whole fleet shares.
	Position Vector
	// Velocity is in metres per second, on the same axes.
	Velocity Vector
	// Battery is the share of charge left, from 0 to 1.
	Battery float64
	// Range is how far the radio reaches, in metres. Zero means unknown. A node learns
	// its reach from what it hears, so this is only a first guess.
	Range float64
	// HasPosition, HasVelocity and HasBattery say which fields are known.
	HasPosition, HasVelocity, HasBattery bool
	// EarthCentred says that the axes are those of WGS 84 and not the fleet's
	// own. Readings that differ in it are never compared.
	EarthCentred bool
}
