package faults

import (
	"errors"
	"math"
	"slices"
	"testing"
	"time"

	"github.com/manet/manet"
	"github.com/manet/manet/routing"
	"github.com/manet/manet/transport/mesh"
)

func TestOneWayLinkIsNeverUsed(t *testing.T) {
	onEveryBase(t, func(t *testing.T, base routing.Protocol) {
		for _, wasTwoWay := range []bool{false, true} {
			w := newWorld(t, base, 4, mesh.Config{})
			w.line(1, 2, 3, 4)
			if wasTwoWay {
				w.line(1, 4)
				w.run(5 * time.Second)
				w.Cut(1, 4)
			}
			w.setLink(1, 4, mesh.Link{})
			w.run(6 * time.Second)
			w.expect(5*time.Second, append(w.stream(1, 4, 3*time.Second), w.stream(4, 1, 3*time.Second)...)...)
			if used := w.carried[[2]id{1, 4}] + w.carried[[2]id{4, 1}]; used > 0 || slices.Contains(neighbours(w.nodes[4].Node), 1) {
				t.Errorf("was two-way %v: %d datagrams took the one-way link; neighbours %v", wasTwoWay, used, neighbours(w.nodes[4].Node))
			}
		}
	})
}

func TestLinkThatLosesUnicastsIsLeft(t *testing.T) {
	poor := mesh.Link{UnicastLoss: 0.75}
	onEveryBase(t, func(t *testing.T, base routing.Protocol) {
		for _, back := range []mesh.Link{{}, poor} {
			w := newWorld(t, base, 4, mesh.Config{})
			w.line(1, 2, 3, 4)
			w.setLink(1, 4, poor)
			w.setLink(4, 1, back)
			w.run(3 * time.Second)
			numbers := w.stream(1, 4, 15*time.Second)
			before := w.carried[[2]id{1, 4}]
			numbers = append(numbers, w.stream(1, 4, 60*time.Second)...)
			w.expect(3*time.Second, numbers...)
			if used := w.carried[[2]id{1, 4}] - before; used > 0 {
				t.Errorf("loss back %v: %d datagrams went back to the poor link", back.UnicastLoss, used)
			}

			w.line(1, 4)
			w.run(12 * time.Second)
			if !slices.Contains(neighbours(w.nodes[1].Node), 4) {
				t.Error("the link was mended, and did not come back")
			}
		}
	})
}

func TestPoorLinkIsUsedWhenItIsTheOnlyOne(t *testing.T) {
	onEveryBase(t, func(t *testing.T, base routing.Protocol) {
		for _, l := range []mesh.Link{{UnicastLoss: 0.6}, {UnicastLoss: 0.3, BroadcastLoss: 0.3}, {Delay: 400 * time.Millisecond}} {
			w := newWorld(t, base, 3, mesh.Config{})
			w.line(1, 2)
			w.setLink(2, 3, l)
			w.setLink(3, 2, l)
			w.run(5 * time.Second)
			w.expect(20*time.Second, w.stream(1, 3, 30*time.Second)...)
		}
	})
}

func TestNearEqualPathsDoNotFlap(t *testing.T) {
	const minutes = 5
	onEveryBase(t, func(t *testing.T, base routing.Protocol) {
		var changes []manet.Event
		for seed := range uint64(minutes) {
			w := newWorld(t, base, 4, mesh.Config{Seed: seed})
			for _, ends := range [][2]id{{1, 2}, {2, 4}, {1, 3}, {3, 4}} {
				l := mesh.Link{Jitter: 3 * time.Millisecond, UnicastLoss: 0.02, BroadcastLoss: 0.02}
				w.setLink(ends[0], ends[1], l)
				w.setLink(ends[1], ends[0], l)
			}
			w.stream(1, 4, 10*time.Second)
			events(w.nodes[1].Node, 0)
			w.expect(time.Second, w.stream(1, 4, 60*time.Second)...)
			changes = append(changes, slices.DeleteFunc(events(w.nodes[1].Node, manet.EventRouteChanged), func(e manet.Event) bool { return e.Node != 4 })...)
		}
		if len(changes) > 2*minutes {
			t.Errorf("the route changed %d times in %d minutes: %v", len(changes), minutes, changes)
		}
	})
}

func TestBadTelemetryDoesNoHarm(t *testing.T) {
	nan, inf := math.NaN(), math.Inf(1)
	onEveryBase(t, func(t *testing.T, base routing.Protocol) {
		w := newWorld(t, base, 3, mesh.Config{})
		w.line(1, 2, 3)
		for _, bad := range []manet.Telemetry{
			{Position: manet.Vector{X: nan}, HasPosition: true}, {Position: manet.Vector{Z: 1e300}, HasPosition: true},
			{Velocity: manet.Vector{Y: inf}, HasVelocity: true}, {Battery: nan, HasBattery: true}, {Battery: 87, HasBattery: true},
			{Range: nan}, {Range: -1}, manet.GPS{Latitude: 473977420}.Telemetry(), manet.GPS{Altitude: nan}.Telemetry(),
		} {
			if err := w.nodes[2].SetTelemetry(bad); !errors.Is(err, manet.ErrInvalid) {
				t.Errorf("SetTelemetry(%+v) = %v, want ErrInvalid", bad, err)
			}
		}

		// Plausible but false: by these, the nodes are far out of range and parting.
		var numbers []uint32
		for range 8 {
			for station := id(1); station <= 3; station++ {
				v := manet.Vector{X: 3000 * float64(station)}
				if err := w.nodes[station].SetTelemetry(manet.Telemetry{Position: v, Velocity: v, HasPosition: true, HasVelocity: true, Range: 10}); err != nil {
					t.Fatal(err)
				}
			}
			numbers = append(numbers, w.stream(1, 3, time.Second)...)
		}
		if !w.nodes[1].Neighbours()[0].Telemetry.HasPosition {
			t.Error("telemetry did not reach the neighbour")
		}
		w.expect(time.Second, append(numbers, w.stream(1, 3, 10*time.Second)...)...)
		if got := w.nodes[1].Neighbours()[0].Telemetry; got.HasPosition || got.HasVelocity {
			t.Errorf("stale telemetry is still believed: %+v", got)
		}
	})
}
