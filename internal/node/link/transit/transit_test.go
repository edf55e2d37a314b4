package transit_test

import (
	"testing"
	"time"

	"pgregory.net/rapid"

	"github.com/manet/manet/internal/node/link/transit"
	"github.com/manet/manet/internal/node/wire"
	"github.com/manet/manet/internal/test/seeded"
)

const ms = time.Millisecond

// neighbour sends a beacon each second, by a clock that is ahead of ours.
type neighbour struct {
	transit.Estimator
	now, ahead time.Duration
	counter    uint64
}

func (n *neighbour) beacon(delay time.Duration) {
	n.now, n.counter = n.now+time.Second, n.counter+1
	n.Frame(n.counter)
	n.Beacon(wire.ClockAt(n.now+n.ahead), n.counter, time.Second, n.now+delay)
}

// miss returns by how much the estimator misreads the neighbour's clock.
func (n *neighbour) miss() time.Duration {
	at, _ := n.Local(wire.ClockAt(n.now + n.ahead))
	return (at - n.now).Abs()
}

func TestClockIsFollowedThroughDelaysDriftAndItsWrap(t *testing.T) {
	seeded.Check(t, 50, func(t *rapid.T) {
		n := neighbour{ahead: 1<<24*ms - time.Duration(rapid.Int64Range(0, 100e9).Draw(t, "until the wrap"))}
		drift := time.Duration(rapid.IntRange(-400, 400).Draw(t, "ppm")) * time.Microsecond
		for i := range 100 {
			n.ahead += drift
			n.beacon(time.Duration(i%5*rapid.IntRange(0, 200).Draw(t, "delay")) * ms)
			if n.miss() > 6*ms {
				t.Fatalf("beacon %d is misread by %v", i, n.miss())
			}
		}
	})
}

func TestFrameWithoutAClockIsBoundedByBeacons(t *testing.T) {
	for name, c := range map[string]struct {
		delays      []time.Duration
		skip        uint64 // frames that were not heard
		after, want time.Duration
	}{
		"no beacon yet":              {nil, 0, time.Hour, 0},
		"sound link":                 {[]time.Duration{0, 30 * ms, 30 * ms}, 0, 900 * ms, 0},
		"one late beacon":            {[]time.Duration{0, 0, 300 * ms}, 0, 400 * ms, 0},
		"lasting delay":              {[]time.Duration{0, 700 * ms, 700 * ms}, 0, 800 * ms, 700 * ms},
		"first out of a stall":       {[]time.Duration{0}, 0, 5 * time.Second, 4 * time.Second},
		"beacons may have been lost": {[]time.Duration{0}, 4, 5 * time.Second, 0},
	} {
		var n neighbour
		for _, delay := range c.delays {
			n.beacon(delay)
		}
		n.counter += c.skip + 1
		n.Frame(n.counter)
		if got := n.Held(n.counter, n.now+c.after); (got - c.want).Abs() > 2*ms {
			t.Errorf("%s: held for %v, want %v", name, got, c.want)
		}
	}
}

func TestOnlyQuickRoundTripsShowThatAClockLostTime(t *testing.T) {
	const lost = 600 * ms
	for roundTrip, want := range map[time.Duration]time.Duration{0: lost, lost + 5*ms: lost, 5 * ms: 5 * ms} {
		var n neighbour
		n.beacon(0)
		n.ahead -= lost
		for range 4 {
			if n.beacon(0); roundTrip > 0 {
				n.RoundTrip(roundTrip)
			}
		}
		if got := n.miss(); (got - want).Abs() > 3*ms {
			t.Errorf("with round trips of %v the clock is misread by %v, want %v", roundTrip, got, want)
		}
	}
}
