package cover

import (
	"math"
	"slices"
	"testing"

	"pgregory.net/rapid"

	"github.com/manet/manet/internal/node/wire"
	"github.com/manet/manet/internal/test/seeded"
	"github.com/manet/manet/routing"
)

const unknown = -1

func drawNeighbours(t *rapid.T) (neighbours []Neighbour) {
	ids := rapid.OneOf(rapid.Uint32Range(1, 60), rapid.Uint32Min(1), rapid.Uint32Min(math.MaxUint32-2))
	for _, id := range slices.Sorted(slices.Values(rapid.SliceOfNDistinct(ids, 0, 100, rapid.ID).Draw(t, "ids"))) {
		neighbours = append(neighbours, Neighbour{ID: routing.ID(id), Share: rapid.SampledFrom(shares[:]).Draw(t, "share")})
	}
	return neighbours
}

// tell gives l every slice of the neighbours, and returns how many there were.
func tell(t interface{ Fatalf(string, ...any) }, l *List, neighbours []Neighbour, room int) (slices int) {
	for first := routing.ID(1); first != 1 || slices == 0; slices++ {
		runs, next := Slice(nil, neighbours, first, room)
		if len(runs) > room || !l.Take(first, runs, 0) || slices > 1000 {
			t.Fatalf("slice %d, from %d, is %x", slices, first, runs)
		}
		first = next
	}
	return slices
}

func TestSlicesReplaceAllThatAListHeld(t *testing.T) {
	seeded.Check(t, 200, func(t *rapid.T) {
		var l List
		before, after := drawNeighbours(t), drawNeighbours(t)
		tell(t, &l, before, rapid.IntRange(wire.MaxRun, MaxSlice).Draw(t, "room"))
		tell(t, &l, after, rapid.IntRange(wire.MaxRun, MaxSlice).Draw(t, "room"))
		want := map[routing.ID]float64{1: 0, math.MaxUint32: 0}
		for _, n := range before {
			want[n.ID] = 0
		}
		for _, n := range after {
			want[n.ID] = n.Share
		}
		for id, share := range want {
			if got := l.Share(id, unknown, 0); got != share {
				t.Fatalf("node %d has %v, want %v", id, got, share)
			}
		}
	})
}

func TestACrowdTakesOneSmallSlice(t *testing.T) {
	var crowd []Neighbour
	for id := range routing.ID(500) {
		crowd = append(crowd, Neighbour{ID: id + 2, Share: 0.95})
	}
	if slices := tell(t, &List{}, crowd, 3*wire.MaxRun); slices != 1 {
		t.Errorf("it takes %d", slices)
	}
}

func TestAListKnowsOnlyWhatItWasLatelyTold(t *testing.T) {
	var l List
	l.Take(10, wire.Runs(nil).Append(5, wire.BestGrade), 0)
	for _, bad := range []wire.Runs{{0x80}, wire.Runs(nil).Append(1, 0).Append(math.MaxUint32, 0)} {
		if l.Take(10, bad, 0) {
			t.Errorf("%x is accepted", bad)
		}
	}
	got := []float64{l.Share(9, unknown, 0), l.Share(10, unknown, 0), l.Share(14, unknown, life), l.Share(15, unknown, 0), l.Share(10, unknown, life+1)}
	if want := []float64{unknown, 1, 1, unknown, unknown}; !slices.Equal(got, want) {
		t.Errorf("the shares are %v, want %v", got, want)
	}
	for id := range routing.ID(3 * maxRuns) {
		if l.Take(2*id+1, wire.Runs(nil).Append(1, 1), 0); len(l.runs) > maxRuns {
			t.Fatalf("it holds %d runs", len(l.runs))
		}
	}
}

func TestGain(t *testing.T) {
	listOf := func(neighbours ...Neighbour) *List {
		var l List
		tell(t, &l, neighbours, MaxSlice)
		return &l
	}
	var released List
	released.TakeIDs([]routing.ID{9, 2, 2, 0}, 0)
	ours, fringe := []Neighbour{{ID: 2, Share: 1}, {ID: 3, Share: 0.5}}, listOf(Neighbour{ID: 2, Share: 0.7}, Neighbour{ID: 3, Share: 1})
	for name, c := range map[string]struct {
		lists []*List
		have  []routing.ID
		want  float64
	}{
		"nobody has sent it":          {nil, nil, 1.5},
		"one is known to have it":     {nil, []routing.ID{2}, 0.5},
		"all are covered":             {[]*List{listOf(Neighbour{ID: 2, Share: 0.9}, Neighbour{ID: 3, Share: 1})}, nil, 0},
		"one is at the fringe":        {[]*List{fringe}, nil, 0.3},
		"of two senders":              {[]*List{fringe, fringe}, nil, 0},
		"the sender has said nothing": {[]*List{{}}, nil, 0.75},
		"it is of the first release":  {[]*List{&released}, nil, 0.5},
	} {
		if got := (Spread{Senders: c.lists, Have: c.have, Unknown: 0.5}).Gain(ours); math.Abs(got-c.want) > 1e-9 {
			t.Errorf("%s: the gain is %v, want %v", name, got, c.want)
		}
	}
}

// Node 9 is out of the sender's reach. We are node 5, and hear one other that reaches it.
func TestTheLowestIDThatCanIsNeeded(t *testing.T) {
	var sender, other List
	tell(t, &sender, []Neighbour{{ID: 3, Share: 1}, {ID: 7, Share: 1}}, MaxSlice)
	tell(t, &other, []Neighbour{{ID: 9, Share: 1}}, MaxSlice)
	for id, want := range map[routing.ID]bool{3: false, 4: true, 7: true} { // node 4 lacks it too
		ours := []Neighbour{{ID: id, Share: 0.4, Covers: &other}, {ID: 9, Share: 1}}
		if got := (Spread{Senders: []*List{&sender}}).Needs(5, ours); got != want {
			t.Errorf("beside node %d, needed: %t", id, got)
		}
	}
}
