package field

import (
	"slices"
	"testing"
	"time"

	"github.com/manet/manet"
	"github.com/manet/manet/routing"
	"github.com/manet/manet/transport/mesh"
)

// A drone streams its position 50 times a second, and is out of range for two minutes.
// How soon after its return does the ground see the present?
func TestFreshTelemetryAfterAnOutage(t *testing.T) {
	for _, speed := range []int{2_000_000, 57_600} {
		c := mesh.Config{Seed: 1}
		if c.BitsPerSecond = speed; speed > 1e6 {
			c.BitsPerSecond, c.Radio = 0, &mesh.Radio{}
		}
		f := newFleet(t, c, nil)
		f.grid(3, 3, 200)
		f.chain(1, 2, 3)
		f.start(1, 3)
		f.Run(5 * sec)
		telemetry := f.flow(50, manet.WithLatest(1)).stream(3, 1, 20*ms, 3*time.Minute)
		f.Run(10 * sec)
		f.Partition(3)
		f.Run(2 * time.Minute)
		f.Heal()
		back, stale, fresh := f.Now(), 0, time.Hour
		f.Run(40 * sec)
		for _, a := range telemetry.arrivals {
			if at := a.sent + a.age; at > back && a.age < sec {
				fresh = min(fresh, at-back)
			} else if a.age > 5*sec {
				stale++
			}
		}
		late, step := telemetry.overtaken()
		expect(t, fresh < 3*sec && stale <= 1, "%d bit/s: first fresh message %v after the return; %d older than 5 s, up to %v; %d overtaken by up to %v; %d sends refused",
			speed, fresh.Round(ms), stale, telemetry.age(1), late, step, telemetry.refused)
	}
}

// "Open", then "close" a second later, while a relay is cut off with the first. The last word must be "close".
func TestCommandsKeepTheirOrderAcrossACut(t *testing.T) {
	f := newFleet(t, mesh.Config{Seed: 1}, nil)
	f.chain(1, 2, 5)
	f.chain(1, 3, 4, 5)
	f.start(1, 5)
	f.Run(5 * sec)
	f.flow(40).stream(1, 5, 100*ms, 3*sec)
	f.Run(3 * sec)
	orders := f.flow(40, manet.WithOrder(), command)
	f.Cut(2, 5)
	orders.send(1, 5)
	f.Run(100 * ms)
	f.Cut(1, 2)
	f.Run(sec)
	orders.send(1, 5)
	f.Run(20 * sec)
	f.Link(2, 5)
	f.Run(20 * sec)
	late, _ := orders.overtaken()
	expect(t, late == 0 && len(orders.arrivals) > 0, "%d command arrived after the one that followed it, %v old", late, orders.age(1))
}

// Ordinary flight, with a fading radio. MAVLink counts an overtaken message as lost, and drops it if signed.
func TestReorderingInFlight(t *testing.T) {
	f := newFleet(t, mesh.Config{Seed: 5, Radio: &mesh.Radio{Fading: 0.2}, GPSNoise: 3}, nil)
	f.roam(25, 700)
	f.start(1, 25)
	f.Run(5 * sec)
	telemetry := f.flow(50, manet.WithOrder(), manet.WithLifetime(3*sec))
	for id := manet.ID(2); id <= 4; id++ {
		telemetry.stream(id, 1, 20*ms, time.Minute)
	}
	f.Run(65 * sec)
	late, step := telemetry.overtaken()
	share := 100 * float64(late) / float64(len(telemetry.arrivals))
	expect(t, late == 0 && telemetry.delivered() >= 98.5, "%.2f%% overtaken, by up to %v; %v", share, step, telemetry)
}

// "Reboot" is broadcast once. The drone's program is back in a second, and must not get it again.
func TestRebootCommandIsNotRepeated(t *testing.T) {
	f := newFleet(t, mesh.Config{Seed: 8}, nil)
	f.clique(1, 3)
	f.start(1, 3)
	f.Run(5 * sec)
	f.flow(40, command).send(1, all)
	reboots := 0
	for range 300 {
		if f.Run(100 * ms); f.nodes[3].Stats().Delivered > 0 {
			reboots++
			f.nodes[3].Close()
			f.Run(sec)
			f.start(3, 3)
		}
	}
	expect(t, reboots == 1, "one command caused %d reboots", reboots)
}

