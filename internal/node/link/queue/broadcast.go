package queue

import (
	"bytes"
	"time"

	"github.com/manet/manet/internal/node/wire"
)

const (
	// maxBroadcastBytes bounds the broadcasts of one priority that wait.
	maxBroadcastBytes = 256 << 10
	// broadcastBurst is how far broadcasts may run ahead of their share, so that
	// they are prompt after a quiet spell.
	broadcastBurst = 500 * time.Millisecond
	// busyMemory is how long a queue counts as busy after it held an item back.
	busyMemory = 10 * time.Second
)

// Broadcasts holds encoded items that wait to be broadcast. Nothing acknowledges
// them, so only its rate keeps them from overflowing the radio.
type Broadcasts struct {
	Rate     float64 // bytes a second, or zero for no limit
	Room     int     // for the items of a frame
	Overhead int     // what a frame adds to them

	items     [wire.Priorities][]byte
	freeAt    time.Duration // when it has paid for what it sent
	busyUntil time.Duration
}

// cost is how long the queue must rest after sending so many bytes.
func (q *Broadcasts) cost(bytes int) time.Duration {
	if q.Rate == 0 {
		return 0
	}
	return time.Duration(float64(bytes) / q.Rate * float64(time.Second))
}

// Backlog returns how long the items of a priority and above take to send, and
// whether there is room for another.
func (q *Broadcasts) Backlog(priority wire.Priority) (wait time.Duration, room bool) {
	ahead := 0
	for _, items := range q.items[:priority+1] {
		ahead += len(items)
	}
	return q.cost(ahead), len(q.items[priority]) <= maxBroadcastBytes
}

// Leaves returns when an item of a priority would leave, and whether there is
// room for it.
func (q *Broadcasts) Leaves(priority wire.Priority, now time.Duration) (at time.Duration, room bool) {
	wait, room := q.Backlog(priority)
	return max(max(q.freeAt, now)+wait-broadcastBurst, now), room
}

// Urgent reports whether a control message or a command waits. Those leave first.
func (q *Broadcasts) Urgent() bool {
	return len(q.items[wire.PriorityControl])+len(q.items[wire.PriorityCommand]) > 0
}

// Busy reports whether the rate has lately held an item back.
func (q *Broadcasts) Busy(now time.Duration) bool { return now < q.busyUntil }

// Push adds a copy of an item, in pieces if it exceeds a frame. pieces is the
// node's count of the items that it has split.
func (q *Broadcasts) Push(priority wire.Priority, item []byte, pieces *uint32) {
	b := &q.items[priority]
	if len(item) <= q.Room {
		*b = append(*b, item...)
		return
	}
	*pieces++
	piece := wire.Piece{IsData: wire.ItemType(item[0]).IsData(), Number: *pieces, Total: len(item)}
	for step := q.Room - wire.PieceOverhead; piece.Offset < len(item); piece.Offset += step {
		piece.Bytes = item[piece.Offset:min(piece.Offset+step, len(item))]
		*b = piece.Append(*b)
	}
}

// Take moves as many whole items as fit a frame to b. If the rate holds one back,
// it returns for how long.
func (q *Broadcasts) Take(b []byte, now time.Duration) (_ []byte, wait time.Duration) {
	before := len(b)
	for i, items := range q.items {
		if len(items) == 0 {
			continue
		}
		if ahead := q.freeAt - now - broadcastBurst; ahead > 0 {
			q.busyUntil = now + busyMemory
			return b, ahead
		}
		size := 0
		for size < len(items) {
			_, _, rest, _ := wire.NextItem(items[size:])
			end := len(items) - len(rest)
			if len(b)+end > q.Room {
				break
			}
			size = end
		}
		b = append(b, items[:size]...)
		if q.items[i] = items[:copy(items, items[size:])]; size < len(items) {
			break
		}
		if cap(items) > 4*q.Room {
			q.items[i] = nil
		}
	}
	if len(b) > before {
		q.freeAt = max(q.freeAt, now) + q.cost(len(b)-before+q.Overhead)
	}
	return b, 0
}

// Clear drops all that waits, and counts the apps' datagrams and the other items.
func (q *Broadcasts) Clear() (datagrams, others uint64) {
	for items := bytes.Join(q.items[:], nil); len(items) > 0; {
		t, body, rest, _ := wire.NextItem(items)
		if items = rest; t == wire.ItemDataPiece || t == wire.ItemControlPiece {
			if p, _ := wire.ParsePiece(t, body); p.Offset+len(p.Bytes) < p.Total {
				continue // an item counts by its last piece
			}
		}
		if t.IsData() {
			datagrams++
		} else {
			others++
		}
	}
	q.items = [wire.Priorities][]byte{}
	return datagrams, others
}
