package mesh_test

import (
	"math"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/manet/manet/transport"
	"github.com/manet/manet/transport/mesh"
)

var presets = map[string]func() *mesh.Radio{"air": mesh.Air, "ground": mesh.Ground, "shadow": mesh.Shadow}

// resolved returns a radio on which no frame waits for ARP.
func resolved(r *mesh.Radio) *mesh.Radio {
	r.ResolveAddresses = false
	return r
}

// delivery returns the share of frames to an address that cross a distance. They
// are far enough apart in time to meet different shadows.
func delivery(t *testing.T, r *mesh.Radio, metres float64, to uint64, size int) float64 {
	const frames = 4000
	m := mesh.New(mesh.Config{Seed: 1, Radio: r})
	p := place(t, m, at(0, 0), at(metres, 0))
	for range frames {
		p[1].send(to, size)
		m.Run(5 * time.Second)
	}
	return float64(len(p[2].got)) / frames
}

// The figures are from ns-3 3.37: cosim -curve on -phy fixed, of 1,000 frames each.
func TestDeliveryFallsWithDistanceAsInNS3(t *testing.T) {
	for _, c := range []struct {
		preset                     string
		metres, broadcast, unicast float64
	}{
		{"air", 150, 0.917, 1}, {"air", 250, 0.472, 0.981}, {"air", 400, 0.028, 0.144},
		{"ground", 150, 0.874, 1}, {"ground", 300, 0.283, 0.911}, {"ground", 450, 0.030, 0.110},
		{"shadow", 100, 0.887, 0.962}, {"shadow", 250, 0.494, 0.675}, {"shadow", 400, 0.270, 0.424},
	} {
		r := resolved(presets[c.preset]())
		near(t, c.preset+" broadcasts", delivery(t, r, c.metres, 0, 100), c.broadcast, 0.05)
		near(t, c.preset+" unicasts", delivery(t, r, c.metres, 2, 512), c.unicast, 0.05)
	}
}

func TestHalfOfBroadcastsArriveAtTheRange(t *testing.T) {
	for _, r := range []*mesh.Radio{
		mesh.Air(), mesh.Ground(), mesh.Shadow(),
		{Range: 40, PathLoss: 3.5, Nakagami: 0.5, ShadowDB: 20},
		{Range: 9000, PathLoss: 2, BroadcastRate: 54_000_000},
		{Range: 250, PathLoss: 1, Nakagami: 1.7, BroadcastRate: 1_000_000},
	} {
		near(t, "delivery", delivery(t, r, r.Range, 0, 100), 0.5, 0.03)
	}
}

func TestSetRangeChangesThePower(t *testing.T) {
	m := mesh.New(mesh.Config{Radio: &mesh.Radio{PathLoss: 2}, SignalStrength: true})
	p := place(t, m, at(0, 0), at(100, 0))
	must(t, m.SetRange(2, 2500))
	for _, sender := range p[1:] {
		sender.send(0, 100)
		m.Run(time.Second)
	}
	near(t, "the gain in dB", p[1].got[0].Signal-p[2].got[0].Signal, 20, 1e-6)
}

// IEEE 802.11g: a preamble of 20 us, symbols of 4, and an extension of 6.
func TestFramesTakeTheTimesOf80211g(t *testing.T) {
	for rate, want := range map[int][2]time.Duration{
		0: {798 * us, 50 * us}, 54_000_000: {114 * us, 34 * us}, 1_000_000: {4800 * us, 304 * us},
	} {
		m := mesh.New(mesh.Config{Radio: &mesh.Radio{PathLoss: 2, UnicastRate: rate}})
		p := place(t, m, at(0, 0), at(1, 0))
		p[1].send(2, 512)
		m.Run(time.Second)
		equal(t, "the frame and its acknowledgement", [2]time.Duration{m.Usage(1).AirTime, m.Usage(2).AirTime}, want)
		equal(t, "arrival", p[2].got[0].at, 50*us+want[0])
	}
}

// ring returns stations spread evenly on a circle about the origin.
func ring(n int, radius float64) (tracks []line) {
	for i := range n {
		sin, cos := math.Sincos(2 * math.Pi * float64(i) / float64(n))
		tracks = append(tracks, at(radius*cos, radius*sin))
	}
	return tracks
}

