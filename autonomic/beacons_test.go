package autonomic

import (
	"testing"
	"time"

	"github.com/manet/manet/internal/test/fakehost"
	"github.com/manet/manet/routing"
	"github.com/manet/manet/transport"
)

// parkedBench is Timers over a base that prices links, after a long quiet among twelve neighbours.
func parkedBench(t *testing.T) timersBench {
	h := &fakehost.Host{Self: self, BaseTraits: routing.Traits{Priced: true}}
	for id := range ID(12) {
		h.Up = append(h.Up, 10+id)
	}
	b := timersBench{h, fakehost.NewAgent[routing.Agent](t, h, Timers{})}
	b.Run(time.Minute)
	equal(t, "when parked", b.second(routing.Sensing), 8*time.Second)
	return b
}

func TestOnlyRealChangesQuickenBeacons(t *testing.T) {
	for name, c := range map[string]struct {
		events func(i ID) []routing.Event
		quick  bool
	}{
		"a link flickers": {func(ID) []routing.Event {
			return []routing.Event{{Kind: routing.NeighbourDown, Neighbour: relay}, {Kind: routing.NeighbourUp, Neighbour: relay}}
		}, false},
		"strangers pass":    {func(i ID) []routing.Event { return []routing.Event{{Kind: routing.NeighbourUp, Neighbour: 100 + i}} }, true},
		"links in use fail": {func(ID) []routing.Event { return []routing.Event{{Kind: routing.NeighbourSuspect, Neighbour: relay}} }, true},
	} {
		b := parkedBench(t)
		for i := range ID(20) {
			for _, e := range c.events(i) {
				b.agent.Observe(&e)
			}
			b.Run(2500 * time.Millisecond)
		}
		if got := b.second(routing.Sensing); c.quick && got > time.Second || !c.quick && got != 8*time.Second {
			t.Errorf("while %s, a second becomes %v", name, got)
		}
	}
}

func TestLinkLifetimeBoundsBeacons(t *testing.T) {
	for _, c := range []struct {
		ours, theirs float64 // metres a second
		want         time.Duration
	}{{0, 0, 8 * time.Second}, {0, 5, 3 * time.Second}, {0, 60, time.Second / 2}, {30, 30, 8 * time.Second}} {
		b := parkedBench(t)
		b.Reading = transport.Telemetry{HasVelocity: true, Velocity: transport.Vector{X: c.ours}, Range: 250}
		b.States = map[ID]routing.Neighbour{}
		for _, id := range b.Up {
			b.States[id] = routing.Neighbour{Telemetry: transport.Telemetry{HasVelocity: true, Velocity: transport.Vector{X: c.theirs}}}
		}
		if b.Run(time.Second); b.second(routing.Sensing) > c.want || c.want < 8*time.Second && b.Retimed == 0 {
			t.Errorf("%+v: %v after a second, retimed %d times", c, b.second(routing.Sensing), b.Retimed)
		}
		b.Run(time.Minute)
		equal(t, "settled", b.second(routing.Sensing).Round(time.Millisecond), c.want)
	}
}
