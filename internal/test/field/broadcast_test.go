package field

import (
	"errors"
	"testing"
	"time"

	"github.com/manet/manet"
	"github.com/manet/manet/autonomic"
	"github.com/manet/manet/routing"
	"github.com/manet/manet/transport"
	"github.com/manet/manet/transport/mesh"
)

// at counts the arrivals at one node.
func (w *flow) at(id manet.ID) (count int) {
	for _, a := range w.arrivals {
		if a.to == id {
			count++
		}
	}
	return count
}

// A station hears just one drone of a swarm that keeps the channel busy. To relay for it adds
// little, but nobody else can.
func TestAStationBehindASwarmGetsItsPositions(t *testing.T) {
	const n = 21
	f := newFleet(t, mesh.Config{Seed: 1}, nil)
	f.clique(1, n-1)
	f.Link(7, n)
	f.start(1, n)
	f.Run(10 * sec)
	fixes := f.flow(200, manet.WithLifetime(sec))
	for id := manet.ID(1); id < n; id++ {
		fixes.stream(id, all, 100*ms, 3*sec)
	}
	f.Run(4 * sec)
	expect(t, fixes.at(n) >= fixes.at(7)*95/100 && fixes.at(7) > 200, "the relay got %d, and the station %d", fixes.at(7), fixes.at(n))
}

// Only one drone hears the station, and poorly, so only it can ask for what was lost.
func TestACrowdGetsAllThatAStationAtItsEdgeBroadcasts(t *testing.T) {
	const n = 30
	f := newFleet(t, mesh.Config{Seed: 1}, nil)
	f.clique(2, n)
	f.both(1, 2, mesh.Link{BroadcastLoss: 0.3})
	f.start(1, n)
	f.Run(15 * sec)
	orders := f.flow(40, command).stream(1, all, 500*ms, 10*sec)
	f.Run(20 * sec)
	expect(t, orders.delivered() >= 99, "%v", orders)
}

// One frame takes a third of a second, which is no sign of a full channel.
func TestBroadcastsCrossASlowChain(t *testing.T) {
	f := newFleet(t, mesh.Config{Seed: 1, BitsPerSecond: 9600}, nil)
	f.chain(1, 2, 3)
	f.start(1, 3)
	f.Run(30 * sec)
	reports := f.flow(400, manet.WithLifetime(2*sec)).stream(1, all, 10*sec, 100*sec)
	f.Run(105 * sec)
	expect(t, reports.delivered() == 100, "%v", reports)
}

// Its pieces must follow one another closely, though its source has a small share.
func TestALargeBroadcastCrossesASharedSlowRadio(t *testing.T) {
	const n = 8
	f := newFleet(t, mesh.Config{Seed: 1, BitsPerSecond: 9600}, nil)
	f.clique(1, n)
	f.start(1, n)
	f.Run(60 * sec)
	fixes, plan := f.flow(32, manet.WithLatest(1)), f.flow(2000)
	for id := manet.ID(1); id <= n; id++ {
		fixes.stream(id, all, sec, 40*sec)
	}
	f.Run(10 * sec)
	plan.send(1, all)
	f.Run(30 * sec)
	expect(t, plan.delivered() == 100, "%v", plan)
}

// What waits for the slow radio must not put off repair on the fast one, or pile up.
func TestASlowSecondRadioHoldsNoBroadcastBack(t *testing.T) {
	f := newFleet(t, mesh.Config{Seed: 1}, nil)
	slow := f.AddMedium(mesh.Config{Name: "slow", BitsPerSecond: 9600, MTU: 200})
	f.radios = func(id manet.ID) []transport.Transport { return []transport.Transport{f.Attach(id), slow.Attach(id)} }
	f.Link(1, 2)
	f.both(2, 3, mesh.Link{BroadcastLoss: 0.1})
	slow.Link(1, 2)
	f.start(1, 3)
	f.Run(20 * sec)
	reports := f.flow(200).stream(1, all, 50*ms, 30*sec)
	f.Run(30 * sec)
	queued := f.nodes[2].Stats().Queued
	f.Run(10 * sec)
	expect(t, reports.delivered() == 100 && reports.age(0.95) < 2*sec && queued < 50, "%v; %d waited at the relay", reports, queued)
}

// A command takes the air that a broadcast with a short life was counting on.
func TestFlushFailsIfABroadcastExpiresBeforeItLeaves(t *testing.T) {
	f := newFleet(t, mesh.Config{Seed: 1, BitsPerSecond: 9600}, nil)
	f.chain(1, 2)
	f.start(1, 2)
	f.Run(20 * sec)
	f.flow(600).send(1, all)
	brief := f.flow(32, manet.WithLifetime(2*sec))
	brief.send(1, all)
	f.flow(4000, command).send(1, all)
	var err error
	f.Go(func() { err = f.nodes[1].Flush(t.Context()) })
	f.Run(30 * sec)
	expect(t, brief.refused == 0 && brief.delivered() == 0 && errors.Is(err, manet.ErrNoAnswer), "Flush returned %v; %v", err, brief)
}

// At rest, Timers spaces beacons, and so offers of repair, further apart than five seconds.
func TestRepairOutlastsSlowBeacons(t *testing.T) {
	f := newFleet(t, mesh.Config{Seed: 1}, nil)
	f.strategies = []routing.Strategy{autonomic.Timers{}}
	f.both(1, 2, mesh.Link{BroadcastLoss: 0.1})
	f.start(1, 2)
	f.Run(10 * time.Minute)
	orders := f.flow(40).stream(1, all, sec, 5*time.Minute)
	f.Run(6 * time.Minute)
	expect(t, orders.delivered() >= 99.5 && orders.age(1) > 5*sec, "%v", orders)
}
