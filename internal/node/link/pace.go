package link

import (
	"slices"
	"time"

	"github.com/manet/manet/internal/node/timer"
)

// Windows bound each link, but all links of a transport wait in one radio. If
// that queue grows, acknowledgements and beacons wait in it too, links look
// broken, and the repairs add to the load. So when round trips show a queue, the
// transport's data is paced, and the backlog stays where priority applies.

const (
	congestedDelay = 80 * time.Millisecond
	minRate        = 2000 // bytes a second
	paceBurst      = 20 * time.Millisecond
	// All who share a channel raise their rates together. So where queues keep
	// coming back, over about setbackMemory upkeep periods, each does it slowly.
	quickGrowth, slowGrowth = 1.2, 1.04
	setbackMemory           = 80
	lastingSetbacks         = 4
)

// pacer limits the data that one transport is given.
type pacer struct {
	rate     float64 // bytes a second, or zero for no limit
	freeAt   time.Duration
	line     []*link // that wait for their turn
	turn     *link
	setbacks float64 // fading count of the periods that cut the rate
	release  *timer.Timer

	stalled   *link
	stalledAt time.Duration

	// Of the present upkeep period.
	bytes            int
	samples, delayed int
	usage            float64 // smoothed bytes a second
}

// sample takes the part of a round trip that was spent in queues.
func (p *port) sample(delay time.Duration) {
	p.queueing = max(p.queueing, (p.queueing+delay)/2)
	if p.samples++; delay > congestedDelay {
		p.delayed++
	}
}

// suspectCongestion takes a link that is heard but does not acknowledge. One such
// link may be poor; two at once point to the channel.
func (p *port) suspectCongestion(k *link, now time.Duration) {
	if p.stalled != k && p.stalled != nil && now-p.stalledAt < 2*time.Second {
		p.sample(maxQueueing / 2)
	}
	p.stalled, p.stalledAt = k, now
}

func (p *port) congested() bool { return p.queueing > congestedDelay }

// adjust runs once per upkeep period.
func (p *port) adjust() {
	p.queueing -= p.queueing / 4
	p.usage += (float64(p.bytes)/upkeepPeriod.Seconds() - p.usage) / 2
	queued := 2*p.delayed > p.samples
	if p.setbacks -= p.setbacks / setbackMemory; queued {
		p.setbacks++
	}
	switch {
	case p.BitsPerSecond > 0: // the windows allow for a known speed
	case queued && p.rate == 0:
		p.rate = max(0.7*p.usage, minRate)
	case queued:
		p.rate = max(0.7*p.rate, minRate)
	case p.congested():
	case p.rate > 16*max(p.usage, minRate):
		p.rate = 0
	case p.setbacks > lastingSetbacks:
		p.rate *= slowGrowth
	default:
		p.rate *= quickGrowth
	}
	p.bytes, p.samples, p.delayed = 0, 0, 0
}

// mayGo reports whether k may send a frame of data now. If not, k gets in line.
func (l *Layer) mayGo(k *link) bool {
	p := k.port
	if p.rate == 0 || p.turn == k || len(p.line) == 0 && l.now() >= p.freeAt {
		return true
	}
	if !slices.Contains(p.line, k) {
		p.line = append(p.line, k)
	}
	p.release.Within(p.freeAt - l.now())
	return false
}

// charge accounts for a frame of data.
func (l *Layer) charge(p *port, bytes int) {
	p.bytes, p.turn = p.bytes+bytes, nil
	if p.rate > 0 {
		p.freeAt = max(p.freeAt, l.now()-paceBurst) + time.Duration(float64(bytes)/p.rate*float64(time.Second))
	}
}

// nextInLine gives the turn to the link that has waited longest.
func (l *Layer) nextInLine(p *port) {
	if len(p.line) == 0 {
		return
	}
	if l.now() >= p.freeAt || p.rate == 0 {
		p.turn = p.line[0]
		p.line = slices.Delete(p.line, 0, 1)
		l.markDirty(p.turn)
		p.release.Reset(time.Millisecond) // in case it has nothing left to send
		return
	}
	p.release.Reset(p.freeAt - l.now())
}
