package scenario

import (
	"math/rand/v2"
	"time"

	"github.com/manet/manet/examples/internal/sim/flows"
	"github.com/manet/manet/transport/mesh/mobility"
)

// presenceStep is how closely the comings and goings of nodes are followed.
const presenceStep = 100 * time.Millisecond

// control is an amount of control traffic.
type control struct{ frames, bytes uint64 }

// attendance finds the control traffic of absent nodes. Such a node runs on with
// its radio off, but its beacons are no cost to the fleet: the vehicle is not there.
type attendance struct {
	left   map[int]control // what each absent node had sent when it left
	unsent control         // sent during absences that are over
}

// note looks at who has come and gone. At the end of the run, all come back.
func (a *attendance) note(s *Sim) {
	now := s.Mesh.Now()
	for node, track := range s.scenario.Tracks[:len(s.Nodes)] {
		before, wasAbsent := a.left[node]
		absent := now < s.scenario.Duration && !mobility.Present(track, now)
		if absent == wasAbsent {
			continue
		}
		stats := s.Nodes[node].Stats()
		if absent {
			a.left[node] = control{stats.ControlFramesSent, stats.ControlBytesSent}
			continue
		}
		a.unsent.frames += stats.ControlFramesSent - before.frames
		a.unsent.bytes += stats.ControlBytesSent - before.bytes
		delete(a.left, node)
	}
}

// Among is Generate for a run from start to end among nodes that may come and
// go. A flow whose ends would not both be there throughout is given to a pair
// that is there at a random instant, for as long as both stay.
func (t Traffic) Among(tracks []mobility.Track, start, end time.Duration, seed uint64) ([]flows.Flow, error) {
	list, err := t.Generate(len(tracks), end-start, seed)
	r := rand.New(rand.NewPCG(seed, forPairs))
	for i := range list {
		f := &list[i]
		f.Start, f.Stop = f.Start+start, f.Stop+start
		if f.Start < f.Stop && together(tracks, *f, f.Start, f.Stop) != f.Stop {
			*f = reassign(tracks, *f, r)
		}
	}
	return list, err
}

// reassign returns f as it is if it finds no two nodes that are there together.
func reassign(tracks []mobility.Track, f flows.Flow, r *rand.Rand) flows.Flow {
	const tries = 100
	for range tries {
		at := f.Start + time.Duration(r.Int64N(int64(f.Stop-f.Start)))
		var here []int
		for node, track := range tracks {
			if mobility.Present(track, at) {
				here = append(here, node)
			}
		}
		if n := len(here); n >= 2 {
			first := r.IntN(n)
			f.Source, f.Destination = here[first], here[(first+1+r.IntN(n-1))%n]
			f.Start, f.Stop = together(tracks, f, at, f.Start), together(tracks, f, at, f.Stop)
			break
		}
	}
	return f
}

func bothPresent(tracks []mobility.Track, f flows.Flow, at time.Duration) bool {
	return mobility.Present(tracks[f.Source], at) && mobility.Present(tracks[f.Destination], at)
}

// together goes from one time towards another, earlier or later, and returns how
// far both ends of f stay present.
func together(tracks []mobility.Track, f flows.Flow, from, to time.Duration) time.Duration {
	for from != to && bothPresent(tracks, f, from) {
		next := from + min(max(to-from, -presenceStep), presenceStep)
		if !bothPresent(tracks, f, next) {
			break
		}
		from = next
	}
	return from
}