// Each of the far stations is 3 dB under the noise at the origin.
func TestSignalsTooWeakToDecodeAddUp(t *testing.T) {
	for far, want := range map[int]drops{1: {}, 4: {mesh.Collided: 1}} {
		lost := drops{}
		m := mesh.New(mesh.Config{Radio: &mesh.Radio{PathLoss: 2}, Trace: lost.trace})
		p := place(t, m, append([]line{at(0, 0), at(170, 0)}, ring(far, 500)...)...)
		for _, sender := range p[2:] {
			sender.send(0, 1000)
		}
		m.Run(time.Second)
		equal(t, "collisions", lost[mesh.Collided], want[mesh.Collided])
		equal(t, "frames", len(p[1].got), 1-want[mesh.Collided])
	}
}

func TestCarrierSenseSumsPower(t *testing.T) {
	for far, defers := range map[int]bool{1: false, 3: true} {
		m := mesh.New(mesh.Config{Radio: &mesh.Radio{PathLoss: 2}})
		p := place(t, m, append([]line{at(0, 0), at(1, 0)}, ring(far, 500)...)...)
		for _, sender := range p[3:] {
			sender.send(0, 1400)
		}
		m.Run(100 * us)
		p[1].send(0, 10)
		m.Run(time.Second)
		equal(t, "waits for the far frames", p[2].got[0].at > 2*ms, defers)
	}
}

func TestTheStrongerOfTwoFramesIsDecodedUnlessItComesLate(t *testing.T) {
	for lag, want := range map[time.Duration]int{0: 1, 100 * us: 0} {
		m := mesh.New(mesh.Config{Radio: &mesh.Radio{PathLoss: 2}})
		p := place(t, m, at(0, 0), at(200, 0), at(-20, 0))
		m.Cut(2, 3)
		p[2].send(0, 1000)
		m.Run(lag)
		p[3].send(0, 500)
		m.Run(time.Second)
		equal(t, "frames", len(p[1].got), want)
		for _, f := range p[1].got {
			equal(t, "sender", f.Peer.Station, 3)
		}
	}
}

// strengths returns the signal of each of a stream of broadcasts, in each direction.
func strengths(t *testing.T, r *mesh.Radio, gap time.Duration) (there, back []float64) {
	m := mesh.New(mesh.Config{Seed: 2, Radio: r, SignalStrength: true})
	p := place(t, m, at(0, 0), at(0.25, 0))
	for range 5000 {
		p[1].send(0, 10)
		m.Run(ms)
		p[2].send(0, 10)
		m.Run(gap - ms)
	}
	for i := range min(len(p[1].got), len(p[2].got)) {
		there, back = append(there, p[2].got[i].Signal), append(back, p[1].got[i].Signal)
	}
	return there, back
}

func covariance(a, b []float64) float64 {
	var x, y, xy float64
	n := float64(len(b))
	for i := range b {
		x, y, xy = x+a[i]/n, y+b[i]/n, xy+a[i]*b[i]/n
	}
	return xy - x*y
}

func TestShadowsLastAndAreTheSameBothWays(t *testing.T) {
	there, back := strengths(t, &mesh.Radio{PathLoss: 2, ShadowDB: 6}, time.Second)
	variance := covariance(there, there)
	near(t, "deviation", math.Sqrt(variance), 6, 0.3)
	near(t, "correlation after 2 s", covariance(there, there[2:])/variance, 1/math.E, 0.05)
	near(t, "correlation of the two ways", covariance(there, back)/variance, 1, 0.01)
}

// In decibels the deviation is 4.34 times the root of the trigamma function of m.
func TestFastFadingIsNewForEachFrame(t *testing.T) {
	for m, want := range map[float64]float64{1: 5.57, 3: 2.73, 20: 0.98} {
		there, _ := strengths(t, &mesh.Radio{PathLoss: 2, Nakagami: m}, 10*ms)
		variance := covariance(there, there)
		near(t, "deviation", math.Sqrt(variance), want, want/20)
		near(t, "correlation", covariance(there, there[1:])/variance, 0, 0.05)
	}
}

func TestOnlyAFadingRadioMeasuresSignalAndOnlyIfAsked(t *testing.T) {
	for _, c := range []mesh.Config{
		{Radio: &mesh.Radio{PathLoss: 2}, SignalStrength: true}, {Radio: mesh.Air()}, {Radio: &mesh.Radio{}, SignalStrength: true},
	} {
		m := mesh.New(c)
		p := place(t, m, at(0, 0), at(25, 0))
		p[1].send(0, 100)
		m.Run(time.Second)
		f, want := p[2].got[0], c.SignalStrength && c.Radio.PathLoss > 0
		equal(t, "HasSignal", f.HasSignal, want)
		if want {
			near(t, "dBm at a tenth of the range", f.Signal, -91+20, 0.5)
		}
	}
}

