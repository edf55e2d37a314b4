package study

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"time"

	"github.com/manet/manet/examples/internal/sim/flows"
	"github.com/manet/manet/examples/internal/sim/scenario"
	"github.com/manet/manet/internal/node/simhook"
	"github.com/manet/manet/transport"
	"github.com/manet/manet/transport/mesh"
	"github.com/manet/manet/transport/mesh/mobility"
)

// In the outage experiment a relay of one quick flow goes off the air at every
// multiple of outagePeriod, for outageLength.
const (
	outagePeriod   = 5 * time.Second
	outageLength   = 3 * time.Second
	outageInterval = 20 * time.Millisecond
	outageLate     = 100 * time.Millisecond
)

const outageNote = "A fixed node sends 50 datagrams of 64 bytes a second to another 600 m away, across 40 nodes in 1000 x 1000 m. " +
	"Every 5 s a relay of the last datagram goes off the air for 3 s. Silence is the longest wait for the next arrival in one outage."

// outages returns the datagrams sent during each outage, and just before it.
func outages(r *scenario.Result) (list [][]scenario.Datagram) {
	for _, d := range r.Datagrams {
		at := d.Sent + outageLate
		if n := int(at / outagePeriod); n > 0 && at%outagePeriod < outageLength {
			if n > len(list) {
				list = append(list, nil)
			}
			list[n-1] = append(list[n-1], d)
		}
	}
	return list
}

// silence returns the longest time in which none of the datagrams arrived, from
// the sending of the first to that of the last.
func silence(datagrams []scenario.Datagram) (longest time.Duration) {
	from, until := datagrams[0].Sent, datagrams[len(datagrams)-1].Sent
	times := []time.Duration{until}
	for _, d := range datagrams {
		if d.Delivered {
			times = append(times, min(d.Arrived, until))
		}
	}
	slices.Sort(times)
	for _, at := range times {
		longest, from = max(longest, at-from), at
	}
	return longest
}

func perOutage(name string, decimals int, of func([]scenario.Datagram) float64) Metric {
	return Metric{name, decimals, func(r *scenario.Result) float64 {
		var values []float64
		for _, datagrams := range outages(r) {
			values = append(values, of(datagrams))
		}
		return scenario.Mean(values).Mean
	}}
}

func countPerOutage(name string, counts func(scenario.Datagram) bool) Metric {
	return perOutage(name, 1, func(datagrams []scenario.Datagram) (n float64) {
		for _, d := range datagrams {
			if counts(d) {
				n++
			}
		}
		return n
	})
}

var (
	outageSilence = perOutage("Silence (ms)", 0, func(d []scenario.Datagram) float64 { return 1000 * silence(d).Seconds() })
	outageLost    = countPerOutage("Lost", func(d scenario.Datagram) bool { return !d.Delivered })
	outageDelayed = countPerOutage("Over 0.1 s late", func(d scenario.Datagram) bool { return d.Delivered && d.Arrived-d.Sent > outageLate })
)

// outageScenario has a flow between two fixed nodes, across a moving fleet.
func outageScenario(duration time.Duration, seed uint64) (scenario.Scenario, error) {
	s, err := termiteFleet(1000, duration, seed)
	if err != nil {
		return s, err
	}
	s.Tracks[0], s.Tracks[1] = mobility.Fixed{X: 200, Y: 500}, mobility.Fixed{X: 800, Y: 500}
	s.Flows = []flows.Flow{{Destination: 1, Start: time.Second, Stop: duration - time.Second, Interval: outageInterval, Bytes: 64}}

	relays, last := map[int][]transport.ID{}, 0 // by the datagram's number
	s.Trace = func(_ time.Duration, d *scenario.Datagram, step simhook.Step) {
		switch {
		case step.Kind == simhook.Forwarded && step.Datagram.Here != step.Datagram.Source:
			relays[d.Number] = append(relays[d.Number], step.Datagram.Here)
		case step.Kind == simhook.Delivered:
			last = d.Number
		}
	}
	r := rand.New(rand.NewPCG(seed, 0))
	s.Setup = func(sim *scenario.Sim) {
		sim.Every(outagePeriod, func() {
			if path := relays[last]; len(path) > 0 {
				victim := path[int(r.Float64()*float64(len(path)))]
				// Both faults are valid, so neither call can fail.
				_ = sim.Mesh.Misbehave(victim, mesh.Fault{Down: outageLength})
				sim.Mesh.After(outageLength, func() { _ = sim.Mesh.Misbehave(victim, mesh.Fault{}) })
			}
		})
	}
	return s, nil
}

func termiteAtOutages(b *Bench) error {
	arms, err := Arms("plain aodv", "plain swarm", "plain aodv+termite", "aodv", "swarm", "aodv+termite")
	if err != nil {
		return err
	}
	duration := max(b.Duration/2, 2*outagePeriod)
	samples, err := b.Compare(arms, func(seed uint64) (scenario.Scenario, error) { return outageScenario(duration, seed) })
	if err != nil {
		return err
	}
	t := Summary(arms, samples, outageSilence, outageLost, outageDelayed)
	t.Header = append(t.Header, "Silence against AODV (%)")
	for i, arm := range arms {
		change := ""
		if aodv := slices.IndexFunc(arms, func(a Arm) bool { return a.Plain == arm.Plain }); aodv != i {
			change = samples[i].Change(samples[aodv], outageSilence).Format(0)
		}
		t.Rows[i] = append(t.Rows[i], change)
	}
	t.Note = outageNote + fmt.Sprintf(" Runs last %g s. Plain stacks are set against plain AODV.", duration.Seconds())
	b.Table(t)
	b.Plot(Bars(arms, samples, outageSilence)...)
	return nil
}
