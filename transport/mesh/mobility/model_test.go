package mobility

import (
	"math"
	"strings"
	"testing"
	"time"

	"pgregory.net/rapid"
)

func tracksOf(t rapid.TB, m Model, nodes int, duration time.Duration, seed uint64) []Track {
	t.Helper()
	tracks, err := m.Tracks(nodes, duration, seed)
	if err != nil || len(tracks) != nodes {
		t.Fatalf("%#v: %d tracks, %v", m, len(tracks), err)
	}
	return tracks
}

func TestModelsAreBoundedContinuousAndRepeatable(t *testing.T) {
	flat, box := vector{X: 1000, Y: 1000}, vector{X: 90, Y: 60, Z: 30}
	cases := []struct {
		model     Model
		low, high vector
		fastest   float64
	}{
		{RandomWaypoint{}, vector{}, flat, 20},
		{RandomWaypoint{Area: box, MinSpeed: 30, Pause: time.Second}, vector{}, box, 30},
		{RandomWaypoint{MaxSpeed: 1e-9}, vector{}, flat, 1e-9},
		{RandomWalk{}, vector{}, flat, 20},
		{RandomWalk{Area: box, MaxSpeed: 50}, vector{}, box, 50},
		{GaussMarkov{}, vector{}, flat, 30},
		{GaussMarkov{Area: box}, vector{}, box, 30},
		{Group{}, vector{X: -100, Y: -60}, vector{X: 1100, Y: 1060}, 21},
		{Highway{Length: 300}, vector{}, vector{X: 300, Y: 16}, 33},
	}
	rapid.Check(t, func(t *rapid.T) {
		c, seed := rapid.SampledFrom(cases).Draw(t, "case"), rapid.Uint64().Draw(t, "seed")
		const duration, step = 40 * time.Second, 250 * time.Millisecond
		track := tracksOf(t, c.model, 2, duration, seed)[1]
		longer := tracksOf(t, c.model, 3, 2*duration, seed)[1]
		before, _ := track.At(0)
		if other, _ := tracksOf(t, c.model, 2, duration, seed+1)[1].At(0); other == before {
			t.Fatal("the seed has no effect")
		}
		for at := step; at <= duration; at += step {
			p, v := track.At(at)
			if q, w := longer.At(at); p != q || v != w {
				t.Fatalf("more nodes and time changed the track at %v", at)
			}
			if above, below := p.Sub(c.low), c.high.Sub(p); min(above.X, above.Y, above.Z, below.X, below.Y, below.Z) < -1e-6 {
				t.Fatalf("out of bounds at %v: %v", at, p)
			}
			if speed := max(v.Length(), p.Sub(before).Length()/step.Seconds()); speed > c.fastest*1.001 {
				t.Fatalf("%v m/s at %v", speed, at)
			}
			before = p
		}
	})
}

// crowd returns the mean speed, the share at rest, and the mean distance from
// the middle of a 100 m square.
func crowd(tracks []Track, at time.Duration) (speed, resting, spread float64) {
	share := 1 / float64(len(tracks))
	for _, track := range tracks {
		p, v := track.At(at)
		speed += v.Length() * share
		spread += p.Sub(vector{X: 50, Y: 50}).Length() * share
		if v == (vector{}) {
			resting += share
		}
	}
	return speed, resting, spread
}

func TestRandomWaypointStartsInItsSteadyState(t *testing.T) {
	m := RandomWaypoint{Area: vector{X: 100, Y: 100}, MinSpeed: 1, MaxSpeed: 20, Pause: 4 * time.Second}
	// Two points of a unit square are 0.5214 apart on average.
	trip := 52.14*math.Log(20)/19 + 4
	tracks := tracksOf(t, m, 3000, time.Minute, 1)
	_, _, settled := crowd(tracks, time.Minute)
	for _, at := range []time.Duration{0, 2 * time.Second, 10 * time.Second, time.Minute} {
		speed, resting, spread := crowd(tracks, at)
		if math.Abs(speed-52.14/trip) > 0.3 || math.Abs(resting-4/trip) > 0.03 || math.Abs(spread-settled) > 1.2 {
			t.Errorf("at %v: speed %.2f, resting %.3f, spread %.1f; want %.2f, %.3f, %.1f", at, speed, resting, spread, 52.14/trip, 4/trip, settled)
		}
	}
}

