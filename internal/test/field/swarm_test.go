package field

import (
	"testing"
	"time"

	"github.com/manet/manet"
	"github.com/manet/manet/transport"
	"github.com/manet/manet/transport/mesh"
)

// bare counts the frames that a radio with no node on it hears.
type bare struct{ heard *int }

func (b bare) Receive(frames []transport.Frame) { *b.heard += len(frames) }

func (b bare) Failed(transport.Frame) {}

// bareShare is what plain one-hop broadcasts of a size achieve on the same radio, in percent.
func bareShare(t *testing.T, radio mesh.Radio, n manet.ID, size int) float64 {
	f := newFleet(t, mesh.Config{Seed: 1, Radio: &radio}, nil)
	f.grid(n, 10, 10)
	sent, heard := 0, 0
	for id := manet.ID(1); id <= n; id++ {
		port := f.Attach(id)
		if err := port.Start(bare{&heard}); err != nil {
			t.Fatal(err)
		}
		f.every(100*ms, 5*sec, func() { sent++; _ = port.Send(transport.Frame{Data: make([]byte, size)}) })
	}
	f.Run(6 * sec)
	return 100 * float64(heard) / float64(sent*int(n-1))
}

// everyRadio runs try on the disk, and among the large scenarios on those that fade.
func everyRadio(t *testing.T, try func(*testing.T, mesh.Radio)) {
	t.Run("disk", func(t *testing.T) { try(t, mesh.Radio{}) })
	for name, radio := range map[string]*mesh.Radio{"air": mesh.Air(), "ground": mesh.Ground()} {
		t.Run(name, func(t *testing.T) { large(t); try(t, *radio) })
	}
}

// sizes returns the first of them, or all among the large scenarios.
func sizes(all ...manet.ID) []manet.ID {
	if !wantLarge() {
		return all[:1]
	}
	return all
}

// positions has n drones, all in range of each other, broadcast 32 bytes ten times a second.
func positions(t *testing.T, radio mesh.Radio, n manet.ID, opts ...manet.Option) {
	f := newFleet(t, mesh.Config{Seed: 1, Radio: &radio}, nil)
	f.grid(n, 10, 10)
	f.start(1, n)
	f.Run(10 * sec)
	const span = 10 * sec
	fixes, orders := f.flow(32, opts...), f.flow(40, command).stream(1, n, 200*ms, span)
	for id := manet.ID(1); id <= n; id++ {
		fixes.stream(id, all, 100*ms, span)
	}
	air := f.rate(span, bytesSent)
	f.Run(sec)
	// The yardstick carries the payload, and 64 bytes for a header and a cipher's tag.
	fresh, yardstick := fixes.within(500*ms), bareShare(t, radio, n, 32+64)
	expect(t, fresh >= 0.9*yardstick && orders.within(sec) >= 95,
		"%d drones: %.1f%% within 0.5 s (bare radio %.1f%%), %.0f bytes sent for each; commands within 1 s: %.0f%%",
		n, fresh, yardstick, air/float64(10*n), orders.within(sec))
}

func TestPositionBroadcast(t *testing.T) {
	everyRadio(t, func(t *testing.T, radio mesh.Radio) {
		for _, n := range sizes(20, 12, 17, 50) {
			positions(t, radio, n)
		}
	})
}

// The same by an app that knows the options: one hop, and no use after half a second.
func TestPositionBroadcastOneHop(t *testing.T) {
	for _, n := range sizes(20, 30, 100) {
		positions(t, mesh.Radio{}, n, manet.WithHopLimit(1), manet.WithLifetime(500*ms))
	}
}

// Drones spread over a few hops do the same.
func TestPositionBroadcastInFlight(t *testing.T) {
	everyRadio(t, func(t *testing.T, radio mesh.Radio) {
		for _, n := range sizes(20, 10) {
			f := newFleet(t, mesh.Config{Seed: 2, Radio: &radio}, nil)
			f.roam(n, 500)
			f.start(1, n)
			f.Run(10 * sec)
			fixes := f.flow(32)
			for id := manet.ID(1); id <= n; id++ {
				fixes.stream(id, all, 100*ms, 15*sec)
			}
			air := f.rate(15*sec, bytesSent)
			f.Run(10 * sec)
			expect(t, fixes.within(500*ms) >= 80, "%d drones: %.1f%% within 0.5 s, %.0f bytes for each; %v", n, fixes.within(500*ms), air/float64(10*n), fixes)
		}
	})
}

