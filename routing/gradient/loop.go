package gradient

import (
	"time"

	"github.com/manet/manet/routing"
)

// loopTime is ample for a datagram to wait, and then go round a loop.
const loopTime = time.Second

// circling watches one datagram that has come to this node a second time. On a long path
// that is mostly a copy, sent another way when an acknowledgement was late, and no reason
// to give up a sound route. Only in a loop does it come yet again.
type circling struct {
	source routing.ID
	serial uint64
	until  time.Duration
}

// again takes a datagram that has been here before, and reports whether it is the one watched.
func (c *circling) again(dg *routing.Datagram, now time.Duration) bool {
	if now >= c.until {
		*c = circling{dg.Source, dg.Serial, now + loopTime}
		return false
	}
	return c.source == dg.Source && c.serial == dg.Serial
}
