package report

import (
	"math"
	"time"

	"github.com/manet/manet/transport"
	"github.com/manet/manet/transport/mesh/mobility"
)

// keyframes samples the tracks ten times a second, or as often as the page has
// room for.
func (r *Replay) keyframes() [][][5]int64 {
	frames := int(min((r.Duration-r.Start)/(100*time.Millisecond), time.Duration(mostSamples/len(r.Tracks))))
	for ; ; frames /= 2 {
		keys, total := make([][][5]int64, len(r.Tracks)), 0
		for i := 0; i < len(keys) && (total <= mostKeyframes || frames <= 1); i++ {
			keys[i] = sample(r.Tracks[i], r.Start, r.Duration, max(frames, 1))
			total += len(keys[i])
		}
		if total <= mostKeyframes || frames <= 1 {
			return keys
		}
	}
}

// sample keeps only the frames where a track bends, jumps, or changes presence.
// Straight lines join them.
func sample(track mobility.Track, start, end time.Duration, frames int) (keys [][5]int64) {
	type frame struct {
		at       time.Duration
		position transport.Vector
		present  int64
	}
	look := func(i int) frame {
		f := frame{at: start + time.Duration(float64(end-start)*float64(i)/float64(frames))}
		f.position, _ = track.At(f.at)
		if mobility.Present(track, f.at) {
			f.present = 1
		}
		return f
	}
	keep := func(f frame) {
		tenths := func(metres float64) int64 { return int64(math.Round(10 * metres)) }
		keys = append(keys, [5]int64{f.at.Milliseconds(), tenths(f.position.X), tenths(f.position.Y), tenths(f.position.Z), f.present})
	}
	first := look(0)
	keep(first)
	now := look(1)
	stride, strides := now.position.Sub(first.position), 1.0
	for i := 2; i <= frames; i++ {
		next := look(i)
		strides++
		const tolerance = 0.2 // metres off the line from the last frame kept
		if first.position.Add(stride.Scale(strides)).Sub(next.position).Length() > tolerance ||
			now.present != first.present {
			keep(now)
			first, stride, strides = now, next.position.Sub(now.position), 1
		}
		now = next
	}
	keep(now)
	return keys
}