// A modem begins to hold frames for five seconds. What has a lifetime of one must not arrive.
func TestModemDelaysFrames(t *testing.T) {
	f := newFleet(t, mesh.Config{Seed: 19}, nil)
	f.chain(1, 2)
	f.start(1, 2)
	f.Run(5 * sec)
	fixes := f.flow(32, manet.WithLifetime(sec)).stream(1, 2, 100*ms, time.Minute)
	f.Run(5 * sec)
	if err := f.SetLink(1, 2, mesh.Link{Delay: 5 * sec}); err != nil {
		t.Fatal(err)
	}
	f.Run(70 * sec)
	late := float64(fixes.due) * (fixes.delivered() - fixes.within(1500*ms)) / 100
	expect(t, late < 1 && len(fixes.arrivals) >= 45, "%.0f arrived long after their lifetime; %v", late, fixes)
}

// A server answers 65,535 short-lived ports between two datagrams for one node.
func TestManyPorts(t *testing.T) {
	f := newFleet(t, mesh.Config{Seed: 1}, nil)
	f.chain(1, 2, 3)
	f.start(1, 3)
	f.Run(3 * sec)
	data := f.flow(16)
	data.send(2, 1)
	for i := range 65_535 {
		f.Run(5 * ms)
		if err := f.nodes[2].Send(3, nil, manet.WithPort(manet.Port(49_152+i%16_384))); err != nil {
			t.Fatal(err)
		}
	}
	data.send(2, 1)
	f.Run(5 * sec)
	expect(t, data.delivered() == 100, "%v", data)
}

// A relay shuts down under a stream. Its neighbours must not wait to find that out.
func TestFlowLeavesAClosingRelay(t *testing.T) {
	everyBase(t, func(t *testing.T, base routing.Protocol) {
		f := newFleet(t, mesh.Config{Seed: 3}, base)
		f.chain(1, 2, 5)
		f.chain(1, 3, 4, 5)
		f.start(1, 5)
		f.Run(20 * sec)
		video := f.flow(200).stream(1, 5, 10*ms, 4*sec)
		f.Run(2 * sec)
		f.nodes[2].Close()
		f.Run(2 * ms)
		left := !slices.ContainsFunc(f.nodes[1].Neighbours(), func(n manet.Neighbour) bool { return n.ID == 2 })
		f.Run(10 * sec)
		expect(t, left && video.delivered() == 100 && video.age(1) < 400*ms, "gone from the neighbours at once: %v; %v", left, video)
	})
}

// On a radio the word must get out past the node's queued frames, and after it has closed.
func TestNeighboursHearARelayClose(t *testing.T) {
	f := newFleet(t, mesh.Config{Seed: 3, Radio: &mesh.Radio{}}, nil)
	f.grid(3, 3, 200)
	f.start(1, 3)
	f.Run(5 * sec)
	f.flow(200).stream(1, 3, 20*ms, 2*sec)
	f.Run(sec)
	f.nodes[2].Close()
	f.Run(50 * ms)
	expect(t, len(f.nodes[1].Neighbours()) == 0, "the source has %d neighbours", len(f.nodes[1].Neighbours()))
}

// A whole fleet is switched on at once, and one node broadcasts in the same instant.
func TestBroadcastAsTheFleetStarts(t *testing.T) {
	for _, c := range []mesh.Config{{}, {Radio: &mesh.Radio{}}, {BitsPerSecond: 57_600}} {
		f := newFleet(t, c, nil)
		f.grid(9, 3, 200)
		f.chain(1, 2, 3, 6, 5, 4, 7, 8, 9)
		f.start(1, 9)
		hello := f.flow(40)
		hello.send(1, all)
		f.Run(20 * sec)
		expect(t, hello.delivered() == 100, "%v", hello)
	}
}
