package wire

import (
	"math"
	"testing"
	"time"

	"pgregory.net/rapid"

	"github.com/manet/manet/internal/test/seeded"
	"github.com/manet/manet/transport"
)

var (
	anyID     = rapid.Map(rapid.Uint32Min(1), func(id uint32) transport.ID { return transport.ID(id) })
	anyMillis = rapid.Map(rapid.Uint32(), func(n uint32) time.Duration { return time.Duration(n) * time.Millisecond })
)

func bodyOf(item []byte) []byte {
	_, body, _, _ := NextItem(item)
	return body
}

func TestSequenceRoundTrips(t *testing.T) {
	seeded.Check(t, 100, func(t *rapid.T) {
		s := Sequence{
			Number: rapid.Uint64Max(1<<48).Draw(t, "number"), Open: rapid.Uint8Max(63).Draw(t, "open"), Attempt: rapid.Uint8().Draw(t, "attempt"),
			Urgency: rapid.SampledFrom([]Urgency{Lazy, Prompt, Immediate, Unresolved}).Draw(t, "urgency"), Age: anyMillis.Draw(t, "age"),
		}
		item := s.Append(nil)
		if got, ok := ParseSequence(bodyOf(item)); !ok || got != s || len(item) > MaxSequence {
			t.Fatalf("%x is %+v, %t", item, got, ok)
		}
	})
}

func TestAckRoundTripsAndItsTrailerCanBeIgnored(t *testing.T) {
	seeded.Check(t, 200, func(t *rapid.T) {
		bare := Ack{
			For: Station{anyID.Draw(t, "id"), rapid.Uint8Max(MaxRadios-1).Draw(t, "radio")}, Epoch: rapid.Uint16().Draw(t, "epoch"),
			Highest: rapid.Uint64Max(1<<48).Draw(t, "highest"), Missing: rapid.Uint64().Draw(t, "missing"),
			Attempt: rapid.Uint8().Draw(t, "attempt"), Count: rapid.Uint8().Draw(t, "count"),
			Delay: anyMillis.Draw(t, "delay"), Backlog: rapid.Bool().Draw(t, "backlog"),
		}
		a := bare
		if a.Hold = anyMillis.Draw(t, "hold"); a.Hold > 0 {
			a.Senders = int(rapid.Uint16().Draw(t, "senders"))
		}
		for i := range rapid.IntRange(0, MaxPauses).Draw(t, "pauses") {
			a.Pauses[i] = Pause{anyID.Draw(t, "destination"), anyMillis.Draw(t, "for")}
		}
		item := a.Append(nil)
		body := bodyOf(item)
		// The shortest frame has room for one, behind its header, its seal and an echo.
		if got, ok := ParseAck(body); !ok || got != a || len(item) > transport.MinMTU-MaxHeader-16-EchoSize || len(bare.Append(nil)) > MaxAck {
			t.Fatalf("%x is %+v, %t", item, got, ok)
		}
		body[4] &^= ackTrailer
		if got, ok := ParseAck(body); !ok || got != bare {
			t.Fatalf("without its trailer it is %+v, %t", got, ok)
		}
	})
}

func TestOddListsOfPauses(t *testing.T) {
	for name, c := range map[string]struct {
		list []byte
		ok   bool
	}{
		"more than are kept":      {[]byte{5, 1, 9, 2, 9, 3, 9, 4, 9, 5, 9}, true},
		"fewer than it says":      {[]byte{2, 1, 9}, false},
		"one with no destination": {[]byte{1, 0, 9}, false},
	} {
		body := bodyOf(Ack{Hold: time.Second}.Append(nil))
		if a, ok := ParseAck(append(body[:len(body)-1], c.list...)); ok != c.ok || ok && a.Pauses[MaxPauses-1].Destination != MaxPauses {
			t.Errorf("%s: %+v, %t", name, a.Pauses, ok)
		}
	}
}

func TestBeaconCarriesReportsThatCanBeIgnored(t *testing.T) {
	seeded.Check(t, 100, func(t *rapid.T) {
		b := Beacon{Interval: anyMillis.Draw(t, "interval"), Measures: true, Broadcasts: rapid.Uint16().Draw(t, "broadcasts")}
		ids := rapid.SliceOfNDistinct(anyID, 1, 40, rapid.ID).Draw(t, "ids")
		absent, shares := ids[0], map[transport.ID]float64{}
		for _, id := range ids[1:] {
			shares[id] = rapid.Float64Range(0, 1).Draw(t, "share")
			b.Reports = b.Reports.Append(id, shares[id])
		}
		body := bodyOf(b.Append(nil))
		got, ok := ParseBeacon(body)
		if _, found := got.Reports.Of(absent); !ok || found || !got.Measures || got.Broadcasts != b.Broadcasts || len(b.Reports) > len(shares)*MaxReport {
			t.Fatalf("%x is %+v, %t", body, got, ok)
		}
		for id, want := range shares {
			if share, ok := got.Reports.Of(id); !ok || math.Abs(share-want) > 0.002 {
				t.Fatalf("node %d has %v, %t, want %v", id, share, ok, want)
			}
		}
		body[0] &^= beaconMeasures
		if got, ok := ParseBeacon(body); !ok || got.Interval != b.Interval || got.Reports != nil {
			t.Fatalf("without its measures it is %+v, %t", got, ok)
		}
	})
}

func TestReportThatIsCutShortSaysNothing(t *testing.T) {
	whole := Reports{}.Append(math.MaxUint32, 1)
	if len(whole) != MaxReport {
		t.Errorf("the largest report has %d bytes", len(whole))
	}
	for cut := range whole {
		for _, id := range []transport.ID{0, math.MaxUint32} {
			if share, ok := whole[:cut].Of(id); ok {
				t.Errorf("%d bytes report %v of node %d", cut, share, id)
			}
		}
	}
}
