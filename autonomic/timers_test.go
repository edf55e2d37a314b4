package autonomic

import (
	"math"
	"math/rand/v2"
	"strings"
	"testing"
	"time"

	"github.com/manet/manet/internal/test/fakehost"
	"github.com/manet/manet/routing"
	"github.com/manet/manet/transport"
)

// Each case is a period of 4 s at r = 4 with five routes, after a long time at
// one change a second, so that four changes are what chance would give.
func TestAlgorithm1(t *testing.T) {
	for _, c := range []struct {
		name                      string
		before, last              float64 // rates
		linkChanges, routeChanges int
		want                      float64
	}{
		{"a quickening rise halves r", 0.5, 1, 16, 0, 2},
		{"a slowing rise takes off 1/(routes r)", 0, 3, 16, 0, 4 - 1.0/(5*4)},
		{"a rise after a fall halves, though the ratio is negative", 2, 1, 16, 0, 2},
		{"a rise after no change halves, though the ratio is undefined", 1, 1, 16, 0, 2},
		{"a rise that chance explains is additive", 1, 1, 10, 0, 4 - 1.0/(5*4)},
		{"a fall adds the ratio over (route changes r)", 1, 1, 2, 5, 4 + 2.0/(5*4)},
		{"a fall with no route change divides by one", 1, 1, 2, 0, 4 + 2.0/4},
		{"a steep fall adds at most one", 1, 100, 1, 0, 5},
		{"a steady rate leaves r", 1, 1, 4, 0, 4},
		{"a quiet period adds one", 0, 0, 0, 0, 5},
	} {
		l := newLoop(0.5, 8, 100)
		l.r, l.rates = 4, [2]float64{c.last, c.before}
		l.changes, l.seconds, l.linkSeconds = 40, 40, 200
		l.linkChanges, l.routeChanges = c.linkChanges, c.routeChanges
		l.step(4, 5, 5)
		if math.Abs(l.r-c.want) > 1e-9 || l.rates != [2]float64{float64(c.linkChanges) / 4, c.last} {
			t.Errorf("%s: r = %v, want %v, with rates %v", c.name, l.r, c.want, l.rates)
		}
	}
}

type timersBench struct {
	*fakehost.Host
	agent routing.Agent
}

func newTimersBench(t fakehost.T, s Timers, plain bool) timersBench {
	t.Helper()
	h := newHost()
	h.IsPlain = plain
	return timersBench{h, fakehost.NewAgent[routing.Agent](t, h, s)}
}

func (b timersBench) second(role routing.Role) time.Duration {
	return b.agent.Interval(role, time.Second)
}

// churn raises an event at a steady rate.
func (b timersBench) churn(kind routing.EventKind, gap, d time.Duration) {
	for range d / gap {
		b.agent.Observe(&routing.Event{Kind: kind, Neighbour: relay})
		b.Run(gap)
	}
}

func TestQuietLengthensBothLoopsWithoutJitter(t *testing.T) {
	b := newTimersBench(t, Timers{}, false)
	b.churn(routing.NeighbourUp, 100*time.Millisecond, settling) // meeting the fleet is not churn
	equal(t, "at the start", b.second(routing.Sensing), time.Second)
	b.Run(time.Minute)
	equal(t, "sensing", b.second(routing.Sensing), 8*time.Second)
	equal(t, "topology", b.second(routing.Topology), 8*time.Second)
	equal(t, "housekeeping", b.second(routing.Housekeeping), time.Second)
	equal(t, "retimed", b.Retimed, 0)
}

func TestSteadyChurnKeepsIntervalsShort(t *testing.T) {
	b := newTimersBench(t, Timers{}, false)
	b.churn(routing.NeighbourDown, 2*time.Second, 5*time.Minute)
	// Each of three links changes every 6 s.
	for role, slack := range map[routing.Role]float64{routing.Sensing: sensingSlack, routing.Topology: topologySlack} {
		for _, period := range []time.Duration{time.Second, 15 * time.Second} {
			if added := (b.agent.Interval(role, period) - period).Seconds(); added > slack*6*1.1 {
				t.Errorf("role %d: %.2f s is added to %v", role, added, period)
			}
		}
	}
	if sensing, topology := b.second(routing.Sensing), b.second(routing.Topology); sensing >= topology {
		t.Errorf("the loops of figure 4 give %v and %v", sensing, topology)
	}
}

