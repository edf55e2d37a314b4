package mobility

import (
	"math"
	"testing"
	"time"

	"github.com/manet/manet/transport"
)

type vector = transport.Vector

func near(a, b vector) bool { return a.Sub(b).Length() < 1e-6 }

func TestPath(t *testing.T) {
	path, err := NewPath(
		Waypoint{Time: 2 * time.Second, Position: vector{X: 10}},
		Waypoint{Time: 4 * time.Second, Position: vector{X: 10, Z: 8}},
		Waypoint{Time: 4 * time.Second, Position: vector{X: 50}},
		Waypoint{Time: 5 * time.Second, Position: vector{X: 51}, Absent: true},
		Waypoint{Time: 7 * time.Second, Position: vector{Y: 9}},
	)
	if err != nil {
		t.Fatal(err)
	}
	for _, c := range []struct {
		at                 float64
		position, velocity vector
		present            bool
	}{
		{0, vector{X: 10}, vector{}, true},
		{2, vector{X: 10}, vector{Z: 4}, true},
		{3.5, vector{X: 10, Z: 6}, vector{Z: 4}, true},
		{4, vector{X: 50}, vector{X: 1}, true},
		{6, vector{X: 51}, vector{}, false},
		{7, vector{Y: 9}, vector{}, true},
		{1e6, vector{Y: 9}, vector{}, true},
	} {
		position, velocity := path.At(seconds(c.at))
		if present := Present(path, seconds(c.at)); !near(position, c.position) || !near(velocity, c.velocity) || present != c.present {
			t.Errorf("got %v, %v, %v; want %+v", position, velocity, present, c)
		}
	}
	if allocations := testing.AllocsPerRun(10, func() { path.At(3 * time.Second) }); allocations != 0 {
		t.Errorf("At allocates %v times", allocations)
	}
	if position, _ := new(Path).At(0); position != (vector{}) || !Present(new(Path), 0) || !Present(Fixed{}, 0) {
		t.Error("zero tracks should be present at the origin")
	}
}

func TestNewPathRefusesBadWaypoints(t *testing.T) {
	for _, waypoints := range [][]Waypoint{
		nil, {{Time: -1}}, {{Time: 2}, {Time: 1}}, {{Position: vector{Y: math.NaN()}}}, {{Position: vector{Z: math.Inf(-1)}}},
	} {
		if _, err := NewPath(waypoints...); err == nil {
			t.Errorf("accepted %v", waypoints)
		}
	}
}

func BenchmarkAt(b *testing.B) {
	tracks, _ := GaussMarkov{}.Tracks(1, 2*time.Minute, 1)
	for t := time.Duration(0); b.Loop(); t += time.Millisecond {
		tracks[0].At(t % (2 * time.Minute))
	}
}
