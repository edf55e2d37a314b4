package fuzzy

import (
	"math"
	"strings"
	"testing"
	"time"

	"github.com/manet/manet/routing"
	"github.com/manet/manet/transport"
)

func near(t *testing.T, what string, got, want float64) {
	t.Helper()
	if !(math.Abs(got-want) < 1e-4) {
		t.Errorf("%s = %v, want %v", what, got, want)
	}
}

// mover is a node on the X axis with a range of 250 m.
func mover(x, speed float64) transport.Telemetry {
	return transport.Telemetry{
		Position: transport.Vector{X: x}, Velocity: transport.Vector{X: speed}, Range: 250,
		HasPosition: true, HasVelocity: true,
	}
}

func TestEquation1Energy(t *testing.T) {
	const used, capacity = 30.0, 120.0
	near(t, "energy", energy(transport.Telemetry{Battery: (capacity - used) / capacity, HasBattery: true}), 0.75)
	near(t, "energy when flat", energy(transport.Telemetry{HasBattery: true}), 0)
}

func TestEquations2And3Delays(t *testing.T) {
	const light, metres, hops, wait = 3e8, 300, 21, 0.1
	near(t, "Gamma-min in microseconds", minDelay.Seconds()*1e6, 2*metres/light*1e6)
	near(t, "Gamma-max", maxDelay.Seconds(), hops*metres/light+(hops-1)*wait)
}

func TestEquation4Age(t *testing.T) {
	for age, want := range map[time.Duration]float64{
		0: 0, minDelay: 0, 500 * time.Millisecond: 0.5, time.Second: 2.0 / 3, maxDelay: 1, time.Hour: 1,
	} {
		near(t, "maturity at "+age.String(), maturity(age), want)
	}
}

// As printed, eq. 4 gives every old link 1, whatever its ends are doing.
func TestEquation4KeepsSpeedOnAnOldLink(t *testing.T) {
	h := newHost(1, 2)
	h.Reading = mover(200, 10)
	for age, want := range map[time.Duration]fraction{time.Hour: fractionOf(0.5), time.Second: fractionOf(0.5 * 2 / 3)} {
		h.LinkAge = age
		if got := measure(h, 2, mover(0, 0)).Stability; got != want {
			t.Errorf("at the age of %v stability is %v, want %v", age, got, want)
		}
	}
}

// As printed, eq. 5 rises with relative speed, against section 2.1 b.
func TestEquation5FallsWithRelativeSpeed(t *testing.T) {
	blind := func(speed float64) transport.Telemetry {
		return transport.Telemetry{Velocity: transport.Vector{X: speed}, HasVelocity: true}
	}
	for _, dv := range []float64{0, 1, 3} {
		near(t, "without positions", steadiness(blind(7), blind(7-dv*speedUnit)), 1/(dv+1))
	}
	// With 50 m of range left, the unit is 10 m/s.
	for _, dv := range []float64{0.5, 1, 3} {
		near(t, "with positions", steadiness(mover(0, 7), mover(200, 7+10*dv)), 1/(dv+1))
	}
	near(t, "approaching", steadiness(mover(0, 0), mover(200, -10)), 0.9)
	near(t, "out of range", steadiness(mover(0, 0), mover(251, 0)), 0)
}

func TestEquation6Proximity(t *testing.T) {
	for metres, want := range map[float64]float64{0: 1, 100: 1 - 100.0/251, 250: 1.0 / 251, 400: 0} {
		receiver := mover(metres, 0)
		receiver.Range = 1000 // only the sender's counts
		near(t, "proximity", proximity(mover(0, 0), receiver), want)
	}
}

// As printed, eq. 7 falls with range, against the sentence after it.
func TestEquation7RisesWithRange(t *testing.T) {
	var ranges span
	for _, metres := range []float64{200, 0, 299, 100} {
		ranges.include(metres)
	}
	for metres, want := range map[float64]float64{100: 1.0 / 200, 199: 0.5, 299: 1} {
		near(t, "radio quotient", ranges.quotient(metres), want)
	}
}

func TestMissingTelemetryIsNeutral(t *testing.T) {
	var none transport.Telemetry
	for i, g := range []grade{
		vital.grade(energy(none)), vital.grade(steadiness(none, mover(0, 0))),
		uniform.grade(proximity(none, mover(0, 0))), uniform.grade(span{100, 200}.quotient(0)),
	} {
		if g != c {
			t.Errorf("input %d has grade %d, want c", i, g)
		}
	}
}

