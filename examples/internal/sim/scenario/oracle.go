package scenario

import (
	"cmp"
	"math"
	"slices"
	"time"

	"github.com/manet/manet/transport"
	"github.com/manet/manet/transport/mesh/mobility"
)

// Connectivity returns the share of datagrams whose ends are joined by two-way
// links at the instant of sending, and the mean length of their shortest paths.
// It knows nothing of faults or fading. A stack that buffers can deliver more.
// The scenario must be valid.
func (s *Scenario) Connectivity() (connected, hops float64) {
	o := newOracle(s)
	var sent, joined float64
	for i, f := range s.allFlows() {
		ends := s.destinations(i)
		for k := range s.count(f) {
			sent++
			if n, ok := o.shortest(f.Time(k), f.Source, ends); ok {
				joined, hops = joined+1, hops+float64(n)
			}
		}
	}
	return joined / sent, hops / joined
}

// oracle searches the graph breadth first. The nodes not yet reached are kept in
// square columns as wide as the longest range, hashed into buckets.
type oracle struct {
	tracks    []mobility.Track
	ranges    []float64
	width     float64
	positions []transport.Vector
	buckets   [][]int
	reached   []int
}

func newOracle(s *Scenario) *oracle {
	n := len(s.Tracks)
	o := &oracle{tracks: s.Tracks, ranges: s.Ranges, positions: make([]transport.Vector, n), buckets: make([][]int, n)}
	if o.ranges == nil {
		o.ranges = slices.Repeat([]float64{s.Range()}, n)
	}
	o.width = slices.Max(o.ranges)
	return o
}

// Range returns the radio's range in metres.
func (s *Scenario) Range() float64 { return cmp.Or(s.Radio.Range, 250) }

func (o *oracle) column(node int) (x, y int64) {
	p := o.positions[node]
	return int64(math.Floor(p.X / o.width)), int64(math.Floor(p.Y / o.width))
}

func (o *oracle) bucket(x, y int64) *[]int {
	return &o.buckets[uint32(x+y*7919)%uint32(len(o.buckets))]
}

func (o *oracle) shortest(at time.Duration, source int, ends []int) (hops int, ok bool) {
	if !mobility.Present(o.tracks[source], at) {
		return 0, false
	}
	for i := range o.buckets {
		o.buckets[i] = o.buckets[i][:0]
	}
	for node, track := range o.tracks {
		o.positions[node], _ = track.At(at)
		if node != source && mobility.Present(track, at) {
			b := o.bucket(o.column(node))
			*b = append(*b, node)
		}
	}
	o.reached = append(o.reached[:0], source)
	for done := 0; done < len(o.reached); hops++ {
		ring := o.reached[done:]
		done = len(o.reached)
		if slices.ContainsFunc(ring, func(node int) bool { return slices.Contains(ends, node) }) {
			return hops, true
		}
		for _, node := range ring {
			o.reachNeighbours(node)
		}
	}
	return 0, false
}

func (o *oracle) reachNeighbours(node int) {
	x, y := o.column(node)
	for i := range int64(9) {
		b := o.bucket(x+i%3-1, y+i/3-1)
		left := (*b)[:0]
		for _, other := range *b {
			gap, reach := o.positions[other].Sub(o.positions[node]), min(o.ranges[node], o.ranges[other])
			if gap.Dot(gap) <= reach*reach {
				o.reached = append(o.reached, other)
			} else {
				left = append(left, other)
			}
		}
		*b = left
	}
}
