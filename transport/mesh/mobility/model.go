package mobility

import (
	"cmp"
	"fmt"
	"math"
	"math/rand/v2"
	"time"

	"github.com/manet/manet/transport"
)

// Model generates movement. The models of this package are settings structs
// whose zero value is good. They start in their steady state, so a simulation
// needs no warm-up, and adding nodes or time leaves earlier movement as it was.
type Model interface {
	// Tracks returns one track for each node, which moves for at least the
	// duration. The same arguments give the same tracks.
	Tracks(nodes int, duration time.Duration, seed uint64) ([]Track, error)
}

// generate draws each node's path with a random stream of its own. begin
// returns the start position and a function that draws one more stretch.
func generate(nodes int, duration time.Duration, seed uint64,
	begin func(node int, random *rand.Rand) (start transport.Vector, extend func(*pen)),
) ([]Track, error) {
	if err := checkSize(nodes, duration); err != nil {
		return nil, err
	}
	tracks := make([]Track, nodes)
	spent := 0
	for i := range tracks {
		start, extend := begin(i, stream(seed, i))
		p := pen{points: []Waypoint{{Position: start}}}
		for stretches := 0; p.now() <= duration; stretches++ {
			if extend(&p); spent+max(stretches, len(p.points)) > maxWaypoints {
				return nil, fmt.Errorf("mobility: the model needs %w: use fewer nodes, less time or longer legs", errTooManyWaypoints)
			}
		}
		spent += len(p.points)
		tracks[i] = pathThrough(p.points)
	}
	return tracks, nil
}

// stream uses ChaCha8, whose output for neighbouring seeds is unrelated.
func stream(seed uint64, node int) *rand.Rand {
	var key [32]byte
	copy(key[:], fmt.Sprintf("move %x %x", seed, node))
	return rand.New(rand.NewChaCha8(key))
}

func checkSize(nodes int, duration time.Duration) error {
	if nodes < 1 || nodes > MaxNodes {
		return fmt.Errorf("mobility: %d nodes is outside 1 to %d", nodes, MaxNodes)
	}
	return within("the duration in seconds", duration.Seconds(), 0, maxSeconds)
}

// within also refuses NaN.
func within(setting string, value, least, most float64) error {
	if value >= least && value <= most {
		return nil
	}
	return fmt.Errorf("mobility: %s is %v, outside %v to %v", setting, value, least, most)
}

// settleArea fills in the default area and checks it.
func settleArea(area *transport.Vector) error {
	if area.X == 0 && area.Y == 0 {
		area.X, area.Y = 1000, 1000
	}
	if area.Z != 0 {
		if err := within("Area.Z", area.Z, 1e-3, maxMetres); err != nil {
			return err
		}
	}
	return cmp.Or(within("Area.X", area.X, 1e-3, maxMetres), within("Area.Y", area.Y, 1e-3, maxMetres))
}

// settleSpeeds fills in a default range of speeds and checks it.
func settleSpeeds(least, most *float64, usualMost, usualShare float64) error {
	*most = cmp.Or(*most, max(usualMost, *least))
	*least = cmp.Or(*least, *most*usualShare)
	return cmp.Or(within("MaxSpeed", *most, 1e-9, maxMetres), within("MinSpeed", *least, 1e-12, *most))
}

func between(random *rand.Rand, least, most float64) float64 {
	return least + (most-least)*random.Float64()
}

func pointIn(random *rand.Rand, area transport.Vector) transport.Vector {
	return transport.Vector{X: area.X * random.Float64(), Y: area.Y * random.Float64(), Z: area.Z * random.Float64()}
}

// heading returns the unit vector with a bearing from the X axis and a pitch
// above the ground, both in radians.
func heading(bearing, pitch float64) transport.Vector {
	level := math.Cos(pitch)
	return transport.Vector{X: level * math.Cos(bearing), Y: level * math.Sin(bearing), Z: math.Sin(pitch)}
}
