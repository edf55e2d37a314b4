package mesh_test

import (
	"fmt"
	"hash/fnv"
	"math"
	"math/rand/v2"
	"testing"
	"time"

	"pgregory.net/rapid"

	"github.com/manet/manet/transport"
	"github.com/manet/manet/transport/mesh"
)

// ns-3 takes 2.55 ms for the first hop of a 512-byte packet and 2.80 ms for each
// further one: the acknowledgement comes between.
func TestHopTimesOnAnIdleChannel(t *testing.T) {
	m := mesh.New(mesh.Config{Radio: &mesh.Radio{}})
	p := place(t, m, at(0, 0), at(200, 0), at(400, 0))
	p[2].react = func(transport.Frame) { p[2].send(3, 512) }
	p[1].send(2, 512)
	m.Run(time.Second)
	equal(t, "first hop", p[2].got[0].at, 2546*us)
	equal(t, "second hop", p[3].got[0].at-p[2].got[0].at, 2804*us)
}

// The expected shares are what internal/test/interop/ns3/overlap.cc measures in ns-3.
func TestEarlierFrameSurvivesHiddenSendersAsInNS3(t *testing.T) {
	const trials = 1000
	for _, c := range []struct {
		rate, ipBytes int
		lag           time.Duration
		survives      [3]float64
	}{
		{1e6, 52, 100 * us, [3]float64{1, 0.99, 0.80}},
		{1e6, 540, 100 * us, [3]float64{1, 0.97, 0.19}},
		{2e6, 52, 100 * us, [3]float64{0.88, 0.01, 0}},
		{2e6, 540, 100 * us, [3]float64{0.39, 0, 0}},
		{1e6, 52, 0, [3]float64{}},
	} {
		for i, want := range c.survives {
			m := mesh.New(mesh.Config{Seed: 1, Radio: &mesh.Radio{BroadcastRate: c.rate}})
			p := place(t, m, at(0, 0), at(240, 0), at(0, 240), at(-240, 0), at(0, -240))
			for range trials {
				p[2].send(0, c.ipBytes-28)
				m.Run(c.lag)
				for _, hidden := range p[3 : 4+i] {
					hidden.send(0, c.ipBytes-28)
				}
				m.Run(50 * ms)
			}
			near(t, fmt.Sprint(c, " with ", i+1), float64(len(p[1].got))/trials, want, 0.05)
			for _, f := range p[1].got {
				if f.Peer.Station != 2 {
					t.Fatal("a later frame was decoded")
				}
			}
		}
	}
}

// The expected figures are what internal/test/interop/ns3/load.cc measures in ns-3.
// The last load is far more than the channel carries, and there we agree less well.
func TestLoadedGridBehavesAsInNS3(t *testing.T) {
	const side, length = 6, 20 * time.Second
	for _, want := range []struct{ rate, hearers, delivered, retries, tolerance float64 }{
		{10, 5.676, 1, 0.112, 0.05}, {40, 3.331, 0.918, 1.015, 0.05}, {80, 1.939, 0.597, 0.536, 0.15},
	} {
		if testing.Short() && want.rate > 10 {
			break
		}
		var offered, heard [2]float64 // broadcasts, then unicasts
		var retries float64
		m := mesh.New(mesh.Config{Seed: 1, Radio: &mesh.Radio{}, Trace: func(r mesh.Record) {
			if r.Kind == mesh.Received {
				heard[len(r.Data)/512]++
			}
		}})
		r := rand.New(rand.NewPCG(1, 1))
		gap := func() time.Duration { return time.Duration(r.ExpFloat64() / want.rate * 1e9) }
		for i := range side * side {
			m.Place(transport.ID(i+1), at(150*float64(i%side), 150*float64(i/side)))
			radio := m.Attach(transport.ID(i + 1))
			must(t, radio.Start(sink{}))
			next := transport.Addr{Station: uint64(i + 2 - 2*(i%side/(side-1)))}
			frames := [2]transport.Frame{{Data: make([]byte, 100)}, {Peer: next, Data: make([]byte, 512)}}
			for when, kind := gap(), 0; when < length; when, kind = when+gap(), 1-kind {
				offered[kind]++
				m.After(when, func() { _ = radio.Send(frames[kind]) })
			}
		}
		m.Run(length + time.Second)
		for id := range transport.ID(side * side) {
			retries += float64(m.Usage(id + 1).Retries)
		}
		hearers, delivered := heard[0]/offered[0], heard[1]/offered[1]
		retries /= offered[1]
		t.Logf("%g frames/s: %.2f hearers, %.3f delivered, %.2f retries", want.rate, hearers, delivered, retries)
		near(t, "hearers per broadcast, over ns-3's", hearers/want.hearers, 1, want.tolerance)
		near(t, "unicasts delivered, over ns-3's", delivered/want.delivered, 1, want.tolerance)
		near(t, "retries per unicast, over ns-3's", retries/want.retries, 1, want.tolerance)
	}
}

