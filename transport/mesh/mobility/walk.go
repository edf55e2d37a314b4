package mobility

import (
	"cmp"
	"math"
	"math/rand/v2"
	"time"

	"github.com/manet/manet/transport"
)

// RandomWalk is a [Model] in which each node takes a new random direction and
// speed at fixed intervals, and bounces off the edges of the area.
type RandomWalk struct {
	// Area, MinSpeed and MaxSpeed are as in [RandomWaypoint].
	Area               transport.Vector
	MinSpeed, MaxSpeed float64
	// Leg is the time between turns. Zero means 10 s. Nodes turn out of step.
	Leg time.Duration
}

// Tracks implements [Model].
func (m RandomWalk) Tracks(nodes int, duration time.Duration, seed uint64) ([]Track, error) {
	m.Leg = cmp.Or(m.Leg, 10*time.Second)
	if err := cmp.Or(settleArea(&m.Area), settleSpeeds(&m.MinSpeed, &m.MaxSpeed, 20, 0.05),
		within("Leg in seconds", m.Leg.Seconds(), 1e-3, maxSeconds)); err != nil {
		return nil, err
	}
	return generate(nodes, duration, seed, func(_ int, random *rand.Rand) (transport.Vector, func(*pen)) {
		leg := 1 + time.Duration(random.Int64N(int64(m.Leg)))
		return pointIn(random, m.Area), func(p *pen) {
			pitch := 0.0
			if m.Area.Z > 0 {
				pitch = math.Asin(between(random, -1, 1)) // uniform over the sphere
			}
			direction := heading(between(random, 0, 2*math.Pi), pitch)
			p.glide(direction.Scale(between(random, m.MinSpeed, m.MaxSpeed)), m.Area, p.now()+leg)
			leg = m.Leg
		}
	})
}

// GaussMarkov is a [Model] of smooth flight. Each node's speed, bearing and
// pitch stray from a mean course and drift back to it, changing once a second.
// Nodes bounce off the edges of the area.
type GaussMarkov struct {
	// Area is as in [RandomWaypoint].
	Area transport.Vector
	// Speed is the mean speed in metres per second. Zero means 10.
	Speed float64
	// SpeedSpread is the standard deviation of speed. Zero means Speed/4.
	SpeedSpread float64
	// TurnSpread is the standard deviation of the bearing, in radians. Zero
	// means 0.8. That of the pitch, in 3D, is a quarter of it.
	TurnSpread float64
	// Memory is the time in which a deviation fades to 1/e, so the literature's
	// alpha is exp(-1s/Memory). Zero means 10 s. More gives smoother flight.
	Memory time.Duration
}

// Tracks implements [Model].
func (m GaussMarkov) Tracks(nodes int, duration time.Duration, seed uint64) ([]Track, error) {
	m.Speed = cmp.Or(m.Speed, 10)
	m.SpeedSpread = cmp.Or(m.SpeedSpread, m.Speed/4)
	m.TurnSpread = cmp.Or(m.TurnSpread, 0.8)
	m.Memory = cmp.Or(m.Memory, 10*time.Second)
	if err := cmp.Or(settleArea(&m.Area), within("Speed", m.Speed, 0, maxMetres),
		within("SpeedSpread", m.SpeedSpread, 0, maxMetres), within("TurnSpread", m.TurnSpread, 0, 2*math.Pi),
		within("Memory in seconds", m.Memory.Seconds(), 0, maxSeconds)); err != nil {
		return nil, err
	}
	pitchSpread := 0.0
	if m.Area.Z > 0 {
		pitchSpread = m.TurnSpread / 4
	}
	alpha := math.Exp(-1 / m.Memory.Seconds())
	return generate(nodes, duration, seed, func(_ int, random *rand.Rand) (transport.Vector, func(*pen)) {
		course := between(random, 0, 2*math.Pi)
		// Deviations have unit variance, which each step preserves.
		speed, turn, pitch := random.NormFloat64(), random.NormFloat64(), random.NormFloat64()
		drift := func(x float64) float64 { return alpha*x + math.Sqrt(1-alpha*alpha)*random.NormFloat64() }
		mirror := transport.Vector{X: 1, Y: 1, Z: 1} // the bounces so far
		return pointIn(random, m.Area), func(p *pen) {
			velocity := heading(course+turn*m.TurnSpread, pitch*pitchSpread).Scale(max(0, m.Speed+speed*m.SpeedSpread))
			mirror = times(mirror, p.glide(times(velocity, mirror), m.Area, p.now()+time.Second))
			speed, turn, pitch = drift(speed), drift(turn), drift(pitch)
		}
	})
}

func times(v, w transport.Vector) transport.Vector {
	return transport.Vector{X: v.X * w.X, Y: v.Y * w.Y, Z: v.Z * w.Z}
}
