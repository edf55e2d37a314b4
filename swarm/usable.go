package swarm

import (
	"slices"
	"time"

	"github.com/manet/manet/routing"
)

const (
	// lastMoment is how long before its predicted end a link is in doubt.
	lastMoment = time.Second
	// plainSilence is how long a plain node, whose links never lapse, trusts a
	// neighbour that it does not hear.
	plainSilence = 1500 * time.Millisecond
)

// usable returns the trails to dst that a datagram may follow. The first sound of
// them start on links that are not in doubt, and each part has the least remote
// first. The result is good until the next call.
func (c *colony) usable(dst routing.ID) (usable []cell, sound int) {
	usable = c.listed[:0]
	for _, e := range c.cells(dst) {
		if !c.live(e) || c.hasBase && e.neighbour != dst && c.host.Avoided(e.neighbour) {
			continue
		}
		switch n, up := c.host.Neighbour(e.neighbour); {
		case !up, c.plain && n.Silence >= max(plainSilence, c.Refresh*3/4):
		case c.inDoubt(&n):
			usable = append(usable, e)
		default:
			usable = slices.Insert(usable, sound, e)
			sound++
		}
	}
	c.listed = usable
	return usable, sound
}

// best returns the first of the usable trails to dst that avoids a neighbour.
func (c *colony) best(dst, avoid routing.ID) (cell, bool) {
	usable, _ := c.usable(dst)
	for _, e := range usable {
		if e.neighbour != avoid {
			return e, true
		}
	}
	return cell{}, false
}

// inDoubt reports whether a link is dear, may have gone, or is about to. Datagrams
// that spread over several links would otherwise run into the end of each.
func (c *colony) inDoubt(n *routing.Neighbour) bool {
	if c.plain {
		return false
	}
	if n.Suspect || c.metric.Dear(n.ID) || n.Silence > n.Interval+n.Interval/8 {
		return true
	}
	own := c.host.Telemetry()
	if left, ok := routing.LinkLifetime(own, n.Telemetry); !ok || left >= lastMoment {
		return false
	}
	// A neighbour that was last heard from out of range has the range wrong.
	distance, _ := routing.Distance(own, n.Telemetry)
	return distance-n.RadialSpeed*n.Silence.Seconds() <= min(own.Range, n.Telemetry.Range)
}

func (c *colony) adjacent(id routing.ID) bool {
	_, ok := c.host.Neighbour(id)
	return ok
}

func (c *colony) soundLink(id routing.ID) bool {
	n, ok := c.host.Neighbour(id)
	return ok && !c.inDoubt(&n)
}