func TestEveryLostUnicastHasAReason(t *testing.T) {
	for want, arrange := range map[mesh.Reason]func(*mesh.Mesh){
		mesh.OutOfRange:  func(m *mesh.Mesh) { m.Place(2, at(400, 0)) },
		mesh.Faded:       func(m *mesh.Mesh) { m.Place(2, at(200, 0)) },
		mesh.NoLink:      func(m *mesh.Mesh) { m.Cut(1, 2) },
		mesh.Partitioned: func(m *mesh.Mesh) { m.Partition(2) },
		mesh.Off:         func(m *mesh.Mesh) { must(t, m.Misbehave(2, mesh.Fault{Down: time.Hour})) },
	} {
		lost := drops{}
		m := mesh.New(mesh.Config{Radio: &mesh.Radio{PathLoss: 2, UnicastRate: 54_000_000}, Trace: lost.trace})
		p := place(t, m, at(0, 0), at(1, 0))
		arrange(m)
		p[1].send(2, 100)
		m.Run(time.Second)
		equal(t, string(want), lost[want], 1)
	}
}

// crowd has moving stations send unicasts and broadcasts, and returns what each did.
func crowd(t testing.TB, c mesh.Config, rounds int) (usage []mesh.Usage) {
	const stations = 50
	m := mesh.New(c)
	var radios []transport.Transport
	for i := range transport.ID(stations) {
		m.Place(i+1, line{transport.Vector{X: float64(i%7) * 140, Y: float64(i/7) * 140}, transport.Vector{X: float64(i % 5)}})
		radios = append(radios, m.Attach(i+1))
		must(t, radios[i].Start(sink{}))
	}
	data := make([]byte, 300)
	for round := range rounds {
		i := round * 13 % stations
		to := transport.Addr{Station: uint64(round % 3 % 2 * ((i+1)%stations + 1))}
		must(t, radios[i].Send(transport.Frame{Peer: to, Data: data}))
		m.Run(700 * us)
	}
	for i := range transport.ID(stations) {
		usage = append(usage, m.Usage(i+1))
	}
	return usage
}

func TestAFadingRunRepeatsWhetherOrNotItIsWatched(t *testing.T) {
	r := mesh.Shadow()
	r.AdaptRate = true
	first := crowd(t, mesh.Config{Seed: 1, Radio: r}, 3000)
	watched := crowd(t, mesh.Config{Seed: 1, Radio: r, Trace: drops{}.trace, SignalStrength: true}, 3000)
	equal(t, "the same seed repeats", slices.Equal(first, watched), true)
	equal(t, "another seed repeats", slices.Equal(first, crowd(t, mesh.Config{Seed: 2, Radio: r}, 3000)), false)
}

func TestBadFadingSettingsAreNamed(t *testing.T) {
	for r, want := range map[mesh.Radio]string{
		{PathLoss: -2}: "PathLoss", {PathLoss: math.NaN()}: "PathLoss", {PathLoss: 2, Nakagami: 0.1}: "Nakagami",
		{PathLoss: 2, ShadowDB: math.Inf(1)}: "ShadowDB", {PathLoss: 2, ShadowTime: -1}: "ShadowTime",
		{PathLoss: 2, Fading: 0.5}: "Fading", {PathLoss: 2, UnicastRate: 7}: "802.11g",
		{AdaptRate: true}: "set PathLoss", {Nakagami: 1}: "set PathLoss", {ShadowDB: 1}: "set PathLoss",
	} {
		if err := mesh.New(mesh.Config{Radio: &r}).Attach(1).Start(sink{}); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%+v gives %v, want %q", r, err, want)
		}
	}
}

func TestExtremeSettingsStillCarryAFrameAcrossNoDistance(t *testing.T) {
	for _, r := range []mesh.Radio{
		{PathLoss: 10, Range: math.MaxFloat64, Nakagami: 100},
		{PathLoss: 1, Range: 1e-9, Nakagami: 0.5, ShadowDB: 20, ShadowTime: 1},
		{PathLoss: 2, ShadowDB: 1e-300, ShadowTime: math.MaxInt64, AdaptRate: true, ResolveAddresses: true},
	} {
		m := mesh.New(mesh.Config{Radio: &r})
		p := place(t, m, at(5, 5), at(5, 5))
		p[1].send(2, 100)
		m.Run(time.Second)
		equal(t, "frames", len(p[2].got), 1)
	}
}

func BenchmarkFading(b *testing.B) {
	for name, preset := range presets {
		b.Run(name, func(b *testing.B) { crowd(b, mesh.Config{Radio: preset()}, b.N) })
	}
}
