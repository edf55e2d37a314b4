// Package mobility says where simulated nodes are. A [Track] is one node's
// movement: a fixed point, a path through waypoints, the output of a seeded
// model, or part of a trace file that another tool wrote.
//
// Positions are in metres, and times count from the start of the simulation.
package mobility

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"time"

	"github.com/manet/manet/transport"
)

// Track is the movement of one node.
type Track interface {
	// At returns the position and velocity at time t. The answer depends on t
	// alone, so calls may come in any order and from many goroutines.
	At(t time.Duration) (position, velocity transport.Vector)
}

// Presence is implemented by a Track whose node is not always there, such as a
// vehicle that enters late. An absent node neither sends nor hears.
type Presence interface {
	// Present reports whether the node is there at time t.
	Present(t time.Duration) bool
}

// Present reports whether the track's node is there at time t. A track that
// does not implement [Presence] always is.
func Present(track Track, t time.Duration) bool {
	p, ok := track.(Presence)
	return !ok || p.Present(t)
}

// Fixed is the Track of a node that stays at one position.
type Fixed transport.Vector

// At implements [Track].
func (f Fixed) At(time.Duration) (position, velocity transport.Vector) {
	return transport.Vector(f), transport.Vector{}
}

// Waypoint is where a node is at one time.
type Waypoint struct {
	Time     time.Duration
	Position transport.Vector
	// Absent takes the node away from Time until the next waypoint. On the
	// first waypoint it covers all earlier times too.
	Absent bool
}

// Path is a Track that goes from waypoint to waypoint in straight lines at
// constant speed. It rests at the first waypoint before that one's time, and at
// the last one after. Two waypoints with the same time make a jump. The zero
// Path rests at the origin.
type Path struct {
	points []Waypoint
	gaps   bool // some waypoint is Absent
}

// NewPath returns the path through a copy of the waypoints. There must be at
// least one, in order of time, with finite positions and no negative time.
func NewPath(waypoints ...Waypoint) (*Path, error) {
	if len(waypoints) == 0 {
		return nil, errors.New("mobility: a path needs at least one waypoint")
	}
	var last time.Duration
	for i, w := range waypoints {
		if w.Time < last {
			return nil, fmt.Errorf("mobility: waypoint %d goes back in time, from %v to %v", i, last, w.Time)
		}
		if l := w.Position.Length(); math.IsNaN(l) || math.IsInf(l, 0) {
			return nil, fmt.Errorf("mobility: waypoint %d has no finite position: %v", i, w.Position)
		}
		last = w.Time
	}
	return pathThrough(slices.Clone(waypoints)), nil
}

// pathThrough keeps points, which the caller has already checked.
func pathThrough(points []Waypoint) *Path {
	return &Path{points: points, gaps: slices.ContainsFunc(points, func(w Waypoint) bool { return w.Absent })}
}

// At implements [Track]. It does not allocate. An absent node is reported at
// rest where it left.
func (p *Path) At(t time.Duration) (position, velocity transport.Vector) {
	if len(p.points) == 0 {
		return position, velocity
	}
	i := p.leg(t)
	from := &p.points[i]
	if t < from.Time || from.Absent || i == len(p.points)-1 {
		return from.Position, velocity
	}
	to := &p.points[i+1]
	velocity = to.Position.Sub(from.Position).Scale(1e9 / float64(to.Time-from.Time))
	return from.Position.Add(velocity.Scale(float64(t-from.Time) * 1e-9)), velocity
}

// Present implements [Presence].
func (p *Path) Present(t time.Duration) bool {
	return !p.gaps || !p.points[p.leg(t)].Absent
}

// leg returns the index of the last waypoint at or before t, or else 0.
func (p *Path) leg(t time.Duration) int {
	low, high := 0, len(p.points)
	for high-low > 1 {
		if middle := (low + high) / 2; p.points[middle].Time <= t {
			low = middle
		} else {
			high = middle
		}
	}
	return low
}
