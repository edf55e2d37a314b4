package mesh

import (
	"math"
	"math/bits"
	"slices"
	"time"

	"github.com/manet/manet/transport"
)

// gridLifetime is how long one sorting of the stations into cells is used.
const gridLifetime = 250 * time.Millisecond

// grid finds the stations in range of a sender without visiting the others.
//
// It sorts a snapshot of the positions into square columns, wide enough that a
// sender reaches only the eight round its own until the next snapshot. Columns
// are hashed into buckets, so the area may be of any size and shape. Tracks are
// consulted only for stations so near the edge of range that the snapshot
// cannot tell.
type grid struct {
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

// hearer is a station within range of a signal.
type hearer struct {
	station *station
	depth   float64 // the square of its distance as a share of the range
	doom    Reason
}

func (g *grid) update(now time.Duration, layout uint64) {
	if now < g.expires && layout == g.layout {
		return
	}
	g.layout, g.expires = layout, now+gridLifetime
	g.unsorted = g.unsorted[:0]
	var reach, slack float64
	for _, s := range g.stations {
		if s.site.track == nil {
			continue
		}
		p, v := s.site.track.At(now)
		q, w := s.site.track.At(g.expires)
		// Twice the apparent travel allows for a turn or a burst on the way.
		travel := 2 * max(q.Sub(p).Length(), max(v.Length(), w.Length())*gridLifetime.Seconds())
		if !isAmount(travel) {
			continue
		}
		g.unsorted = append(g.unsorted, spot{p, travel, s})
		reach, slack = max(reach, s.reach), max(slack, travel)
	}
	g.width = reach + slack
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

// appendHearers appends the stations that a signal from s reaches.
func (g *grid) appendHearers(list []hearer, s *station, now time.Duration) []hearer {
	if s.site.track == nil {
		return list
	}
	here, _ := s.site.track.At(now)
	centre, exact := g.cell(here), s.mesh.channel.Fading > 0
	for row := centre - g.stride; row <= centre+g.stride; row += g.stride {
		for column := -1; column <= 1; column++ {
			b := g.bucket(row + column)
			spots := g.spots[g.starts[b]:g.starts[b+1]]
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
				if square <= s.reach*s.reach && t != s && t.side == s.side && (len(s.links) == 0 || !s.lists(t)) {
					list = append(list, hearer{station: t, depth: square / (s.reach * s.reach)})
				}
			}
		}
	}
	return list
}
