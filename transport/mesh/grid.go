package mesh

import (
	"math"
	"math/bits"
	"slices"
	"time"

	"github.com/manet/manet/transport"
)

// grid finds the stations in range of a sender without visiting the others.
//
// It sorts a snapshot of the positions into square columns, wide enough that a
// sender reaches only the eight round its own until the next snapshot. Columns
// are hashed into buckets, so the area may be of any size and shape. Tracks are
// consulted only for stations so near the edge of range that the snapshot
// cannot tell.
type grid struct {
	lifetime time.Duration // how long one sorting is used
	horizon  float64       // how many times its sender's range a signal matters for

	stations []*station
	layout   uint64
	expires  time.Duration

	width    float64
	stride   int     // between the buckets of neighbouring rows
	starts   []int32 // bucket b is spots[starts[b]:starts[b+1]]
	spots    []spot
	unsorted []spot
}

// spot is where a station was, and how far from there it can have got.
type spot struct {
	position transport.Vector
	slack    float64
	station  *station
}

func (g *grid) update(now time.Duration, layout uint64) {
	if now < g.expires && layout == g.layout {
		return
	}
	g.layout, g.expires = layout, now+g.lifetime
	g.unsorted = g.unsorted[:0]
	var reach, slack float64
	for _, s := range g.stations {
		if s.site.track == nil {
			continue
		}
		p, v := s.site.track.At(now)
		q, w := s.site.track.At(g.expires)
		// Twice the apparent travel allows for a turn or a burst on the way.
		travel := 2 * max(q.Sub(p).Length(), max(v.Length(), w.Length())*g.lifetime.Seconds())
		if !isAmount(travel) {
			continue
		}
		g.unsorted = append(g.unsorted, spot{p, travel, s})
		reach, slack = max(reach, s.reach), max(slack, travel)
	}
	g.width = reach*g.horizon + slack
	g.sort()
}

// sort is a counting sort by bucket.
func (g *grid) sort() {
	order := max(bits.Len(uint(len(g.unsorted))), 6)
	g.stride = 1<<(order/2) + 1
	g.starts = slices.Grow(g.starts[:0], 1<<order+1)[:1<<order+1]
	clear(g.starts)
	for i := range g.unsorted {
		g.starts[g.bucket(g.cell(g.unsorted[i].position))]++
	}
	for b := 1; b < len(g.starts); b++ {
		g.starts[b] += g.starts[b-1]
	}
	g.spots = append(g.spots[:0], g.unsorted...)
	for _, sp := range slices.Backward(g.unsorted) {
		b := g.bucket(g.cell(sp.position))
		g.starts[b]--
		g.spots[g.starts[b]] = sp
	}
}

func (g *grid) cell(p transport.Vector) int {
	return int(int64(math.Floor(p.X/g.width))) + g.stride*int(int64(math.Floor(p.Y/g.width)))
}

func (g *grid) bucket(cell int) int { return cell & (len(g.starts) - 2) }

// around returns the buckets that hold every station within the horizon of p.
func (g *grid) around(p transport.Vector) (buckets [9][]spot) {
	centre := g.cell(p)
	for i := range buckets {
		b := g.bucket(centre + (i/3-1)*g.stride + i%3 - 1)
		buckets[i] = g.spots[g.starts[b]:g.starts[b+1]]
	}
	return buckets
}

// appendHearers appends the stations that a signal from s reaches on a disk.
func (g *grid) appendHearers(list []hearer, s *station, now time.Duration) []hearer {
	if s.site.track == nil {
		return list
	}
	here, _ := s.site.track.At(now)
	exact := s.mesh.channel.Fading > 0
	for _, spots := range g.around(here) {
		for i := range spots {
			sp := &spots[i]
			gap := sp.position.Sub(here)
			square, outer, inner := gap.Dot(gap), s.reach+sp.slack, s.reach-sp.slack
			if square > outer*outer {
				continue
			}
			t := sp.station
			if sp.slack > 0 && (exact || inner < 0 || square > inner*inner) {
				there, _ := t.site.track.At(now)
				gap = there.Sub(here)
				square = gap.Dot(gap)
			}
			if square <= s.reach*s.reach && s.opensOn(t) {
				list = append(list, hearer{station: t, depth: square / (s.reach * s.reach)})
			}
		}
	}
	return list
}
