package queue

import (
	"bytes"
	"testing"
	"time"

	"pgregory.net/rapid"

	"github.com/manet/manet/internal/node/wire"
	"github.com/manet/manet/internal/test/seeded"
)

func item(fill byte, size int) []byte {
	return (&wire.Datagram{Payload: bytes.Repeat([]byte{fill}, size)}).Append(nil, 0)
}

func TestBroadcastsMergeByPriorityBehindWhatTheFrameHolds(t *testing.T) {
	q, lead := Broadcasts{Room: 300}, item(0, 100)
	q.Push(wire.PriorityBulk, item(3, 10), nil)
	q.Push(wire.PriorityNormal, item(2, 200), nil)
	q.Push(wire.PriorityCommand, item(1, 10), nil)
	for _, want := range [][]byte{append(item(0, 100), item(1, 10)...), append(item(2, 200), item(3, 10)...), nil} {
		if got, wait := q.Take(lead, 0); !bytes.Equal(got, want) || wait != 0 {
			t.Fatalf("took %x and must wait %v, want %x", got, wait, want)
		}
		lead = nil
	}
}

func TestLargeBroadcastLeavesInPieces(t *testing.T) {
	q, pieces := Broadcasts{Room: 155}, uint32(0)
	q.Push(wire.PriorityNormal, item(1, 1000), &pieces)
	var joined []byte
	for range 10 {
		items, _ := q.Take(nil, 0)
		joined = joinPieces(t, joined, items)
	}
	if !bytes.Equal(joined, item(1, 1000)) || pieces != 1 {
		t.Errorf("%d bytes left, as item %d", len(joined), pieces)
	}
}

func TestBroadcastsKeepToTheirRateAndLeaveWhenForetold(t *testing.T) {
	seeded.Check(t, 50, func(t *rapid.T) {
		q := Broadcasts{Rate: float64(rapid.IntRange(100, 50_000).Draw(t, "rate")), Room: 500}
		var foretold, now time.Duration
		pieces, left := uint32(0), 0
		for _, size := range rapid.SliceOfN(rapid.IntRange(0, 450), 1, 100).Draw(t, "sizes") {
			foretold, _ = q.Leaves(wire.PriorityNormal, 0)
			q.Push(wire.PriorityNormal, item(1, size), &pieces)
			left += len(item(1, size))
		}
		for total, turns := left, 0; left > 0; turns++ {
			items, wait := q.Take(nil, now)
			left, now = left-len(items), now+wait
			if allowed := q.Rate*(now+broadcastBurst).Seconds() + float64(q.Room+1); float64(total-left) > allowed || turns > 200 || q.Busy(now) != (now > 0) {
				t.Fatalf("%d bytes left by %v, in %d turns; busy: %t", total-left, now, turns, q.Busy(now))
			}
		}
		if now > foretold+ms || now < foretold-q.cost(q.Room) {
			t.Fatalf("the last left at %v, and was foretold for %v", now, foretold)
		}
	})
}

func TestBroadcastsAreBoundedByPriorityAndCountedWhenCleared(t *testing.T) {
	q, pushed := Broadcasts{Room: room}, uint64(0)
	for range 2 * maxBroadcastBytes / 1000 {
		if _, ok := q.Backlog(wire.PriorityBulk); ok {
			q.Push(wire.PriorityBulk, item(1, 1000), nil)
			pushed++
		}
	}
	_, ok := q.Backlog(wire.PriorityControl)
	q.Push(wire.PriorityControl, wire.Control{}.Append(nil), nil)
	datagrams, others := q.Clear()
	if items, _ := q.Take(nil, 0); !ok || pushed > maxBroadcastBytes/1000 || datagrams != pushed || others != 1 || len(items) > 0 {
		t.Errorf("of %d pushed, %d and %d others were cleared; room for control: %t", pushed, datagrams, others, ok)
	}
}
