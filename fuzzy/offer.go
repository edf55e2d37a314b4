package fuzzy

import (
	"cmp"
	"slices"

	"github.com/manet/manet/routing"
)

// hopPenalty is what each link left to the destination takes from an offer's
// crisp score: it is one more link that can break.
const hopPenalty = 0.05

// splice is an offer, and the one or two nodes that it leads through. The last
// of them, the join, is a later node of the path.
type splice struct {
	offer
	way []routing.ID
}

// inputs grades a splice without a relay as if its one link were both.
func (s splice) inputs(ranges span) inputs {
	in := inputs{energy: s.Energy.value()}
	for i, l := range [2]leg{s.Legs[0], s.Legs[len(s.Legs)-1]} {
		in.stability[i], in.proximity[i], in.radio[i] = l.Stability.value(), l.Proximity.value(), ranges.quotient(float64(l.Range))
	}
	return in
}

// elect returns the best of some splices, and the earliest among equals.
func elect(splices []splice) splice {
	var ranges span
	for _, s := range splices {
		for _, l := range s.Legs {
			ranges.include(float64(l.Range))
		}
	}
	score := func(s splice) (operable, efficiency grade, crisp float64) {
		in := s.inputs(ranges)
		if in.operable() {
			operable = d
		}
		return operable, in.efficiency(), in.crisp() - hopPenalty*float64(len(s.Legs)+int(s.Left))
	}
	return slices.MaxFunc(splices, func(s, t splice) int {
		s1, s2, s3 := score(s)
		t1, t2, t3 := score(t)
		return cmp.Or(cmp.Compare(s1, t1), cmp.Compare(s2, t2), cmp.Compare(s3, t3))
	})
}
