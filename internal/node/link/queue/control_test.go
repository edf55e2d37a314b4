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
	return wire.Control{Body: bytes.Repeat([]byte{fill}, size)}.Append(nil)
}

func TestControlsMergeBehindWhatTheFrameHolds(t *testing.T) {
	q, lead := Controls{Room: 300}, item(0, 100)
	for i, size := range []int{10, 200, 10} {
		q.Push(item(byte(i+1), size), nil)
	}
	for _, want := range [][]byte{append(item(0, 100), item(1, 10)...), append(item(2, 200), item(3, 10)...), nil} {
		if got := q.Take(lead, true, 0); !bytes.Equal(got, want) {
			t.Fatalf("took %x, want %x", got, want)
		}
		lead = nil
	}
}

func TestLargeControlLeavesInPieces(t *testing.T) {
	q, pieces := Controls{Room: 155}, uint32(0)
	q.Push(item(1, 1000), &pieces)
	var joined []byte
	for range 10 {
		joined = joinPieces(t, joined, q.Take(nil, false, 0))
	}
	if !bytes.Equal(joined, item(1, 1000)) || pieces != 1 {
		t.Errorf("%d bytes left, as item %d", len(joined), pieces)
	}
}

func TestControlsKeepToTheirRate(t *testing.T) {
	seeded.Check(t, 50, func(t *rapid.T) {
		q := Controls{Rate: float64(rapid.IntRange(100, 50_000).Draw(t, "rate")), Room: 500, Overhead: 40, Burst: time.Second}
		left, paid, now := 0, 0, time.Duration(0)
		for _, size := range rapid.SliceOfN(rapid.IntRange(0, 450), 1, 100).Draw(t, "sizes") {
			q.Push(item(1, size), nil)
			left += len(item(1, size))
		}
		for turns := 0; left > 0; turns++ {
			wait, _ := q.Wait(now)
			if wait > 0 && len(q.Take(nil, false, now)) > 0 {
				t.Fatalf("an item left %v early", wait)
			}
			now += max(wait+time.Microsecond, 0)
			size := len(q.Take(nil, false, now))
			if allowed := q.Rate * (now + q.Burst).Seconds(); size == 0 || float64(paid) > allowed+1 || now > 0 && float64(paid) < 0.99*allowed-1 {
				t.Fatalf("%d bytes had left by %v, and then %d", paid, now, size)
			}
			left, paid = left-size, paid+size+q.Overhead
		}
	})
}

func TestADebtGrowsLongerWhenTheRateFalls(t *testing.T) {
	q := Controls{Rate: 1000, Room: 500}
	q.Charge(500)
	q.Push(item(1, 1), nil)
	q.Rate = 100
	if wait, ok := q.Wait(0); !ok || wait != 5*time.Second {
		t.Errorf("it waits %v", wait)
	}
}

func TestControlsAreBoundedAndCountedWhenCleared(t *testing.T) {
	q, pieces, pushed := Controls{Room: 600}, uint32(0), uint64(0)
	for range 2 * MaxBroadcastBytes / 1000 {
		if _, ok := q.Backlog(); ok {
			q.Push(item(1, 1000), &pieces)
			pushed++
		}
	}
	if cleared := q.Clear(); pushed > MaxBroadcastBytes/1000 || cleared != pushed || len(q.Take(nil, false, 0)) > 0 {
		t.Errorf("of %d pushed, %d were cleared", pushed, cleared)
	}
}
