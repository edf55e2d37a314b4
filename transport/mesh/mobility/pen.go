package mobility

import (
	"math"
	"time"

	"github.com/manet/manet/transport"
)

// horizon is where a move that is too slow ever to arrive is cut off. It lies
// beyond every time that a file or a caller may give.
const horizon time.Duration = 2 * maxSeconds * time.Second

// pen draws a path forwards in time from its first waypoint.
type pen struct{ points []Waypoint }

func (p *pen) now() time.Duration     { return p.points[len(p.points)-1].Time }
func (p *pen) here() transport.Vector { return p.points[len(p.points)-1].Position }

func (p *pen) add(t time.Duration, position transport.Vector) {
	p.points = append(p.points, Waypoint{Time: t, Position: position})
}

func (p *pen) restUntil(t time.Duration) {
	if t > p.now() {
		p.add(t, p.here())
	}
}

// travel heads for a place at speed metres per second, and stops on arrival or
// at until, whichever is first.
func (p *pen) travel(to transport.Vector, speed float64, until time.Duration) {
	way := to.Sub(p.here())
	if speed == 0 || way.Length() == 0 || until <= p.now() {
		return
	}
	needed, left := way.Length()/speed, (until - p.now()).Seconds()
	if needed < left {
		p.add(min(p.now()+seconds(needed), until), to)
	} else {
		p.add(until, p.here().Add(way.Scale(left/needed)))
	}
}

// glide keeps a velocity until the given time, bouncing off the walls of the
// box from the origin to area. It returns, for each axis, -1 if the motion ends
// reversed and otherwise 1. It gives up if the path outgrows maxWaypoints.
func (p *pen) glide(velocity, area transport.Vector, until time.Duration) (signs transport.Vector) {
	signs = transport.Vector{X: 1, Y: 1, Z: 1}
	for p.now() < until && len(p.points) <= maxWaypoints {
		here, free, wall := p.here(), (until - p.now()).Seconds(), -1
		for axis := range 3 {
			v, room := *component(&velocity, axis), *component(&here, axis)
			if v > 0 {
				room = *component(&area, axis) - room
			}
			if v != 0 && room/math.Abs(v) < free {
				free, wall = max(room, 0)/math.Abs(v), axis
			}
		}
		if wall < 0 {
			p.add(until, here.Add(velocity.Scale(free)))
			break
		}
		p.add(min(p.now()+seconds(free), until), here.Add(velocity.Scale(free)))
		*component(&velocity, wall) *= -1
		*component(&signs, wall) *= -1
	}
	return signs
}
