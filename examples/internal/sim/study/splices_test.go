package study

import (
	"math"
	"testing"
	"time"

	"github.com/manet/manet/examples/internal/sim/flows"
	"github.com/manet/manet/examples/internal/sim/scenario"
	"github.com/manet/manet/fuzzy"
	"github.com/manet/manet/routing"
	"github.com/manet/manet/routing/dsr"
	"github.com/manet/manet/transport"
	"github.com/manet/manet/transport/mesh/mobility"
)

// receding is a track along the X axis.
type receding struct{ x, speed float64 }

func (r receding) At(t time.Duration) (position, velocity transport.Vector) {
	return transport.Vector{X: r.x + r.speed*t.Seconds()}, transport.Vector{X: r.speed}
}

// The destination leaves the source's range at 5 s, and the relay's at 20 s.
func TestSpliceWatchFollowsOneSpliceToItsEnd(t *testing.T) {
	w := &spliceWatch{Strategy: fuzzy.Repair{}, metres: 250, tracks: []mobility.Track{receding{}, receding{x: 200, speed: 10}, receding{x: 150}}}
	s := scenario.Scenario{Tracks: w.tracks, Duration: 8 * time.Second, Seed: 1}
	s.Flows = []flows.Flow{{Destination: 1, Start: 3 * time.Second, Stop: s.Duration, Interval: 100 * time.Millisecond, Bytes: 64}}
	s.Medium.NoGPS = true // or DSR leaves the link before it breaks
	s.Stack.Routing, s.Stack.Strategies = dsr.Protocol{}, []routing.Strategy{w}
	if _, err := s.Run(); err != nil {
		t.Fatal(err)
	}
	if w.splices != 1 || math.Abs(w.lives.Seconds()-14.5) > 0.6 {
		t.Errorf("%d splices lived for %v, want one for nearly 15 s", w.splices, w.lives)
	}
}
