package attractor

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"pgregory.net/rapid"

	"github.com/manet/manet/routing"
	"github.com/manet/manet/transport"
)

// The names of these tests give the section or equation of the paper.

func TestSection221SettlesAtHAndL(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		activity := rapid.Float64Range(0.3, 1).Draw(t, "activity")
		c := cell{x: make([]float64, rapid.IntRange(2, 8).Draw(t, "paths")), activity: activity}
		random := rand.New(rand.NewPCG(rapid.Uint64().Draw(t, "seed"), 0))
		for i := range c.x {
			c.x[i] = random.Float64()
		}
		first := c.leader()
		for range 2 * steps {
			c.advance(activity, 0, random)
		}
		high := 10*activity*activity*activity + 1/math.Sqrt2
		low := (math.Sqrt(4+high*high) - high) / 2
		for i, x := range c.x {
			want := low
			if i == first {
				want = high
			}
			if math.Abs(x-want) > 1e-3 {
				t.Fatalf("states %v, want H = %v at %d and L = %v elsewhere", c.x, high, first, low)
			}
		}
	})
}

func TestSection221HMeetsLWithoutActivity(t *testing.T) {
	high := phi(0)
	if low := (math.Sqrt(4+high*high) - high) / 2; math.Abs(high-low) > 1e-12 {
		t.Errorf("H = %v and L = %v", high, low)
	}
}

func TestSection21ActivityDecidesWhetherNoiseRules(t *testing.T) {
	changes := func(activity float64) (n int) {
		c, random := cell{x: []float64{phi(activity), 0, 0}, activity: activity}, rand.New(rand.NewPCG(1, 0))
		for range steps {
			before := c.leader()
			if c.advance(activity, noise, random); c.leader() != before {
				n++
			}
		}
		return n
	}
	if idle, active := changes(0), changes(1); idle < 10 || active != 0 {
		t.Errorf("the lead changed %d times with no activity, and %d times with full", idle, active)
	}
}

func TestEquation3ActivityApproachesItsTargetAtRateRho(t *testing.T) {
	c, random := cell{x: []float64{1, 0}}, rand.New(rand.NewPCG(1, 0))
	for range int(1 / adaption / step) {
		c.advance(0.8, noise, random)
	}
	if want := 0.8 * (1 - 1/math.E); math.Abs(c.activity-want) > 0.005 {
		t.Errorf("after one time constant the activity is %v, want %v", c.activity, want)
	}
}

func TestEquation4RecedingCountsDouble(t *testing.T) {
	for speed, want := range map[float64]float64{-14: 14, 0: 0, 14: 28} {
		if got := dopplerValue(speed); got != want {
			t.Errorf("dopplerValue(%v) = %v, want %v", speed, got, want)
		}
	}
}

func TestEquation5TargetFallsFromOneToZero(t *testing.T) {
	const greatest = 2 * (14 + 14) // eq. 6
	for value, want := range map[float64]float64{0: 1, 14: 0.75, greatest: 0, 2 * greatest: 0} {
		if got := fitness(value, 0, greatest); got != want {
			t.Errorf("fitness(%v) = %v, want %v", value, got, want)
		}
	}
}

func TestSection332PicksBetterPathsMoreOften(t *testing.T) {
	const trials = 200
	for name, costs := range map[string][]float64{
		"far apart":       {5, 17, 30, 42, 55},
		"close":           {10, 10.1, 10.2, 10.3, 10.4},
		"close and high":  {100, 101, 102, 103, 104},
		"beside one poor": {8, 12, 16, 20, 500},
		"two":             {7, 8},
	} {
		wins, random := make([]int, len(costs)), rand.New(rand.NewPCG(2, 0))
		for range trials {
			wins[attract(costs, random)]++
		}
		if wins[0] < trials*6/10 || wins[1] < wins[len(wins)-1] || wins[len(wins)-1] > trials/10 {
			t.Errorf("%s: wins from best to worst are %v", name, wins)
		}
	}
}