func TestBouncingModelsStayUniform(t *testing.T) {
	area := vector{X: 100, Y: 100}
	for m, want := range map[Model]float64{RandomWalk{Area: area}: 10.5, GaussMarkov{Area: area}: 10} {
		tracks := tracksOf(t, m, 1000, 20*time.Second, 1)
		for _, at := range []time.Duration{0, 20 * time.Second} {
			// A point of a unit square is 0.3826 from its middle on average.
			if speed, _, spread := crowd(tracks, at); math.Abs(speed-want) > 0.6 || math.Abs(spread-38.26) > 1.5 {
				t.Errorf("%T at %v: speed %.2f, spread %.1f", m, at, speed, spread)
			}
		}
	}
}

func TestGaussMarkovForgetsAtItsMemory(t *testing.T) {
	tracks := tracksOf(t, GaussMarkov{Memory: 4 * time.Second}, 2000, 4*time.Second, 1)
	correlation := 0.0
	for _, track := range tracks {
		_, first := track.At(0)
		_, later := track.At(4 * time.Second)
		correlation += (first.Length() - 10) * (later.Length() - 10) / (2.5 * 2.5) / float64(len(tracks))
	}
	if math.Abs(correlation-1/math.E) > 0.07 {
		t.Errorf("correlation %.3f, want 1/e", correlation)
	}
}

func TestGroupsKeepFormation(t *testing.T) {
	tracks := tracksOf(t, Group{Size: 4, Spacing: 50, Wander: 1}, 7, time.Minute, 1)
	for at := time.Duration(0); at <= time.Minute; at += 10 * time.Second {
		apart := func(i, j int) vector {
			a, _ := tracks[i].At(at)
			b, _ := tracks[j].At(at)
			return b.Sub(a)
		}
		if apart(0, 3).Sub(vector{X: 50, Y: 50}).Length() > 3 || apart(4, 5).Sub(vector{X: 50}).Length() > 3 || apart(0, 4).Length() < 3 {
			t.Errorf("at %v: %v, %v, %v", at, apart(0, 3), apart(4, 5), apart(0, 4))
		}
	}
}

func TestHighwayHasASideForEachDirection(t *testing.T) {
	for i, track := range tracksOf(t, Highway{Length: 500}, 20, time.Minute, 1) {
		if _, v := track.At(0); (v.X > 0) != (i%2 == 0) {
			t.Errorf("node %d sets out with %v", i, v)
		}
		for at := time.Duration(0); at <= time.Minute; at += time.Second {
			if p, v := track.At(at); v.Length() < 21.99 || v.X != 0 && (v.X > 0) != (p.Y < 8) {
				t.Fatalf("node %d is at %v with %v", i, p, v)
			}
		}
	}
}

func TestBadSettingsAreNamed(t *testing.T) {
	for m, want := range map[Model]string{
		RandomWaypoint{Area: vector{X: 5}}:       "Area.Y",
		RandomWaypoint{MinSpeed: 9, MaxSpeed: 3}: "MinSpeed",
		RandomWaypoint{Pause: -1}:                "Pause",
		RandomWalk{MaxSpeed: math.NaN()}:         "MaxSpeed",
		RandomWalk{Leg: 1}:                       "Leg",
		GaussMarkov{Speed: math.Inf(1)}:          "Speed",
		Group{Size: -1}:                          "Size",
		Group{Centre: Highway{Lanes: -1}}:        "Lanes",
	} {
		if _, err := m.Tracks(3, time.Second, 1); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%#v: got %v, want %s", m, err, want)
		}
	}
	for nodes, duration := range map[int]time.Duration{0: 1, MaxNodes + 1: 1, 1: -1, 2: math.MaxInt64} {
		if _, err := (Highway{}).Tracks(nodes, duration, 1); err == nil {
			t.Errorf("accepted %d nodes for %v", nodes, duration)
		}
	}
}

func TestEndlessMovementIsRefused(t *testing.T) {
	if testing.Short() {
		t.Skip("it draws millions of waypoints")
	}
	if _, err := (GaussMarkov{}).Tracks(MaxNodes, time.Hour, 1); err == nil || !strings.Contains(err.Error(), "limit") {
		t.Errorf("got %v", err)
	}
}
