package mobility

import (
	"cmp"
	"math/rand/v2"
	"time"

	"github.com/manet/manet/transport"
)

// Highway is a [Model] of a straight two-way road along the X axis. Nodes with
// even indices set out towards +X and the others towards -X. Each keeps its own
// speed, passes through those ahead, and at the end of the road crosses over
// and drives back, so that none ever jumps or leaves.
type Highway struct {
	// Length is in metres. Zero means 3000.
	Length float64
	// Lanes is the number in each direction, 4 m apart. Zero means 2. The
	// faster vehicles are in the lanes nearer the middle.
	Lanes int
	// Speeds are uniform from MinSpeed to MaxSpeed, in metres per second. Zero
	// means 33 for MaxSpeed and two thirds of MaxSpeed for MinSpeed.
	MinSpeed, MaxSpeed float64
}

// Tracks implements [Model].
func (m Highway) Tracks(nodes int, duration time.Duration, seed uint64) ([]Track, error) {
	const laneWidth = 4
	m.Length = cmp.Or(m.Length, 3000)
	m.Lanes = cmp.Or(m.Lanes, 2)
	if err := cmp.Or(within("Length", m.Length, 1, maxMetres), within("Lanes", float64(m.Lanes), 1, 100),
		settleSpeeds(&m.MinSpeed, &m.MaxSpeed, 33, 2.0/3)); err != nil {
		return nil, err
	}
	middle := float64(m.Lanes) * laneWidth
	return generate(nodes, duration, seed, func(node int, random *rand.Rand) (transport.Vector, func(*pen)) {
		slowness := random.Float64()
		speed := m.MaxSpeed - slowness*(m.MaxSpeed-m.MinSpeed)
		side := (float64(int(slowness*float64(m.Lanes))) + 0.5) * laneWidth
		corners := [4]transport.Vector{
			{X: m.Length, Y: middle - side}, {X: m.Length, Y: middle + side},
			{X: 0, Y: middle + side}, {X: 0, Y: middle - side},
		}
		next := node % 2 * 2
		return transport.Vector{X: between(random, 0, m.Length), Y: corners[next].Y}, func(p *pen) {
			p.travel(corners[next], speed, horizon)
			next = (next + 1) % len(corners)
		}
	})
}