// Bianchi's model of saturated stations with a window of 32 and five doublings
// gives a collision chance of 0.057 for two, and 0.29 for ten.
func TestSaturatedStationsShareTheChannel(t *testing.T) {
	for senders, want := range map[int]float64{1: 0, 2: 0.057, 10: 0.29} {
		m := mesh.New(mesh.Config{Seed: 1, Radio: &mesh.Radio{QueueFrames: 5000, QueueLifetime: time.Hour}})
		p := place(t, m, make([]line, senders+1)...)
		for _, s := range p[2:] {
			for range 4000/senders + 1000 {
				s.send(1, 100)
			}
		}
		m.Run(5 * time.Second)
		var attempts, retries float64
		for id := range transport.ID(senders) {
			u := m.Usage(id + 2)
			attempts, retries = attempts+float64(u.Frames+u.Retries), retries+float64(u.Retries)
			near(t, "a sender's share", float64(u.Frames)*float64(senders)/float64(len(p[1].got)), 1, 0.35)
		}
		near(t, fmt.Sprint("collisions among ", senders), retries/attempts, want, 0.025)
		if senders == 1 {
			cycle := 50 + 15.5*20 + 192 + 164*4 + 10 + 248
			near(t, "frames of a lone sender", attempts, 5e6/cycle, 30)
		}
	}
}

func TestUnicastIsRetriedThenReported(t *testing.T) {
	lost := drops{}
	m := mesh.New(mesh.Config{Radio: &mesh.Radio{}, ReportFailures: true, Trace: lost.trace})
	p := place(t, m, at(0, 0), line{from: transport.Vector{X: 200, Z: 151}}, at(200, 0))
	must(t, m.SetRange(3, 100))
	p[1].send(2, 1)
	p[1].send(3, 2)
	m.Run(time.Second)
	equal(t, "out of range", lost[mesh.OutOfRange], 1)
	equal(t, "copies over the one-way link", len(p[3].got), 1)
	equal(t, "failures reported", len(p[1].failed), 2)
	equal(t, "retries", m.Usage(1).Retries, 12)
}

func TestQueueIsBoundedInLengthAndTime(t *testing.T) {
	lost := drops{}
	m := mesh.New(mesh.Config{Radio: &mesh.Radio{}, Trace: lost.trace})
	p := place(t, m, at(0, 0), at(1, 0))
	for range 600 {
		p[1].send(2, 512)
	}
	m.Run(time.Second)
	equal(t, "refused", lost[mesh.QueueFull], 100)
	near(t, "sent within the lifetime", float64(len(p[2].got)), 500/3.114, 3)
	equal(t, "expired", lost[mesh.Expired], 500-len(p[2].got))
}

func TestWallsAndPartitionsBlockTheRadio(t *testing.T) {
	lost := drops{}
	m := mesh.New(mesh.Config{Radio: &mesh.Radio{}, Trace: lost.trace})
	p := place(t, m, at(0, 0), at(1, 0))
	for _, change := range []func(){func() { m.Cut(1, 2) }, func() { m.Link(1, 2) }, func() { m.Partition(1) }, m.Heal} {
		change()
		p[1].send(2, 1)
		m.Run(time.Second)
	}
	equal(t, "outcomes", [3]int{lost[mesh.NoLink], lost[mesh.Partitioned], len(p[2].got)}, [3]int{1, 1, 2})
}

func TestFadingGrowsTowardTheEdge(t *testing.T) {
	m := mesh.New(mesh.Config{Seed: 1, Radio: &mesh.Radio{Fading: 0.4}})
	p := place(t, m, at(0, 0), at(150, 0), at(175, 0), at(225, 0), at(250, 0))
	for range 1000 {
		p[1].send(0, 1)
		m.Run(5 * ms)
	}
	for i, want := range []float64{1, 0.75, 0.25, 0} {
		near(t, "share decoded", float64(len(p[i+2].got))/1000, want, 0.04)
	}
}

func TestBroadcastReachesExactlyThoseInRange(t *testing.T) {
	rapid.Check(t, func(rt *rapid.T) {
		r := rand.New(rand.NewPCG(rapid.Uint64().Draw(rt, "seed"), 0))
		side := rapid.Float64Range(100, 3000).Draw(rt, "side")
		speed := rapid.Float64Range(0, 400).Draw(rt, "speed")
		tracks := scatter(r, 40, side, speed)
		m := mesh.New(mesh.Config{Radio: &mesh.Radio{}})
		p := place(t, m, tracks...)
		for range 20 {
			sender, reach := r.IntN(len(tracks)), 250.0
			if sender%8 == 0 {
				reach = 50 + 500*r.Float64()
				must(t, m.SetRange(transport.ID(sender+1), reach))
			}
			start := m.Now() + 50*us
			p[sender+1].send(0, 1)
			m.Run(60 * ms)
			here, _ := tracks[sender].At(start)
			for i, track := range tracks {
				there, _ := track.At(start)
				distance := there.Sub(here).Length()
				if heard := len(p[i+1].got) == 1; heard != (i != sender && distance <= reach) {
					rt.Fatalf("heard = %v at %.2f m, with a range of %.2f m", heard, distance, reach)
				}
				p[i+1].got = nil
			}
		}
	})
}