func TestSection332BeatsChanceAtAnyScale(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		offset, gap := rapid.Float64Range(0, 1000).Draw(t, "offset"), rapid.Float64Range(0.001, 100).Draw(t, "gap")
		// Chance is fixed, so that only the scale and the number of paths vary.
		random := rand.New(rand.NewPCG(3, 0))
		ranks := random.Perm(rapid.IntRange(2, 6).Draw(t, "paths"))
		costs := make([]float64, len(ranks))
		for i, rank := range ranks {
			costs[i] = offset + gap*float64(rank)
		}
		const trials = 10
		sum := 0
		for range trials {
			sum += ranks[attract(costs, random)]
		}
		if chance := trials * (len(ranks) - 1) / 2; sum > chance/2 {
			t.Fatalf("the ranks chosen add up to %d, and by chance to %d", sum, chance)
		}
	})
}

func TestSection33Selections(t *testing.T) {
	const trials = 300
	wins := func(s Selection) (n [4]int) {
		p, random := Doppler{Selection: s, Stretch: defaultStretch}, rand.New(rand.NewPCG(4, 0))
		for range trials {
			c, _ := p.choose([]candidate{
				{[]routing.ID{1, 9}, metric{Value: 30}}, {[]routing.ID{2, 9}, metric{Value: 10}}, {[]routing.ID{3, 9}, metric{Value: 20}},
				{[]routing.ID{4, 5, 6, 7, 9}, metric{}}, // the steadiest, and beyond the stretch
			}, random)
			n[c.path[0]-1]++
		}
		return n
	}
	if n := wins(Random); slices.Min(n[:3]) < trials/4 || n[3] != 0 {
		t.Errorf("Random chose %v", n)
	}
	if n := wins(Lowest); n[1] != trials {
		t.Errorf("Lowest chose %v", n)
	}
	if n := wins(Attractor); n[1] < trials*2/3 || n[3] != 0 {
		t.Errorf("Attractor chose %v", n)
	}
}

func TestSection322RequestCarriesTheBottleneck(t *testing.T) {
	for _, c := range []struct{ sofar, speed, want float32 }{{5, 10, 20}, {5, -10, 10}, {25, 10, 25}} {
		r := newRig(t, Doppler{})
		r.hear(ask(1, 2).metric(c.sofar).receding(c.speed))
		if sent := r.passed(); len(sent) != 1 || sent[0].Metric.Value != c.want || !slices.Equal(sent[0].Path, []routing.ID{1, 2, self}) {
			t.Errorf("%+v: passed on %+v", c, sent)
		}
	}
}

func TestSection322OnlyImprovingCopiesGoOn(t *testing.T) {
	r := newRig(t, Doppler{})
	for i, c := range []struct {
		value float32
		goes  bool
		why   string
	}{
		{50, true, "the first"}, {60, false, "worse"}, {50, false, "equal"}, {48, false, "within the margin"},
		{30, true, "better"}, {1, false, "beyond the cap"},
	} {
		r.hear(ask(1, routing.ID(2+i)).metric(c.value))
		if sent := r.passed(); len(sent) == 1 != c.goes {
			t.Errorf("the copy that is %s: passed on %+v", c.why, sent)
		}
	}
}

func TestSection322ProviderRepliesAndDoesNotForward(t *testing.T) {
	for _, to := range []goal{{Node: self}, {Service: offered}} {
		r := newRig(t, Doppler{})
		for i, value := range []float32{80, 90, 40, 20, 10, 1} {
			q := ask(1, routing.ID(2+i)).metric(value)
			q.Goal = to
			r.hear(q)
		}
		var values []float32
		for _, m := range r.Take() {
			p, err := routing.Decode[reply](m.Body)
			if err != nil || m.Kind != routing.KindReply || m.Path[1] != 1 {
				t.Fatalf("sent %+v: %v", m, err)
			}
			values = append(values, p.Metric.Value)
		}
		if sent := r.passed(); len(sent) > 0 || !slices.Equal(values, []float32{80, 40, 20, 10}) {
			t.Errorf("%+v: replied with %v, and passed on %+v", to, values, sent)
		}
	}
}

func TestLinkLifeDoubtsPositionsAndThenTheRange(t *testing.T) {
	for metres, want := range map[float64]time.Duration{200: 5 * time.Second, 255: 2 * time.Second, 400: maxLife} {
		got := linkLife(at(0, 0), at(metres, 10))
		if got.Round(time.Millisecond) != want {
			t.Errorf("at %v m the life is %v, want %v", metres, got, want)
		}
	}
	if got := linkLife(at(0, 0), transport.Telemetry{}); got != maxLife {
		t.Errorf("without telemetry the life is %v", got)
	}
}
