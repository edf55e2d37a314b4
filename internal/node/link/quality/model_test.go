package quality

import (
	"math"
	"math/rand/v2"
	"testing"
	"time"

	"pgregory.net/rapid"

	"github.com/manet/manet/internal/test/seeded"
)

const reach = 250.0

// fading is the share of broadcasts that cross a distance.
func fading(metres float64) float64 { return 1 / (1 + math.Pow(metres/reach, 7)) }

func disk(metres float64) float64 {
	if metres < reach {
		return 1
	}
	return 0
}

// strength is the signal at a distance, in dBm.
func strength(metres float64) float64 { return -35 - 22*math.Log10(metres) }

// fleet is one radio, and neighbours that fly to and fro and beacon once a second.
type fleet struct {
	Model
	radio  func(metres float64) float64
	told   func(metres float64) float64 // the distance that positions give, if any
	signal bool
	stated float64

	links [20]Link
	now   time.Duration
	rand  *rand.Rand
}

func truly(metres float64) float64 { return metres }

// fly returns the mean error of the estimates, in its second half.
func (f *fleet) fly(seconds int) (meanError float64) {
	f.rand = rand.New(rand.NewPCG(1, 0))
	for second := range seconds {
		f.now += time.Second
		f.Tick(f.now, f.stated)
		for i := range f.links {
			l, metres := &f.links[i], 200+170*math.Sin(float64(i)+f.now.Seconds()/8)
			if f.signal {
				l.TakeSignal(strength(metres))
			}
			at, heard := l.Clues(0), 0
			if f.told != nil {
				at = l.Clues(f.told(metres))
			}
			if second >= seconds/2 {
				meanError += math.Abs(f.Shares(l, at).In-f.radio(metres)) / float64(len(f.links)*seconds/2)
			}
			if f.rand.Float64() < f.radio(metres) {
				heard = 1
			}
			f.Observe(l, at, 1, heard, false, f.now)
		}
	}
	return meanError
}

func TestPositionsPriceANewLinkAtOnce(t *testing.T) {
	for name, radio := range map[string]func(float64) float64{"fading": fading, "disk": disk} {
		f := &fleet{radio: radio, told: truly}
		if located, blind := f.fly(120), (&fleet{radio: radio}).fly(120); located > blind/2 {
			t.Errorf("%s: the error is %.3f with positions, and %.3f without", name, located, blind)
		}
		if metres, stated := f.Reach(); math.Abs(metres/reach-1) > 0.1 || stated {
			t.Errorf("%s: the reach is %.0f; stated: %t", name, metres, stated)
		}
		var l Link
		if near, far := f.Shares(&l, l.Clues(80)).Price(), f.Shares(&l, l.Clues(290)).Price(); near > 1.3 || far < 10 {
			t.Errorf("%s: new links cost %.2f and %.2f", name, near, far)
		}
	}
}

func TestSignalStandsInForPositions(t *testing.T) {
	f := &fleet{radio: fading, signal: true}
	if with, without := f.fly(60), (&fleet{radio: fading}).fly(60); with > without*3/4 {
		t.Errorf("the error is %.3f with signal strength, and %.3f without", with, without)
	}
	var strong, weak Link
	strong.TakeSignal(strength(80))
	weak.TakeSignal(strength(320))
	if near, far := f.Shares(&strong, strong.Clues(0)).Price(), f.Shares(&weak, weak.Clues(0)).Price(); near > 1.5 || far < 5 {
		t.Errorf("new links cost %.2f and %.2f", near, far)
	}
}

func TestWrongPositionsDoNoHarm(t *testing.T) {
	blind, random := (&fleet{radio: fading}).fly(120), rand.New(rand.NewPCG(2, 0))
	for name, told := range map[string]func(float64) float64{
		"frozen":     func(float64) float64 { return 100 },
		"jumping":    func(float64) float64 { return 500 * random.Float64() },
		"inside out": func(metres float64) float64 { return 400 - metres },
		"far away":   func(float64) float64 { return 1e7 },
	} {
		f := &fleet{radio: fading, told: told}
		if got := f.fly(120); got > 1.15*blind {
			t.Errorf("%s: the error is %.3f, and %.3f with no positions", name, got, blind)
		}
		if metres, _ := f.Reach(); metres != 0 {
			t.Errorf("%s: the reach is %.0f", name, metres)
		}
	}
}

func TestStatedRangeIsKeptOnlyIfItHolds(t *testing.T) {
	for stated, holds := range map[float64]bool{reach: true, reach / 3: false, 4 * reach: false} {
		f := &fleet{radio: disk, told: truly, stated: stated}
		f.fly(120)
		if metres, kept := f.Reach(); kept != holds || math.Abs(metres/reach-1) > 0.1 {
			t.Errorf("told %.0f, the reach is %.0f; stated: %t", stated, metres, kept)
		}
	}
}

func TestBreakThatPositionsDidNotForetellSuspendsTheReach(t *testing.T) {
	f := &fleet{radio: disk, told: truly}
	f.fly(120)
	trusted := func() bool {
		metres, _ := f.Reach()
		return metres > 0
	}
	f.Broke(Clues{})
	if f.Broke(f.links[0].Clues(2 * reach)); !trusted() {
		t.Error("a break out of reach ends the trust")
	}
	if f.Broke(f.links[0].Clues(reach / 2)); trusted() {
		t.Error("a break within reach does not")
	}
	if f.fly(90); !trusted() {
		t.Error("the trust does not return")
	}
}

func TestEstimatesAreSharesForAnyInput(t *testing.T) {
	numbers := []float64{0, -1, 1e-300, 0.5, 8, 100, 250, -70, 199, farthest, 1e300, math.Inf(1), math.Inf(-1), math.NaN()}
	seeded.Check(t, 30, func(t *rapid.T) {
		random := rand.New(rand.NewPCG(rapid.Uint64().Draw(t, "seed"), 0))
		number := func() float64 { return numbers[random.IntN(len(numbers))] }
		var m Model
		var links [3]Link
		var now time.Duration
		for range 150 {
			l := &links[random.IntN(len(links))]
			at := l.Clues(number())
			switch now += time.Duration(random.Int64N(2 << random.IntN(43))); random.IntN(12) {
			case 0:
				m.Tick(now, number())
			case 1:
				l.TakeSignal(number())
			case 2:
				m.TakeReport(l, at, random.Float64(), random.IntN(2) == 0)
			case 3:
				m.Broke(at)
			default:
				m.Observe(l, at, random.IntN(2<<random.IntN(15))-1, random.IntN(5), random.IntN(2) == 0, now)
			}
			s := m.Shares(l, at)
			report, _ := m.Report(l, at)
			for _, share := range []float64{s.In, s.Out, report, l.Heard(), 1 / s.Price()} {
				if !(share >= 0 && share <= 1) || s.Price() > 1e4 {
					t.Fatalf("%v, at a price of %v, from %+v", share, s.Price(), l)
				}
			}
		}
	})
}
