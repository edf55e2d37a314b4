package dsdv

import (
	"testing"
	"time"

	"github.com/manet/manet/routing"
)

func TestPaperTheNewestNumberWinsAndThenTheFewestHops(t *testing.T) {
	b := newBench(t, true)
	b.update(2, to(9, 1<<32-2, 1))
	b.update(3, to(9, 0, 5))
	b.wantRoutes(9, 3)
	b.update(4, to(9, 0, 4))
	b.update(5, to(9, 0, 4))
	b.update(2, to(9, 1<<32-2, 1))
	b.wantRoutes(9, 4)
}

func TestPaperIncrementsCarryChangesAndDumpsCarryAll(t *testing.T) {
	b := newBench(t, true)
	b.update(2, to(8, 10, 1))
	b.wantSaid(0, 8, all(to(8, 10, 2)))
	b.update(2, to(8, 10, 1), to(9, 10, 1))
	b.wantSaid(10*time.Second, 8)
	b.wantSaid(5*time.Second, 8, all(to(8, 10, 2)))
	b.wantSaid(updateInterval, 1, all(to(1, routing.FirstSeq+4, 0)))
}

func TestPaperALongerRouteSettlesBeforeItIsAdvertised(t *testing.T) {
	b := newBench(t, true)
	b.update(2, to(9, 10, 1))
	b.Take()
	b.update(3, to(9, 12, 4))
	b.wantRoutes(9, 3)
	b.wantSaid(time.Second, 9)
	b.update(2, to(9, 12, 1))
	b.wantSaid(0, 9, all(to(9, 12, 2))) // the neighbours never saw the detour
	b.update(3, to(9, 14, 4))
	b.wantSaid(4*time.Second, 9)
	b.wantSaid(200*time.Millisecond, 9, all(to(9, 14, 5)))
}

func TestPaperSilenceBreaksRoutesWithAnOddNumber(t *testing.T) {
	b := newBench(t, true, 2)
	b.update(2, to(9, 10, 1))
	b.Cut(b.r, 2)
	b.Run(44 * time.Second)
	b.wantRoutes(9, 2)
	b.Take()
	b.wantSaid(1100*time.Millisecond, 9, all(to(9, 10, 2)), all(to(9, 11, infinity)))
	b.update(3, to(9, 10, 1))
	b.wantRoutes(9)
	b.update(3, to(9, 12, 7))
	b.wantRoutes(9, 3)
	sensed := 0
	for _, e := range b.Events {
		if e.Kind == routing.LinkSensed {
			sensed++
		}
	}
	if sensed != 3 {
		t.Errorf("%d LinkSensed events for two gains and a loss", sensed)
	}
}

func TestAPlainNodeHoldsAFewOfItsOwnDatagrams(t *testing.T) {
	b := newBench(t, true)
	for range 2 {
		for serial := range uint64(2 * bufferLength) {
			if v := b.r.NoRoute(&routing.Datagram{Destination: 9, Serial: serial}); (v == routing.Hold) != (serial < bufferLength) {
				t.Fatalf("datagram %d has the verdict %v", serial, v)
			}
		}
	}
	if b.r.NoRoute(&routing.Datagram{Destination: 8, Previous: 2}) != routing.Drop {
		t.Error("a relay holds a datagram")
	}
}