func TestSurgeDoesNotWaitForThePeriodToEnd(t *testing.T) {
	for plain, kind := range map[bool]routing.EventKind{false: routing.NeighbourDown, true: routing.LinkSensed} {
		b := newTimersBench(t, Timers{}, plain)
		b.Run(10 * time.Minute)
		for i, want := range []time.Duration{4, 2, 1, 1} {
			b.agent.Observe(&routing.Event{Kind: kind})
			equal(t, "interval", b.second(routing.Sensing), want*time.Second)
			equal(t, "retimed", b.Retimed, min(i+1, 3))
		}
	}
}

func TestSettingOffRestartsTheLoopsOnce(t *testing.T) {
	b := newTimersBench(t, Timers{}, false)
	b.Run(time.Hour)
	b.Reading = transport.Telemetry{HasVelocity: true, Velocity: transport.Vector{X: 5}}
	b.Run(time.Second)
	equal(t, "on setting off", b.second(routing.Topology), time.Second)
	equal(t, "retimed", b.Retimed, 1)
	b.Run(time.Minute)
	equal(t, "in a steady formation", b.second(routing.Sensing), 8*time.Second)
}

func latency(t *testing.T, c Convergence) float64 {
	t.Helper()
	d, err := c.Latency()
	if err != nil {
		t.Fatal(err)
	}
	return d.Seconds()
}

func TestEquations3And6(t *testing.T) {
	const r, m = 2.0, 4
	for _, rate := range []float64{0.05, 0.5, 1} {
		eq3 := r + (math.Exp(-r*rate)-1)/rate + m*r/2
		if got := latency(t, Convergence{2 * time.Second, rate, 0, m}); math.Abs(got-eq3) > 1e-6 {
			t.Errorf("rate %v: %v, and equation 3 gives %v", rate, got, eq3)
		}
	}
	// Equation 6 against draws from the process that it describes.
	const rate, loss, draws = 0.5, 0.3, 100_000
	chance, mean := rand.New(rand.NewPCG(1, 1)), m*r/2
	for range draws {
		refresh := r
		for chance.Float64() < loss {
			refresh += r
		}
		mean += max(refresh-chance.ExpFloat64()/rate, 0) / draws
	}
	if got := latency(t, Convergence{2 * time.Second, rate, loss, m}); math.Abs(got-mean) > 0.03 {
		t.Errorf("with loss: %v, and the draws give %v", got, mean)
	}
	equal(t, "where exp(r rate) overflows", math.Round(latency(t, Convergence{Interval: time.Hour, ChangesPerSecond: 100})), 3600)
}

func TestBadSettingIsNamed(t *testing.T) {
	named := func(field string, err error) {
		t.Helper()
		if err == nil || !strings.Contains(err.Error(), field) {
			t.Errorf("got %v, want an error naming %s", err, field)
		}
	}
	for field, settings := range map[string][]routing.Strategy{
		"MinFactor":   {Timers{MinFactor: -1}, Timers{MinFactor: 2}, Timers{MinFactor: math.NaN()}},
		"MaxFactor":   {Timers{MaxFactor: 0.5}, Timers{MaxFactor: math.Inf(1)}},
		"Margin":      {RLA{Margin: 1}, RLA{Margin: math.NaN()}},
		"Suspension":  {RLA{Suspension: -1}, RLA{Suspension: 2 * time.Hour}},
		"WarningHops": {RLA{WarningHops: 64}},
	} {
		for _, s := range settings {
			_, err := s.NewAgent(newHost())
			named(field, err)
		}
	}
	for field, c := range map[string]Convergence{
		"Interval": {0, 1, 0, 0}, "ChangesPerSecond": {1, math.NaN(), 0, 0}, "Loss": {1, 1, 1, 0}, "Hops": {1, 1, 0, -1},
	} {
		_, err := c.Latency()
		named(field, err)
	}
}
