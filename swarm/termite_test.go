package swarm

import (
	"math"
	"strings"
	"testing"
	"time"

	"github.com/manet/manet/internal/test/fakehost"
	"github.com/manet/manet/routing"
)

// overBase returns a strategy whose base reaches far through node 2 in three
// hops, and which has a trail of amount 1 through node 3.
func overBase(t *testing.T, prior float64, trailHops int) (routing.Agent, *fakehost.Host) {
	h := newHost(2, 3, 4)
	h.Routes = []routing.Route{{Destination: far, NextHop: 2, Hops: 3}}
	a, err := Termite{Prior: prior, Pheromone: Pheromone{Deposit: float64(trailHops), Sensitivity: 1}}.NewAgent(h)
	if err != nil {
		t.Fatal(err)
	}
	pass(a, far, 3, trailHops)
	return a, h
}

func TestTheNextHopOfTheBaseIsThePrior(t *testing.T) {
	for prior, want := range map[float64]float64{0: 0.5, 3: 0.75} {
		a, h := overBase(t, prior, 3)
		near(t, "the base's share", shares(a, routing.Datagram{}, h.Routes)[2], want, 0.025)
	}
}

func TestATrailWinsIfItIsShorterOrTheBaseHasNothingSound(t *testing.T) {
	a, h := overBase(t, 100, 2)
	near(t, "a shorter trail's share", shares(a, routing.Datagram{}, h.Routes)[3], 1, 0)

	a, h = overBase(t, 100, 3)
	near(t, "its share when the base leads back", shares(a, routing.Datagram{Previous: 2}, h.Routes)[3], 1, 0)
	h.States[2] = routing.Neighbour{Suspect: true}
	near(t, "its share when the base's link is in doubt", shares(a, routing.Datagram{}, h.Routes)[3], 1, 0)
	h.Routes = nil
	near(t, "its share when the base has no route", shares(a, routing.Datagram{}, nil)[3], 1, 0)
}

func TestTheBaseIsTheWayOutOfALoop(t *testing.T) {
	a, h := overBase(t, 0, 2)
	near(t, "the base's share", shares(a, routing.Datagram{Revisit: true}, h.Routes)[2], 1, 0)
	h.Routes = nil
	if got := shares(a, routing.Datagram{Revisit: true}, nil); len(got) > 0 {
		t.Errorf("with no route it follows %v, and does not leave the base to search", got)
	}
}

func TestAnotherStrategysDetourStands(t *testing.T) {
	a, _ := overBase(t, 0, 2)
	detour := []routing.Route{{Destination: far, NextHop: 4, Hops: 6, Path: []routing.ID{4, 5}}}
	near(t, "the detour's share", shares(a, routing.Datagram{}, detour)[4], 1, 0)
}

func TestABadSettingIsNamed(t *testing.T) {
	check := func(want string, err error) {
		if err == nil || !strings.Contains(err.Error(), want+" is") {
			t.Errorf("got %v, want an error about %s", err, want)
		}
	}
	for want, p := range map[string]Pheromone{
		"Deposit": {Deposit: 1e-4}, "DecayPerSecond": {DecayPerSecond: -1}, "Floor": {Floor: math.NaN()},
		"Ceiling": {Floor: 0.5, Ceiling: 0.5}, "Initial": {Initial: 11}, "Threshold": {Threshold: math.Inf(1)},
		"Sensitivity": {Sensitivity: 101}, "Refresh": {Refresh: time.Millisecond},
	} {
		_, err := Protocol{Pheromone: p}.NewRouter(newHost())
		check(want, err)
		_, err = Termite{Pheromone: p}.NewAgent(newHost())
		check(want, err)
	}
	_, err := Protocol{Walkers: -1}.NewRouter(newHost())
	check("Walkers", err)
	_, err = Termite{Prior: -1}.NewAgent(newHost())
	check("Prior", err)
}
