package autonomic

import (
	"cmp"
	"fmt"
	"time"

	"github.com/manet/manet/routing"
)

// Timers is the self-tuning timers of Huang, Handurukande and Bhatti. It
// multiplies the period of each hello, beacon and topology update by a factor
// that follows how fast the node's links change. It sends nothing of its own,
// and works beside nodes that do not run it. The zero value is good.
type Timers struct {
	// MinFactor is the least multiple of a period, from 0.1 to 1. Zero means 0.5.
	// Lowering it buys quicker sensing among fast nodes with more traffic.
	MinFactor float64
	// MaxFactor is the greatest multiple, from 1 to 60. Zero means 6. Raising it
	// saves more at rest, and a node that falls silent is missed that much later.
	MaxFactor float64
}

const (
	// settling is how long after the start new links say nothing of churn.
	settling = 3 * time.Second
	// A node that passes walkingSpeed, in metres per second, after restTime below
	// it, does not wait for its links to change.
	walkingSpeed = 1
	restTime     = 10 * time.Second

	// Slack of a loop whose messages are the only way to find a broken link, and
	// of one whose messages are not.
	tight = 0.36
	loose = 0.9
)

// Name returns "timers".
func (Timers) Name() string { return "timers" }

// NewAgent implements [routing.Strategy].
func (t Timers) NewAgent(h routing.Host) (routing.Agent, error) {
	least, most := cmp.Or(t.MinFactor, 0.5), cmp.Or(t.MaxFactor, 6)
	if !(least >= 0.1 && least <= 1) {
		return nil, fmt.Errorf("autonomic: MinFactor is %v, and must be from 0.1 to 1", least)
	}
	if !(most >= 1 && most <= 60) {
		return nil, fmt.Errorf("autonomic: MaxFactor is %v, and must be from 1 to 60", most)
	}
	a := &tuner{host: h, sensing: newLoop(least, most, loose), topology: newLoop(least, most, loose)}
	if h.Plain() {
		a.sensing.slack = tight
	}
	a.pace(&a.sensing)
	a.pace(&a.topology)
	h.Every(routing.Housekeeping, time.Second, func(time.Duration) { a.watchMotion() })
	return a, nil
}

// tuner is Timers on one node: the two loops of the paper's figure 4.
type tuner struct {
	routing.NopAgent
	host              routing.Host
	sensing, topology loop

	hellos     bool          // the base has been heard to use them
	moved      time.Duration // when the node was last seen moving
	neighbours []routing.Neighbour
}

// pace closes each period of l, which lasts for its interval.
func (a *tuner) pace(l *loop) {
	began := settling
	var timer routing.Timer
	timer = a.host.NewTimer(func() {
		now, before := a.host.Now(), l.r
		l.step((now - began).Seconds(), a.degree(), len(a.host.Destinations()))
		began = now
		timer.Reset(scale(time.Second, max(l.r, 1)))
		a.retimeIf(l.r < before)
	})
	timer.Reset(settling + time.Second)
}

// degree counts the neighbours. A plain node never drops a silent one, so there
// the base is asked.
func (a *tuner) degree() int {
	a.neighbours = a.host.AppendNeighbours(a.neighbours[:0])
	if !a.host.Plain() {
		return len(a.neighbours)
	}
	var space [8]routing.Route
	n := 0
	for i := range a.neighbours {
		id := a.neighbours[i].ID
		if routes := a.host.AppendRoutes(space[:0], id); len(routes) > 0 && routes[0].NextHop == id {
			n++
		}
	}
	return n
}

func (a *tuner) Interval(role routing.Role, current time.Duration) time.Duration {
	switch {
	case role == routing.Housekeeping:
		return current
	case role == routing.Sensing, a.host.Plain() && !a.hellos:
		// With neither beacons nor hellos, it is the updates that sense links.
		return scale(current, a.sensing.r)
	}
	return scale(current, a.topology.r)
}

func (a *tuner) Observe(e *routing.Event) {
	if e.Kind == routing.ControlReceived && e.Message == routing.KindHello {
		a.hellos = true
	}
	if a.host.Now() < settling {
		return
	}
	switch e.Kind {
	case routing.NeighbourUp, routing.NeighbourDown:
		if !a.host.Plain() {
			a.linkChanged()
		}
	case routing.LinkSensed:
		a.linkChanged()
	case routing.RouteChanged, routing.RouteLost:
		a.sensing.routeChanges++
		a.topology.routeChanges++
	}
}

func (a *tuner) linkChanged() {
	sensing, topology := a.sensing.linkChanged(), a.topology.linkChanged()
	a.retimeIf(sensing || topology)
}

// watchMotion restarts the loops when the node sets off. Its neighbours then
// hear a short interval while they are still in range.
func (a *tuner) watchMotion() {
	t, now := a.host.Telemetry(), a.host.Now()
	if !t.HasVelocity || t.Velocity.Length() < walkingSpeed {
		return
	}
	if now-a.moved >= restTime {
		a.sensing.restart()
		a.topology.restart()
		a.retimeIf(true)
	}
	a.moved = now
}

func (a *tuner) retimeIf(shortened bool) {
	if shortened {
		a.host.Count("shortened", 1)
		a.host.Retime()
	}
}

func scale(d time.Duration, factor float64) time.Duration { return time.Duration(float64(d) * factor) }
