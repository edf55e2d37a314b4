package scenario

import (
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
	o := newSearch(s)
	var sent, joined float64
	for i, f := range s.allFlows() {
		ends := s.destinations(i)
		for k := range s.count(f) {
			if s.isBroadcast(i) {
				others, reached, sum := o.spread(f.Time(k), f.Source)
				sent, joined, hops = sent+float64(others), joined+float64(reached), hops+float64(sum)
				continue
			}
			sent++
			if n, ok := o.shortest(f.Time(k), f.Source, ends); ok {
				joined, hops = joined+1, hops+float64(n)
			}
		}
	}
	return joined / sent, hops / joined
}

// search goes through the graph breadth first. The nodes not yet reached are kept in
// square columns as wide as the longest range, hashed into buckets.
type search struct {
	tracks    []mobility.Track
	ranges    []float64
	width     float64
	positions []transport.Vector
	buckets   [][]int
	reached   []int
}

func newSearch(s *Scenario) *search {
	n := len(s.Tracks)
	o := &search{tracks: s.Tracks, ranges: s.ranges(), positions: make([]transport.Vector, n), buckets: make([][]int, n)}
	o.width = slices.Max(o.ranges)
	return o
}

func (o *search) column(node int) (x, y int64) {
	p := o.positions[node]
	return int64(math.Floor(p.X / o.width)), int64(math.Floor(p.Y / o.width))
}

func (o *search) bucket(x, y int64) *[]int {
	return &o.buckets[uint32(x+y*7919)%uint32(len(o.buckets))]
}

func (o *search) shortest(at time.Duration, source int, ends []int) (hops int, ok bool) {
	o.begin(at, source)
	for hops, ring := range o.rings {
		if slices.ContainsFunc(ring, func(node int) bool { return slices.Contains(ends, node) }) {
			return hops, true
		}
	}
	return 0, false
}

// spread returns how many nodes a broadcast is owed to, how many of them a path
// reaches, and the sum of those paths' lengths.
func (o *search) spread(at time.Duration, source int) (others, reached, hops int) {
	others = o.begin(at, source)
	for distance, ring := range o.rings {
		if distance > 0 {
			reached, hops = reached+len(ring), hops+distance*len(ring)
		}
	}
	return others, reached, hops
}

// begin starts a search, and returns how many other nodes it could reach at best.
func (o *search) begin(at time.Duration, source int) (others int) {
	if o.reached = o.reached[:0]; !mobility.Present(o.tracks[source], at) {
		return 0
	}
	for i := range o.buckets {
		o.buckets[i] = o.buckets[i][:0]
	}
	for node, track := range o.tracks {
		o.positions[node], _ = track.At(at)
		if node != source && mobility.Present(track, at) {
			b := o.bucket(o.column(node))
			*b = append(*b, node)
			others++
		}
	}
	o.reached = append(o.reached, source)
	return others
}

// rings yields the nodes at each number of hops from the source, from 0.
func (o *search) rings(yield func(hops int, ring []int) bool) {
	for done, hops := 0, 0; done < len(o.reached); hops++ {
		ring := o.reached[done:]
		if done = len(o.reached); !yield(hops, ring) {
			return
		}
		for _, node := range ring {
			o.reachNeighbours(node)
		}
	}
}

func (o *search) reachNeighbours(node int) {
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
