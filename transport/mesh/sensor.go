package mesh

import (
	"math"
	"math/rand/v2"
	"time"

	"github.com/manet/manet/transport"
)

// sensor reads a station's telemetry. What the mesh does not model is absent.
type sensor struct{ station *station }

func (r sensor) Telemetry() transport.Telemetry {
	s, m := r.station, r.station.mesh
	m.mu.Lock()
	defer m.mu.Unlock()
	now := m.now()
	var t transport.Telemetry
	if !m.config.NoRange {
		t.Range = s.reach
	}
	t.Battery, t.HasBattery = s.charge(now)
	if s.site.track == nil || m.config.NoGPS {
		return t
	}
	t.Position, t.Velocity = s.site.track.At(now)
	t.HasPosition, t.HasVelocity = true, true
	if noise := m.config.GPSNoise; noise > 0 {
		if s.gps == nil {
			s.gps = newGPSError(m.newRand(forGPS, uint64(s.number)), now)
		}
		s.gps.advance(now)
		t.Position = t.Position.Add(s.gps.position.Scale(noise))
		t.Velocity = t.Velocity.Add(s.gps.velocity.Scale(noise / positionMemory.Seconds()))
	}
	return t
}

// A receiver's position error comes mostly from the sky and changes slowly. Its
// velocity comes from Doppler shift, with an error that is soon forgotten.
const (
	fixInterval    = 200 * time.Millisecond
	positionMemory = 30 * time.Second
	velocityMemory = time.Second
)

// gpsError is a first-order Gauss-Markov process of unit variance on each axis.
type gpsError struct {
	rand               *rand.Rand
	fix                time.Duration
	position, velocity transport.Vector
}

func newGPSError(r *rand.Rand, now time.Duration) *gpsError {
	g := &gpsError{rand: r, fix: now}
	g.position, g.velocity = g.normal(), g.normal()
	return g
}

func (g *gpsError) advance(now time.Duration) {
	elapsed := (now - g.fix).Truncate(fixInterval)
	if elapsed == 0 {
		return
	}
	g.fix += elapsed
	g.position = g.wander(g.position, elapsed, positionMemory)
	g.velocity = g.wander(g.velocity, elapsed, velocityMemory)
}

func (g *gpsError) wander(v transport.Vector, elapsed, memory time.Duration) transport.Vector {
	kept := math.Exp(-elapsed.Seconds() / memory.Seconds())
	return v.Scale(kept).Add(g.normal().Scale(math.Sqrt(1 - kept*kept)))
}

func (g *gpsError) normal() transport.Vector {
	return transport.Vector{X: g.rand.NormFloat64(), Y: g.rand.NormFloat64(), Z: g.rand.NormFloat64()}
}
