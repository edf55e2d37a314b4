package swarm

import (
	"testing"
	"time"

	"github.com/manet/manet/internal/test/fakehost"
	"github.com/manet/manet/routing"
	"github.com/manet/manet/transport"
)

var heard = routing.Neighbour{Price: 1, Interval: time.Second}

// overPrices returns a strategy that has heard nodes 2 to 4 for a minute.
func overPrices(t *testing.T, settings Termite) (routing.Agent, *fakehost.Host) {
	h := newHost(2, 3, 4)
	h.BaseTraits.Priced, h.States = true, map[routing.ID]routing.Neighbour{2: heard, 3: heard, 4: heard, 5: heard}
	a, err := settings.NewAgent(h)
	if err != nil {
		t.Fatal(err)
	}
	h.Run(time.Minute)
	return a, h
}

// Section 2.2.4.
func TestANewNeighbourIsSurchargedUntilItProvesStable(t *testing.T) {
	a, h := overPrices(t, Termite{})
	h.Link(a, 5)
	near(t, "a stranger's surcharge", a.Surcharge(5), strangerFactor, 0.01)
	near(t, "an old neighbour's", a.Surcharge(2), 0, 0)
	h.Run(10 * time.Second)
	near(t, "the stranger's after 10 s", a.Surcharge(5), strangerFactor/2, 0.5)
	h.Run(30 * time.Second)
	near(t, "and after 40 s", a.Surcharge(5), 0, 0)
	if len(h.Sent) > 0 {
		t.Errorf("sent %v", h.Sent)
	}
}

func TestPheromoneOutlastsABreakAndThenFades(t *testing.T) {
	a, h := overPrices(t, Termite{})
	h.Cut(a, 2)
	h.Run(3 * time.Second)
	h.Link(a, 2)
	near(t, "the surcharge after a short break", a.Surcharge(2), 0, 0)
	h.Cut(a, 2)
	h.Run(5 * time.Minute)
	if rows := a.(*pricedAgent).rows.Len(); rows != 2 {
		t.Errorf("%d rows for two neighbours", rows)
	}
}

func TestALinkThatLosesBeaconsGathersLessUnlessPositionsJudgeIt(t *testing.T) {
	a, h := overPrices(t, Termite{})
	lossy := heard
	for second := range 60 {
		lossy.Silence = time.Duration(second%3) * 1100 * time.Millisecond
		h.States[2] = lossy
		h.Run(time.Second)
	}
	near(t, "its surcharge", a.Surcharge(2), 1.5, 0.5)
	h.Reading = transport.Telemetry{HasPosition: true, HasVelocity: true}
	lossy.Telemetry = h.Reading
	h.States[2] = lossy
	near(t, "its surcharge with positions", a.Surcharge(2), 0, 0)
}

// Section 2.2.5.
func TestMultipathSharesOnlyAmongRoutesOfLikePrice(t *testing.T) {
	routes := []routing.Route{{NextHop: 2, Price: 4}, {NextHop: 3, Price: 4.5}, {NextHop: 4, Price: 6}}
	a, _ := overPrices(t, Termite{})
	near(t, "the first route's share by default", shares(a, routing.Datagram{}, routes)[2], 1, 0)

	a, _ = overPrices(t, Termite{Multipath: true})
	got := shares(a, routing.Datagram{}, routes)
	near(t, "the second route's share", got[3], 0.37, 0.03)
	near(t, "a dear route's", got[4], 0, 0)
	near(t, "that of the way back", shares(a, routing.Datagram{Previous: 3}, routes)[3], 0, 0)
	near(t, "the first route's after a loop", shares(a, routing.Datagram{Revisit: true}, routes)[2], 1, 0)
}