func TestStationThatRushesIntoRangeIsHeardAtOnce(t *testing.T) {
	m := mesh.New(mesh.Config{Radio: &mesh.Radio{}})
	p := place(t, m, at(249, 0), line{transport.Vector{X: 505}, transport.Vector{X: -100}})
	for range 4 {
		p[1].send(0, 1)
		m.Run(40 * ms)
	}
	equal(t, "frames heard after 60 ms", len(p[2].got), 2)
}

func scatter(r *rand.Rand, n int, side, speed float64) []line {
	within := func(size float64) transport.Vector {
		return transport.Vector{X: r.Float64() - 0.5, Y: r.Float64() - 0.5, Z: r.Float64() / 20}.Scale(size)
	}
	tracks := make([]line, n)
	for i := range tracks {
		tracks[i] = line{within(side), within(speed)}
	}
	return tracks
}

// busyRun returns a hash of the trace of a congested run, and how many more
// unicasts were sent than were received or dropped.
func busyRun(t testing.TB, seed uint64) (digest uint64, unaccounted int) {
	h := fnv.New64()
	m := mesh.New(mesh.Config{Seed: seed, Radio: &mesh.Radio{Fading: 0.2, QueueFrames: 8}, Trace: func(r mesh.Record) {
		fmt.Fprintln(h, r)
		switch {
		case r.Broadcast:
		case r.Kind == mesh.Sent:
			unaccounted++
		case r.Kind == mesh.Received || r.Kind == mesh.Dropped:
			unaccounted--
		}
	}})
	r := rand.New(rand.NewPCG(1, 1))
	p := place(t, m, scatter(r, 12, 600, 100)...)
	for range 300 {
		p[1+r.IntN(12)].send(r.Uint64N(14), r.IntN(600))
		m.Run(time.Duration(r.IntN(4)) * ms)
	}
	m.Run(5 * time.Second)
	return h.Sum64(), unaccounted
}

func TestOneSeedGivesOneRunAndEveryUnicastOneFate(t *testing.T) {
	digests := map[uint64]bool{}
	for seed := range uint64(10) {
		first, unaccounted := busyRun(t, seed)
		second, _ := busyRun(t, seed)
		equal(t, "second run", second, first)
		equal(t, "unicasts unaccounted for", unaccounted, 0)
		digests[first] = true
	}
	equal(t, "distinct runs", len(digests), 10)
}

// BenchmarkRadio reports the cost of a broadcast among moving stations that
// have about ten neighbours each.
func BenchmarkRadio(b *testing.B) {
	for _, n := range []int{50, 1000, 5000} {
		b.Run(fmt.Sprint(n), func(b *testing.B) {
			m := mesh.New(mesh.Config{Radio: &mesh.Radio{}})
			var radios []transport.Transport
			for i, track := range scatter(rand.New(rand.NewPCG(1, 1)), n, 140*math.Sqrt(float64(n)), 0.01) {
				track.from.Z = 0
				m.Place(transport.ID(i+1), track)
				radios = append(radios, m.Attach(transport.ID(i+1)))
				must(b, radios[i].Start(sink{}))
			}
			data := make([]byte, 100)
			for i := 0; b.Loop(); i++ {
				_ = radios[i%n].Send(transport.Frame{Data: data})
				m.Run(125 * ms / time.Duration(n))
			}
		})
	}
}

func TestAirTimeCountsRetriesAndAcknowledgements(t *testing.T) {
	m := mesh.New(mesh.Config{Radio: &mesh.Radio{}})
	p := place(t, m, at(0, 0), at(100, 0), at(900, 0))
	p[1].send(2, 36)
	p[1].send(3, 36)
	m.Run(time.Second)
	equal(t, "the sender's air time", m.Usage(1).AirTime, (1+7)*(192+400)*us)
	equal(t, "the receiver's air time", m.Usage(2).AirTime, (192+56)*us)
}

func TestQueuedFramesOutliveCloseButNotACrash(t *testing.T) {
	m := mesh.New(mesh.Config{Radio: &mesh.Radio{}})
	p := place(t, m, at(0, 0), at(100, 0), at(50, 0))
	p[1].send(2, 36)
	p[1].send(0, 36)
	must(t, p[1].Close())
	p[3].send(2, 36)
	attach(t, m, 3)
	m.Run(time.Second)
	equal(t, "frames that arrived", len(p[2].got), 2)
	equal(t, "retries", m.Usage(1).Retries, 0)
}
