package wire

import (
	"bytes"
	"math"
	"reflect"
	"testing"
	"time"

	"pgregory.net/rapid"

	"github.com/manet/manet/routing"
	"github.com/manet/manet/transport"
)

// reencode decodes an item and encodes it again. ok is false if it is malformed
// or of an unknown type.
func reencode(t ItemType, body []byte) (item []byte, ok bool) {
	switch t {
	case ItemBeacon:
		v, ok := ParseBeacon(body)
		return v.Append(nil), ok
	case ItemEcho:
		v, ok := ParseEcho(body)
		return v.Append(nil), ok
	case ItemLost:
		v, ok := ParseLost(body)
		return AppendLost(nil, v), ok
	case ItemSequence:
		v, ok := ParseSequence(body)
		return v.Append(nil), ok
	case ItemAck:
		v, ok := ParseAck(body)
		return v.Append(nil), ok
	case ItemControl, ItemControlCopy:
		v, ok := ParseControl(body)
		return v.Append(nil), ok
	case ItemDatagram, ItemRouted:
		var d Datagram
		lifetime, ok := d.Parse(t, body)
		return d.Append(nil, lifetime), ok
	case ItemDataPiece, ItemControlPiece:
		v, ok := ParsePiece(t, body)
		return v.Append(nil), ok
	}
	return nil, false
}

func sampleItems() [][]byte {
	s := Station{ID: 7, Radio: 2}
	d := Datagram{TTL: 9, Priority: PriorityBulk, ToPort: 53, Confirm: true, Payload: []byte("hi")}
	d.Source, d.Destination, d.Serial, d.Path, d.At = 1, 3, 1<<40, []routing.ID{1, 2, 3}, 1
	return [][]byte{
		(&Beacon{Base: 5, Interval: time.Second, Telemetry: transport.Telemetry{
			Position: transport.Vector{X: -6e6, Y: 0.5}, Battery: 1, Range: 250, HasPosition: true, HasVelocity: true, HasBattery: true,
		}}).Append(nil),
		Echo{Of: s, Epoch: 1, Counter: 2, Want: true, Unfit: true}.Append(nil),
		AppendLost(nil, s),
		Sequence{Number: 1 << 48, Open: 63, Attempt: 200, Urgency: Immediate, Age: math.MaxUint32 * time.Millisecond}.Append(nil),
		Ack{For: s, Highest: 1 << 48, Missing: math.MaxUint64, Delay: math.MaxUint32 * time.Millisecond, Backlog: true}.Append(nil),
		d.Append(nil, time.Second),
		Control{Channel: 9, Kind: 3, Body: []byte{1}}.Append(nil),
		Piece{Number: math.MaxUint32, Total: MaxItem, Offset: MaxItem - 1, Bytes: []byte{1}}.Append(nil),
		(&Beacon{Measures: true, Broadcasts: math.MaxUint16, Reports: Reports{}.Append(1, 0).Append(math.MaxUint32, 1)}).Append(nil),
		Sequence{Number: 1, Urgency: Unresolved}.Append(nil),
		Ack{For: s, Hold: 40 * time.Millisecond, Senders: 60}.Append(nil),
		Ack{For: s, Pauses: [MaxPauses]Pause{{1, time.Second}, {2, 0}, {3, time.Millisecond}, {math.MaxUint32, time.Hour}}}.Append(nil),
	}
}

func TestItemsRoundTripAndSkipWhatTheyDoNotKnow(t *testing.T) {
	for _, item := range sampleItems() {
		kind, body, _, _ := NextItem(item)
		if again, ok := reencode(kind, body); !ok || !bytes.Equal(again, item) {
			t.Errorf("type %d: %x became %x", kind, item, again)
		}
		if kind == ItemControl || kind == ItemControlPiece {
			continue // these end in a body of any length
		}
		if again, ok := reencode(kind, append(bytes.Clone(body), 1, 2, 3)); !ok || !bytes.Equal(again, item) {
			t.Errorf("type %d does not skip new fields", kind)
		}
		for cut := range body {
			if _, ok := reencode(kind, body[:cut]); ok {
				t.Errorf("type %d is accepted at %d of %d bytes", kind, cut, len(body))
			}
		}
	}
}

func TestLargestSizes(t *testing.T) {
	items := sampleItems()
	if len(items[1]) != EchoSize || len(items[3]) != MaxSequence || len(items[4]) != MaxAck || len(items[7]) > PieceOverhead+1 {
		t.Errorf("sizes are %d, %d, %d and %d", len(items[1]), len(items[3]), len(items[4]), len(items[7]))
	}
}

func TestHeaderRoundTrips(t *testing.T) {
	station := rapid.Custom(func(t *rapid.T) Station {
		return Station{transport.ID(rapid.Uint32Min(1).Draw(t, "id")), rapid.Uint8Max(MaxRadios-1).Draw(t, "radio")}
	})
	rapid.Check(t, func(t *rapid.T) {
		h := Header{
			Network: rapid.Uint32().Draw(t, "network"), Sealed: rapid.Bool().Draw(t, "sealed"), From: station.Draw(t, "from"),
			Epoch: rapid.Uint64().Draw(t, "epoch"), Counter: rapid.Uint64Max(1<<48-1).Draw(t, "counter"),
			To: rapid.OneOf(station, rapid.Just(Station{})).Draw(t, "to"),
		}
		b := h.Append(nil)
		if got, size, err := ParseHeader(b); err != nil || got != h || size != len(b) {
			t.Fatalf("got %+v, %d, %v", got, size, err)
		}
	})
}

func TestDatagramKeepsNothingOfTheLast(t *testing.T) {
	var reused, fresh Datagram
	kind, body, _, _ := NextItem(sampleItems()[5])
	reused.Parse(kind, body)
	bare := Datagram{Datagram: routing.Datagram{Source: 4}}
	kind, body, _, _ = NextItem(bare.Append(nil, 0))
	reused.Parse(kind, body)
	fresh.Parse(kind, body)
	fresh.Path, fresh.Payload = reused.Path[:0], reused.Payload[:0]
	if !reflect.DeepEqual(reused, fresh) {
		t.Errorf("%+v, want %+v", reused, fresh)
	}
}

// FuzzFrame checks that whatever is accepted encodes to something that decodes
// to the same.
func FuzzFrame(f *testing.F) {
	h := Header{From: Station{ID: 1}, To: Station{ID: 2}}
	for _, item := range sampleItems() {
		f.Add(append(h.Append(nil), item...))
	}
	f.Fuzz(func(t *testing.T, frame []byte) {
		h, size, err := ParseHeader(frame)
		if err != nil {
			return
		}
		if again, _, err := ParseHeader(h.Append(nil)); err != nil || again != h {
			t.Fatalf("header %+v became %+v, %v", h, again, err)
		}
		if _, _, ok := Survey(frame[size:]); !ok {
			return
		}
		for items := frame[size:]; len(items) > 0; {
			kind, body, rest, _ := NextItem(items)
			items = rest
			first, ok := reencode(kind, body)
			if !ok {
				continue
			}
			kind, body, _, _ = NextItem(first)
			if second, ok := reencode(kind, body); !ok || !bytes.Equal(first, second) {
				t.Fatalf("%x became %x", first, second)
			}
		}
	})
}