func TestTableIDivisions(t *testing.T) {
	for v, edges := range map[division][]float64{vital: {0, 0.4, 0.6, 0.8, 1}, uniform: {0, 0.25, 0.5, 0.75, 1}} {
		for g := a; g <= d; g++ {
			if low, high := v.grade(edges[g]), v.grade(edges[g+1]-1e-9); low != g || high != g || v.grade(1) != d {
				t.Errorf("%v to %v has grades %d to %d, want %d", edges[g], edges[g+1], low, high, g)
			}
		}
	}
}

// printed is Tables II to VII row by row. The paper heads the last "Table VI" too.
var printed = [6]string{
	"aaaa abbb abcc abcd", "aaaa abbb abcc abcd", "abbc abbc bccd bcdd",
	"abcc abcc abcc bccd", "abcc abcc abcd acdd", "abcc abcd abcd abcd",
}

func lookUp(table int, row, column grade) grade {
	return grade(strings.Fields(printed[table])[row][column] - 'a')
}

func TestTablesIIToVII(t *testing.T) {
	for i, table := range []rules{tableII, tableIII, tableIV, tableV, tableVI, tableVII} {
		for cell := range grade(16) {
			if got, want := table[cell/4][cell%4], lookUp(i, cell/4, cell%4); got != want {
				t.Errorf("table %d, row %c, column %c = %c, want %c", i+2, 'a'+cell/4, 'a'+cell%4, 'a'+got, 'a'+want)
			}
		}
	}
}

// Section 3 feeds the inputs to the tables in a fixed order.
func TestSection3ChainsTheTables(t *testing.T) {
	vitals, uniforms := [4]float64{0.3, 0.5, 0.7, 0.9}, [4]float64{0.1, 0.3, 0.55, 0.77}
	for n := range 1 << 14 {
		g := func(input int) grade { return grade(n >> (2 * input) & 3) }
		in := inputs{
			energy: vitals[g(0)], stability: [2]float64{vitals[g(1)], vitals[g(2)]},
			proximity: [2]float64{uniforms[g(3)], uniforms[g(4)]}, radio: [2]float64{uniforms[g(5)], uniforms[g(6)]},
		}
		want := g(0)
		for table := range printed {
			want = lookUp(table, g(table+1), want)
		}
		if got := in.efficiency(); got != want {
			t.Fatalf("%+v has grade %c, want %c", in, 'a'+got, 'a'+want)
		}
	}
}

// through is an offer by way of a relay, with two links alike.
func through(relay routing.ID, energy, stability, proximity float64) splice {
	l := leg{fractionOf(stability), fractionOf(proximity), 250}
	return splice{offer{Energy: fractionOf(energy), Legs: []leg{l, l}}, []routing.ID{relay, 9}}
}

func TestElection(t *testing.T) {
	flat, far, weak := through(1, 0.39, 1, 1), through(1, 1, 0.9, 0.9), through(1, 1, 0.9, 0.9)
	if g := flat.inputs(span{250, 250}).efficiency(); g != d {
		t.Fatalf("the tables give a flat relay grade %c, so it needs no rule of its own", 'a'+g)
	}
	far.Left, weak.Legs[1].Range = 3, 100
	for name, loserAndWinner := range map[string][2]splice{
		"a relay under 40% comes last (section 2.1 a)": {flat, through(2, 0.41, 0.1, 0.1)},
		"the grade comes before the crisp inputs":      {through(1, 1, 0.39, 0.24), through(2, 0.5, 0.3, 0.5)},
		"stability breaks a tie":                       {through(1, 1, 0.85, 0.9), through(2, 1, 0.95, 0.9)},
		"energy breaks a tie":                          {through(1, 0.85, 0.9, 0.9), through(2, 0.95, 0.9, 0.9)},
		"range breaks a tie":                           {weak, through(2, 1, 0.9, 0.9)},
		"the hops left break a tie":                    {far, through(2, 1, 0.9, 0.9)},
	} {
		loser, winner := loserAndWinner[0], loserAndWinner[1]
		if elect([]splice{loser, winner}).way[0] != 2 || elect([]splice{winner, loser}).way[0] != 2 {
			t.Errorf("not so: %s", name)
		}
	}
}
