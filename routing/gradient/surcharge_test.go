package gradient_test

import (
	"math"
	"testing"
	"time"

	"github.com/manet/manet/internal/test/stacktest"
	"github.com/manet/manet/routing"
)

// toll is a strategy that surcharges all the links of some nodes.
type toll map[routing.ID]float64

func (toll) Name() string { return "toll" }

func (t toll) NewAgent(h routing.Host) (routing.Agent, error) {
	return &tollAgent{toll: t, self: h.ID()}, nil
}

type tollAgent struct {
	routing.NopAgent
	toll toll
	self routing.ID
}

func (a *tollAgent) Surcharge(routing.ID) float64 { return a.toll[a.self] }

func diamondWith(t *testing.T, tolls toll) *stacktest.Fleet {
	f := stacktest.NewFleet(t, stacktest.Config{Stack: stacktest.Stack{Strategies: []routing.Strategy{tolls}}}, 4)
	f.Link(1, 2, 4, 3, 1)
	longestGap(f, 3*time.Second)
	return f
}

func TestSurchargeOfARelayMovesTheRouteOfItsSource(t *testing.T) {
	tolls := toll{}
	f := diamondWith(t, tolls)
	before := f.Routes(1, 4)[0]
	if before.Price < 2 || before.Price > 3 {
		t.Errorf("two sound hops cost %v", before.Price)
	}
	tolls[before.NextHop] = 2
	longestGap(f, 3*time.Second)
	if after := f.Routes(1, 4)[0]; after.NextHop == before.NextHop {
		t.Errorf("the route is still %+v", after)
	}
}

func TestNoSurchargeForbidsALinkOrPaysForIt(t *testing.T) {
	for _, amount := range []float64{math.Inf(1), math.NaN(), -5} {
		f := diamondWith(t, toll{1: amount, 2: amount, 3: amount})
		if price := f.Routes(1, 4)[0].Price; price < 2 || (price > 3) != (amount > 0) {
			t.Errorf("with surcharges of %v the route costs %v", amount, price)
		}
	}
}
