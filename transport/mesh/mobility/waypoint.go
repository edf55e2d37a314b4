package mobility

import (
	"cmp"
	"math"
	"math/rand/v2"
	"time"

	"github.com/manet/manet/transport"
)

// RandomWaypoint is a [Model] in which each node goes straight to a random
// place at a random speed, pauses, and does so again.
type RandomWaypoint struct {
	// Area is the far corner of the box that starts at the origin. A Z above
	// zero makes the model 3D. Zero X and Y mean 1000 m each.
	Area transport.Vector
	// Each trip's speed is uniform from MinSpeed to MaxSpeed, in metres per
	// second. Zero means 20 for MaxSpeed and a twentieth of MaxSpeed for
	// MinSpeed: with a true zero, the nodes would slow down for ever.
	MinSpeed, MaxSpeed float64
	// Pause is the rest at each waypoint.
	Pause time.Duration
}

// Tracks implements [Model].
func (m RandomWaypoint) Tracks(nodes int, duration time.Duration, seed uint64) ([]Track, error) {
	if err := cmp.Or(settleArea(&m.Area), settleSpeeds(&m.MinSpeed, &m.MaxSpeed, 20, 0.05),
		within("Pause in seconds", m.Pause.Seconds(), 0, maxSeconds)); err != nil {
		return nil, err
	}
	return generate(nodes, duration, seed, func(_ int, random *rand.Rand) (transport.Vector, func(*pen)) {
		start, to, speed, pause := m.tripInProgress(random)
		return start, func(p *pen) {
			p.travel(to, speed, horizon)
			p.restUntil(p.now() + pause)
			to, speed, pause = pointIn(random, m.Area), between(random, m.MinSpeed, m.MaxSpeed), m.Pause
		}
	})
}

// tripInProgress draws what is left of the trip that a node is on at a random
// instant. Such an instant falls in a trip with a chance in proportion to the
// trip's duration, which favours long legs and, by 1/speed, slow ones.
func (m RandomWaypoint) tripInProgress(random *rand.Rand) (at, to transport.Vector, speed float64, pause time.Duration) {
	pace := 1 / m.MaxSpeed // the mean of 1/speed
	if spread := m.MaxSpeed - m.MinSpeed; spread > 0 {
		pace = math.Log1p(spread/m.MinSpeed) / spread
	}
	longest := m.Area.Length()*pace + m.Pause.Seconds()
	for { // a third of the rounds succeed, or more
		from, to := pointIn(random, m.Area), pointIn(random, m.Area)
		way := to.Sub(from)
		moving, instant := way.Length()*pace, longest*random.Float64()
		if instant < moving {
			speed = m.MinSpeed * math.Pow(m.MaxSpeed/m.MinSpeed, random.Float64())
			return from.Add(way.Scale(instant / moving)), to, speed, m.Pause
		}
		if rested := instant - moving; rested < m.Pause.Seconds() {
			return to, to, 0, m.Pause - seconds(rested)
		}
	}
}
