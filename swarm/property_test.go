package swarm

import (
	"math"
	"slices"
	"testing"
	"time"

	"pgregory.net/rapid"

	"github.com/manet/manet/routing"
)

// pheromones draws from all the settings that are accepted, extremes included.
var pheromones = rapid.Custom(func(t *rapid.T) Pheromone {
	p := Pheromone{
		Floor:          rapid.Float64Range(1e-300, maxAmount/2).Draw(t, "floor"),
		DecayPerSecond: rapid.Float64Range(0, 100).Draw(t, "decay"),
		Threshold:      rapid.Float64Range(0, maxAmount).Draw(t, "K"),
		Sensitivity:    rapid.Float64Range(0, 100).Draw(t, "F"),
	}
	p.Ceiling = rapid.Float64Range(2*p.Floor, maxAmount).Draw(t, "ceiling")
	p.Deposit = rapid.Float64Range(2*p.Floor, maxAmount).Draw(t, "deposit")
	p.Initial = rapid.Float64Range(p.Floor, p.Ceiling).Draw(t, "initial")
	return p
})

// afterEachStep takes a node through a random history of packets, reports,
// breaks and waits.
func afterEachStep(t *testing.T, check func(*rapid.T, node)) {
	neighbours := []routing.ID{10, 11, 12, 13, 14, 15, 16, 17, 18, 19}
	rapid.Check(t, func(rt *rapid.T) {
		n := newNode(t, Protocol{Pheromone: pheromones.Draw(rt, "settings")}, slices.Clone(neighbours)...)
		for range 60 {
			from, hops := rapid.SampledFrom(neighbours).Draw(rt, "from"), rapid.SampledFrom([]int{2, 2, 3, 4, maxHops}).Draw(rt, "hops")
			switch rapid.IntRange(0, 5).Draw(rt, "action") {
			case 0, 1, 2:
				n.pass(far, from, hops)
			case 3:
				w := wireScent{Hops: uint8(hops), AgeMillis: rapid.Uint16().Draw(rt, "age")}
				give(n, from, routing.KindUpdate, report{Trails: []trail{{Destination: far, Scent: w}}})
			case 4:
				n.Run(time.Duration(rapid.IntRange(0, 5000).Draw(rt, "wait")) * time.Millisecond)
			case 5:
				n.Cut(n.router, from)
				n.Link(n.router, from)
			}
			check(rt, n)
		}
	})
}

func TestPheromoneStaysInBounds(t *testing.T) {
	afterEachStep(t, func(t *rapid.T, n node) {
		c, ok := n.columns.Get(far)
		if !ok {
			return
		}
		if len(c.cells) > maxCells {
			t.Fatalf("%d cells", len(c.cells))
		}
		for _, e := range c.cells {
			if a := n.amount(e); !(a >= n.Floor && a <= n.Ceiling) {
				t.Fatalf("%v on the link to %d is outside %v to %v", a, e.neighbour, n.Floor, n.Ceiling)
			}
		}
	})
}

func TestProbabilitiesSumToOne(t *testing.T) {
	afterEachStep(t, func(t *rapid.T, n node) {
		routes := n.router.AppendRoutes(nil, far)
		options := n.options(far, routes)
		if len(routes) == 0 {
			return
		}
		n.weigh(options)
		sum := 0.0
		for _, a := range options {
			sum += a.chance
			for _, b := range options {
				if a.chance < 0 || a.amount > b.amount && a.chance < b.chance*(1-1e-9) {
					t.Fatalf("chances %+v", options)
				}
			}
		}
		if !(math.Abs(sum-1) < 1e-9) {
			t.Fatalf("the chances %+v sum to %v", options, sum)
		}
	})
}

// FuzzMessages gives a node any message at all. It must not panic, answer with
// more than one message, or find a route to itself.
func FuzzMessages(f *testing.F) {
	s := search{Origin: 7, Target: far}
	f.Add(uint8(routing.KindRequest), false, routing.Encode(&request{Search: s, Hops: 1, Steps: 1}))
	f.Add(uint8(routing.KindRequest), true, routing.Encode(&request{Search: s, Hops: maxHops - 1, Steps: maxHops - 1}))
	f.Add(uint8(routing.KindReply), false, routing.Encode(&reply{Search: s, Scent: wireScent{Hops: maxHops}, Proven: true}))
	f.Add(uint8(routing.KindUpdate), true, routing.Encode(&report{Trails: []trail{{Destination: self, Scent: wireScent{Hops: 1}}}, Lost: []routing.ID{8}}))
	f.Add(uint8(routing.KindError), true, routing.Encode(&deadEnd{far}))
	f.Fuzz(func(t *testing.T, kind uint8, broadcast bool, body []byte) {
		n := newNode(t, Protocol{}, 2, 3)
		n.pass(8, 2, 2)
		err := n.Receive(routing.Message{Kind: routing.Kind(kind), Body: body, From: 2, Origin: 2, Broadcast: broadcast})
		if len(n.Sent) > 1 || err != nil && len(n.Sent) > 0 || len(n.nextHops(self))+len(n.nextHops(0)) > 0 {
			t.Errorf("error %v, sent %v, destinations %v", err, n.Sent, n.columns.Keys())
		}
		n.Run(time.Minute)
	})
}
