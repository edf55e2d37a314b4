package scenario

import (
	"math"
	"time"

	"github.com/manet/manet/transport/mesh/mobility"
)

// freshness measures how old each node's latest news of each broadcaster is.
type freshness struct {
	// latest[flow][node] is when the newest broadcast that the node has was sent,
	// or else when the first that it was owed was.
	latest  map[int][]time.Duration
	sum     float64 // milliseconds
	samples int
}

// never marks a node that has not yet been owed a broadcast of the flow.
const never time.Duration = -1

// broadcast sends a datagram that is owed to every other node that is present.
func (t *traffic) broadcast(flow, number int) {
	s, f, now := t.sim, t.flows[flow], t.sim.Mesh.Now()
	tracks := s.scenario.Tracks
	if !mobility.Present(tracks[f.Source], now) {
		return
	}
	first, latest := t.length, t.freshness.of(flow, len(tracks))
	for node, track := range tracks {
		index := t.add(flow, number, f.Source, now)
		if node == f.Source || !mobility.Present(track, now) {
			t.entry(index).fate, latest[node] = notOwed, never
		} else if latest[node] == never {
			latest[node] = now
		}
	}
	if t.offer(flow, first) != nil {
		for node := range tracks {
			if t.entry(first+node).fate != notOwed {
				t.refusals[flow]++
				t.blame(first+node, refused)
			}
		}
	}
	// One look in each interval. Steps of the golden ratio spread the looks evenly
	// over its length.
	_, phase := math.Modf(float64(t.entry(first).serial) * math.Phi)
	s.Mesh.After(time.Duration(phase*float64(f.Interval)), func() { t.freshness.sample(flow, s.Mesh.Now()) })
}

func (f *freshness) of(flow, nodes int) []time.Duration {
	if f.latest[flow] == nil {
		f.latest[flow] = make([]time.Duration, nodes)
		for node := range nodes {
			f.latest[flow][node] = never
		}
	}
	return f.latest[flow]
}

func (f *freshness) hear(d Datagram) {
	latest := &f.latest[d.Flow][d.Receiver]
	if *latest != never {
		*latest = max(*latest, d.Sent)
	}
}

func (f *freshness) sample(flow int, now time.Duration) {
	for _, sent := range f.latest[flow] {
		if sent != never {
			f.sum += milliseconds(now - sent)
			f.samples++
		}
	}
}
