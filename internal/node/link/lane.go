package link

import (
	"time"

	"github.com/manet/manet/internal/node/stats"
	"github.com/manet/manet/internal/node/wire"
)

const (
	// maxLaneBytes bounds the broadcasts of one priority that wait in a lane.
	maxLaneBytes = 256 << 10
	// laneBurst is how far a lane may run ahead of its share, so that a quiet one
	// is prompt.
	laneBurst  = 500 * time.Millisecond
	busyMemory = 10 * time.Second
)

// lane holds encoded items that wait to be broadcast. Nothing acknowledges them,
// so only its rate keeps them from overflowing the radio.
type lane struct {
	queues [wire.Priorities][]byte
	rate   float64       // bytes a second, or zero for no limit
	freeAt time.Duration // when it has paid for what it sent
	// busyUntil is busyMemory after its rate last held an item back.
	busyUntil time.Duration
}

// price is how long the lane must rest after sending so many bytes.
func (n *lane) price(bytes int) time.Duration {
	if n.rate == 0 {
		return 0
	}
	return time.Duration(float64(bytes) / n.rate * float64(time.Second))
}

// leaves returns when an item of a priority would leave, and whether there is
// room for it.
func (n *lane) leaves(priority wire.Priority, now time.Duration) (at time.Duration, room bool) {
	ahead := 0
	for _, q := range n.queues[:priority+1] {
		ahead += len(q)
	}
	return max(max(n.freeAt, now)+n.price(ahead)-laneBurst, now), len(n.queues[priority]) <= maxLaneBytes
}

// take moves as many whole items as fit, and as the lane's rate allows, to b.
func (n *lane) take(p *port, b []byte, now time.Duration) []byte {
	before := len(b)
	for i, q := range n.queues {
		if len(q) == 0 {
			continue
		}
		if ahead := n.freeAt - now - laneBurst; ahead > 0 {
			n.busyUntil = now + busyMemory
			p.timer.Within(ahead)
			return b
		}
		size := 0
		for size < len(q) {
			_, _, rest, _ := wire.NextItem(q[size:])
			end := len(q) - len(rest)
			if len(b)+end > p.room {
				break
			}
			size = end
		}
		b = append(b, q[:size]...)
		if n.queues[i] = q[:copy(q, q[size:])]; size < len(q) {
			break
		}
		if cap(q) > 4*p.room {
			n.queues[i] = nil
		}
	}
	if len(b) > before {
		n.freeAt = max(n.freeAt, now) + n.price(len(b)-before+p.MTU-p.room)
	}
	return b
}

// clear drops and counts all that waits.
func (n *lane) clear(counters *stats.Counters, why stats.Reason) {
	for i, q := range n.queues {
		for len(q) > 0 {
			t, _, rest, _ := wire.NextItem(q)
			if q = rest; t == wire.ItemDatagram {
				counters.Drops[why]++
			} else {
				counters.Discards[why]++
			}
		}
		n.queues[i] = nil
	}
}