// Drones in flight share their positions, and only the newest of each matters.
func TestLatestPositionsInFlight(t *testing.T) {
	const n = 30
	f := newFleet(t, mesh.Config{Seed: 2, Radio: &mesh.Radio{}}, nil)
	f.roam(n, 500)
	f.start(1, n)
	f.Run(10 * sec)
	fixes, orders := f.flow(32, manet.WithLatest(1)), f.flow(40, command).stream(1, n, 200*ms, 20*sec)
	for id := manet.ID(1); id <= n; id++ {
		fixes.stream(id, all, 100*ms, 20*sec)
	}
	f.Run(5 * sec)
	newest, seen := map[[2]manet.ID]time.Duration{}, 0
	fresh, looks := 0, 0
	for range 150 {
		f.Run(100 * ms)
		for ; seen < len(fixes.arrivals); seen++ {
			a := fixes.arrivals[seen]
			newest[[2]manet.ID{a.from, a.to}] = a.sent
		}
		for _, sent := range newest {
			if f.Now()-sent <= sec {
				fresh++
			}
		}
		looks += n * (n - 1)
	}
	f.Run(sec)
	late, _ := fixes.overtaken()
	share := 100 * float64(fresh) / float64(looks)
	expect(t, share >= 95 && late == 0 && orders.within(sec) >= 95,
		"%.1f%% of all known positions are under a second old; %d overtaken; commands %v", share, late, orders)
}

// A fleet offers several times what the channel carries. Commands get through, the sources
// are told, and afterwards a broadcast is prompt again.
func TestBroadcastOverload(t *testing.T) {
	const n = 12
	f := newFleet(t, mesh.Config{Seed: 4, Radio: &mesh.Radio{}}, nil)
	f.grid(n, 10, 10)
	f.start(1, n)
	f.Run(10 * sec)
	offer := func(span time.Duration) *flow {
		bulk := f.flow(500)
		for id := manet.ID(1); id <= n; id++ {
			bulk.stream(id, all, 20*ms, span)
		}
		f.Run(span)
		return bulk
	}
	offer(2 * sec) // they collide until they have heard one another
	orders := f.flow(40, command).stream(1, all, 200*ms, 10*sec)
	bulk := offer(10 * sec)
	f.Run(2 * sec)
	after := f.flow(32).stream(2, all, 100*ms, 5*sec)
	f.Run(8 * sec)
	carried, taken := 500*float64(len(bulk.arrivals))/(n-1)/10, bulk.due-bulk.refused*(n-1)
	expect(t, orders.within(sec) >= 95 && after.within(500*ms) >= 90 && carried >= 55_000 && len(bulk.arrivals) >= taken*9/10,
		"%.0f B/s, %d of %d taken; %v; commands %v; afterwards %v", carried, len(bulk.arrivals), taken, bulk, orders, after)
}

// One sender's broadcasts get most of the channel, however fast that is.
func TestBroadcastsFillTheChannel(t *testing.T) {
	for least, radio := range map[float64]*mesh.Radio{75_000: {}, 400_000: mesh.Air()} {
		f := newFleet(t, mesh.Config{Seed: 5, Radio: radio}, nil)
		f.grid(3, 10, 10)
		f.start(1, 3)
		f.Run(5 * sec)
		video := f.flow(1200).stream(1, all, ms, 5*sec)
		f.Run(5 * sec)
		rate := 1200 * float64(len(video.arrivals)) / 2 / 5
		expect(t, rate >= least && video.age(0.5) < sec, "%.0f B/s; %v", rate, video)
	}
}

// Node 3 hears half of what node 1 sends, and all that node 2 does. Repair would be too late.
func TestARelayCoversTheFringe(t *testing.T) {
	f := newFleet(t, mesh.Config{Seed: 6}, nil)
	f.clique(1, 3)
	f.both(1, 3, mesh.Link{BroadcastLoss: 0.5})
	f.start(1, 3)
	f.Run(30 * sec)
	fixes := f.flow(32, manet.WithLifetime(200*ms)).stream(1, all, 100*ms, 20*sec)
	f.Run(21 * sec)
	expect(t, fixes.delivered() >= 98, "%v", fixes)
}
