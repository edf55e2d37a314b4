package gradient

import (
	"testing"
	"time"

	"github.com/manet/manet/internal/test/fakehost"
	"github.com/manet/manet/routing"
)

func TestFloorAdmitsOnlyWhatIsBetter(t *testing.T) {
	best := distance{Stamp: 1<<16 - 1, Metric: 50}
	for name, c := range map[string]struct {
		claim distance
		want  bool
	}{
		"the same":                      {best, false},
		"cheaper":                       {distance{Stamp: best.Stamp, Metric: 49}, true},
		"dearer":                        {distance{Stamp: best.Stamp, Metric: 51}, false},
		"older and cheaper":             {distance{Stamp: best.Stamp - 1}, false},
		"newer and dearer, past a wrap": {distance{Stamp: 0, Metric: 500}, true},
	} {
		var f floor
		if !f.lower(best) {
			t.Fatal("the first claim is refused")
		}
		want := best
		if c.want {
			want = c.claim
		}
		if f.admits(c.claim.Stamp, c.claim.Metric) != c.want || f.lower(c.claim) != c.want || f.best != want {
			t.Errorf("%s: the floor is %+v", name, f.best)
		}
	}
}

// node is a router on a scripted host.
type node struct {
	*router
	h *fakehost.Host
}

func start(t fakehost.T, id routing.ID) node {
	h := &fakehost.Host{Self: id, States: map[routing.ID]routing.Neighbour{}}
	return node{fakehost.NewRouter[*router](t, h, Protocol{}), h}
}

func (n node) link(to routing.ID, price float64) {
	n.h.States[to] = routing.Neighbour{Cost: 1, Price: price, Interval: time.Second}
	n.h.Link(n, to)
}

func TestFloorOutlastsTheOffersMadeFromIt(t *testing.T) {
	n := start(t, 1)
	n.link(9, 1)
	d := n.destination(9)
	n.h.Run(useLife)
	n.claim(d, nil)
	n.h.Run(n.offerLife(n.neighbours[9]))
	if !n.destination(9).claimed {
		t.Error("the floor is forgotten")
	}
}

// The neighbour may have forgotten its floor since, and now route through us.
func TestLapsedOfferDoesNotVouchForADearerOne(t *testing.T) {
	n := start(t, 1)
	n.link(2, 1)
	d, via := n.destination(9), n.neighbours[2]
	n.learn(d, via, distance{Stamp: 100, Metric: hopCost})
	n.claim(d, nil)
	n.h.Run(n.offerLife(via))
	n.learn(d, via, distance{Stamp: 100, Metric: 4 * hopCost})
	if routes := n.AppendRoutes(nil, 9); len(routes) > 0 {
		t.Errorf("the routes are %v", routes)
	}
}

func TestClaim(t *testing.T) {
	const hop, none = hopCost, -1
	at := func(s stamp, metric int) distance { return distance{Stamp: s, Metric: metric} }
	asked := func(from routing.ID, had distance) *question {
		return &question{from: from, request: request{Known: true, Had: had}}
	}
	for name, c := range map[string]struct {
		floor    distance   // none if zero
		offers   []distance // of neighbours 2, 3 and so on, each a sound hop away
		question *question
		want     distance
	}{
		"no offer":                   {want: at(0, none)},
		"the best, and a hop":        {offers: []distance{at(100, 3*hop), at(100, hop)}, want: at(100, 2*hop)},
		"none below the floor":       {floor: at(100, hop), offers: []distance{at(100, hop), at(99, 0)}, want: at(0, none)},
		"dearer than the floor":      {floor: at(100, hop+1), offers: []distance{at(100, hop)}, want: at(100, 2*hop)},
		"waits for a cheaper offer":  {floor: at(100, 2*hop), offers: []distance{at(99, hop), at(130, 5*hop)}, want: at(100, 6*hop)},
		"waits for a spare":          {offers: []distance{at(100, hop), at(98, hop+1)}, want: at(98, 2*hop)},
		"but not for long":           {offers: []distance{at(100, hop), at(50, hop+1)}, want: at(100-stamp(busyInterval/tick), 2*hop)},
		"nor for one that is behind": {offers: []distance{at(100, hop), at(98, 2*hop)}, want: at(100, 2*hop)},
		"an answer avoids the asker": {offers: []distance{at(100, hop), at(100, 3*hop)}, question: asked(2, at(90, 0)), want: at(100, 4*hop)},
		"an answer must be newer":    {offers: []distance{at(100, hop)}, question: asked(7, at(100, 9*hop)), want: at(0, none)},
		"and stays so":               {offers: []distance{at(100, hop), at(95, hop+1)}, question: asked(7, at(98, 0)), want: at(99, 2*hop)},
	} {
		n := start(t, 1)
		d := n.destination(9)
		d.floor = floor{c.floor != distance{}, c.floor}
		for i, offer := range c.offers {
			n.link(routing.ID(i+2), 1)
			n.learn(d, n.neighbours[routing.ID(i+2)], offer)
		}
		got, ok := n.claim(d, c.question)
		if ok != (c.want.Metric != none) || ok && at(got.Stamp, got.Metric) != c.want {
			t.Errorf("%s: claims %+v, %t", name, got, ok)
		}
		if ok && d.admits(got.Stamp, got.Metric) {
			t.Errorf("%s: the claim is better than the floor, %+v", name, d.best)
		}
	}
}

func TestWayBackInARequestIsNoBetterThanTheFloor(t *testing.T) {
	for _, tended := range []bool{false, true} {
		n := start(t, 1)
		d := n.destination(9)
		if d.lower(distance{Stamp: 90, Metric: 50}); tended {
			n.use(d)
		}
		back := n.onward(&question{request: request{Origin: 9, Target: 8, Back: distance{Stamp: 100, Metric: 70}}}).Back
		if d.admits(back.Stamp, back.Metric) || d.best.Stamp == 90 != tended {
			t.Errorf("in a corridor %t: it claims %+v, with a floor of %+v", tended, back, d.best)
		}
	}
}
