package study

import (
	"testing"

	"github.com/manet/manet/examples/internal/sim/scenario"
)

func init() { overloads, fadingFleet = []float64{0.25}, 8 } // keeps the run of every study quick

func TestJainsIndex(t *testing.T) {
	if even, one := jain([]scenario.Tally{{Timely: 7}, {Timely: 7}}), jain([]scenario.Tally{{Timely: 9}, {}, {}, {}}); even != 1 || one != 0.25 {
		t.Errorf("even shares give %v, and one source of four %v", even, one)
	}
}

// On the disk the sources are 34 hops from the station in all, and a hop takes
// 2.744 ms of air.
func TestCapacityIsTheAirThatDatagramsNeed(t *testing.T) {
	const want = overloadSources / (34 * 2.744e-3)
	if got, err := overloadCapacity("disk"); err != nil || got > want+1 || got < 0.9*want {
		t.Errorf("got %v, %v; want about %.0f", got, err, want)
	}
}
