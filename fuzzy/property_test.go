package fuzzy

import (
	"math"
	"slices"
	"testing"

	"pgregory.net/rapid"

	"github.com/manet/manet/internal/routekit"
	"github.com/manet/manet/internal/test/seeded"
	"github.com/manet/manet/routing"
	"github.com/manet/manet/transport"
)

func TestGradeNeverFallsAsAnInputImproves(t *testing.T) {
	crisp := rapid.Map(rapid.Uint8(), func(v uint8) float64 { return fraction(v * 37).value() }) // rapid favours small numbers
	seeded.Check(t, 3000, func(t *rapid.T) {
		var in inputs
		fields := []*float64{&in.energy, &in.stability[0], &in.stability[1], &in.proximity[0], &in.proximity[1], &in.radio[0], &in.radio[1]}
		for _, f := range fields {
			*f = crisp.Draw(t, "input")
		}
		for _, f := range fields {
			before := in
			*f = max(*f, crisp.Draw(t, "better"))
			if in.efficiency() < before.efficiency() || in.crisp() < before.crisp() || before.operable() && !in.operable() {
				t.Fatalf("%+v is rated below %+v", in, before)
			}
		}
	})
}

func TestAnyMotionGivesInputsFromZeroToOne(t *testing.T) {
	vector := rapid.SliceOfN(rapid.Int32(), 2, 4)
	reading := rapid.Custom(func(t *rapid.T) transport.Telemetry {
		return motion{vector.Draw(t, "position"), vector.Draw(t, "velocity"), rapid.Uint32().Draw(t, "range"), false}.telemetry()
	})
	seeded.Check(t, 1000, func(t *rapid.T) {
		from, to := reading.Draw(t, "from"), reading.Draw(t, "to")
		if s, p := steadiness(from, to), proximity(from, to); !(s >= 0 && s <= 1 && p >= 0 && p <= 1) {
			t.Fatalf("steadiness %v, proximity %v", s, p)
		}
	})
}

func TestMotionSurvivesTheWire(t *testing.T) {
	sent := mover(6378137.26, -31.44)
	sent.EarthCentred = true
	m := motionOf(sent)
	m, err := routing.Decode[motion](routing.Encode(&m))
	if got := m.telemetry(); err != nil || !got.EarthCentred || got.Range != 250 ||
		math.Abs(got.Position.X-sent.Position.X) > 0.05 || math.Abs(got.Velocity.X-sent.Velocity.X) > 0.05 {
		t.Errorf("got %+v, %v", got, err)
	}
}

// The splice is made for one path and tried on that or another, in a fleet so
// small that they cross often.
func TestSplicedPathHasNoRepeatedNode(t *testing.T) {
	const here, dst = 1, 2
	others := []routing.ID{3, 4, 5, 6, 7, 8, 9}
	datagrams := rapid.Custom(func(t *rapid.T) routing.Datagram {
		relays := rapid.Permutation(others).Draw(t, "order")[:rapid.IntRange(0, len(others)).Draw(t, "relays")]
		at := rapid.IntRange(0, len(relays)).Draw(t, "at")
		return routing.Datagram{Here: here, Destination: dst, At: at, Path: append(slices.Insert(relays, at, here), dst)}
	})
	fitted, refused := 0, 0
	seeded.Check(t, 2000, func(t *rapid.T) {
		dg := datagrams.Draw(t, "broken")
		m := &localRepair{pinned: true, question: question{Destination: dst, Later: slices.Clone(dg.Ahead())}}
		way := []routing.ID{rapid.SampledFrom(m.Later).Draw(t, "join")}
		if relay := rapid.SampledFrom(others).Draw(t, "relay"); relay != way[0] {
			way = slices.Insert(way, 0, relay)
		}
		m.adopt(way)
		if rapid.Bool().Draw(t, "on another path") {
			dg = datagrams.Draw(t, "other")
		}
		before, at := slices.Clone(dg.Path), dg.At
		if !m.pin(&dg) {
			if refused++; !slices.Equal(dg.Path, before) || !slices.ContainsFunc(m.path, func(id routing.ID) bool { return slices.Contains(before[:at], id) }) {
				t.Fatalf("%v was refused for %v, leaving %v", m.path, before, dg.Path)
			}
			return
		}
		fitted++
		if !routekit.ValidPath(dg.Path) || !slices.Equal(dg.Path[:dg.At+1], before[:at+1]) || dg.Ahead()[0] != way[0] || dg.Path[len(dg.Path)-1] != dst {
			t.Fatalf("%v in %v gives %v", m.path, before, dg.Path)
		}
	})
	if fitted == 0 || refused == 0 {
		t.Errorf("%d splices fitted and %d did not, so one case went untried", fitted, refused)
	}
}
