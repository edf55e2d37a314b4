package field

import (
	"testing"

	"github.com/manet/manet"
	"github.com/manet/manet/routing"
	"github.com/manet/manet/transport/mesh"
)

// 120 drones stand within reach of each other. Each trades a heartbeat a second with the ground station.
func TestLaunchPadHeartbeats(t *testing.T) {
	everyRadio(t, func(t *testing.T, radio mesh.Radio) { heartbeats(t, radio, nil, 99) })
}

// The base swarm refreshes each flow by unicast, outside the budget, and delivers about 99%.
func TestLaunchPadHeartbeatsOnEveryBase(t *testing.T) {
	large(t)
	everyBase(t, func(t *testing.T, base routing.Protocol) { heartbeats(t, mesh.Radio{}, base, 98) })
}

func heartbeats(t *testing.T, radio mesh.Radio, base routing.Protocol, least float64) {
	const n = 120
	f := newFleet(t, mesh.Config{Seed: 3, Radio: &radio}, base)
	f.grid(n, 20, 3)
	f.start(1, n)
	f.Run(16 * sec)
	up, down := f.flow(21), f.flow(21, command)
	for id := manet.ID(2); id <= n; id++ {
		up.stream(id, 1, sec, 10*sec)
		down.stream(1, id, sec, 10*sec)
	}
	control := f.rate(10*sec, controlBytes)
	f.Run(sec)
	expect(t, up.within(sec) >= least && down.within(sec) >= least,
		"within 1 s: %.1f%% up, %.1f%% down; control %.0f B/s", up.within(sec), down.within(sec), control)
}

// Drones are switched on together. Once they know how many they are, upkeep leaves room on the
// channel. After 20 s they have all met, and it is quiet.
func TestLaunchPadSwitchOn(t *testing.T) {
	everyBase(t, func(t *testing.T, base routing.Protocol) {
		n := manet.ID(200)
		if !wantLarge() {
			n = 40
		} else if base != nil {
			n = 100
		}
		f := newFleet(t, mesh.Config{Seed: 3, Radio: &mesh.Radio{}}, base)
		f.grid(n, 20, 3)
		f.start(1, n)
		f.Run(2 * sec)
		meeting := f.airShare(6 * sec)
		f.Run(12 * sec)
		f.events(0)
		idle, known := f.rate(3*sec, bytesSent), 100*float64(f.links())/float64(n*(n-1))
		lost, settled := f.events(manet.EventNeighbourDown), f.airShare(7*sec)
		expect(t, known >= 99 && idle < 25_000 && lost <= int(n)/50 && meeting <= 0.55 && settled <= 0.27,
			"idle %.0f B/s, %.1f%% of links up, %d lost in 3 s; %.2f of the channel while meeting, then %.2f", idle, known, lost, meeting, settled)
	})
}

// A hundred nodes in range answer at once: first an anycast's query, then an app's roll call.
func TestEveryoneAnswers(t *testing.T) {
	const n = 100
	f := newFleet(t, mesh.Config{Seed: 12, Radio: &mesh.Radio{}}, nil)
	f.grid(n, 10, 5)
	f.start(1, n)
	f.Run(20 * sec)
	f.events(0)
	for id := manet.ID(2); id <= n; id++ {
		if err := f.nodes[id].Offer("charger"); err != nil {
			t.Fatal(err)
		}
	}
	asked := f.flow(16)
	asked.due++
	if err := f.nodes[1].Anycast("charger", asked.payload()); err != nil {
		t.Fatal(err)
	}
	air := f.rate(4*sec, bytesSent)
	answers, lost := f.flow(50), f.events(manet.EventNeighbourDown)
	for id := manet.ID(2); id <= n; id++ {
		answers.send(id, 1)
	}
	after := f.rate(6*sec, bytesSent)
	downs := f.events(manet.EventNeighbourDown)
	expect(t, asked.within(sec) == 100 && answers.within(2*sec) == 100 && lost+downs == 0 && 4*air < 25_000,
		"anycast took %v and %.0f bytes, %d links lost; roll call: %v, %.0f B/s, %d links lost", asked.age(1), 4*air, lost, answers, after, downs)
}
