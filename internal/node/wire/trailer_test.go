package wire

import (
	"bytes"
	"math"
	"testing"
	"time"
)

var sampleTrailers = []Trailer{
	{Stamped: true},
	{Stamped: true, Span: MaxLifetime, Deadline: 1<<24 - 1, Transit: time.Second},
	{Stamped: true, Ordered: true, Boot: 7, Number: 9, Back: 9},
	{Stamped: true, Latest: true, Key: math.MaxUint16, Number: math.MaxUint64, Service: math.MaxUint64},
}

func withTrailer(t Trailer) *Datagram {
	d := &Datagram{Payload: []byte("hi"), Trailer: t}
	d.Source = 1
	return d
}

func TestTrailerFollowsThePlainDatagram(t *testing.T) {
	plain := bodyOf(withTrailer(Trailer{}).Append(nil, time.Second))
	for _, want := range sampleTrailers {
		body := bodyOf(withTrailer(want).Append(nil, time.Second))
		var d Datagram
		if _, ok := d.Parse(ItemDatagram, append(body, 0xff)); !ok || d.Trailer != want || !bytes.HasPrefix(body, plain) {
			t.Errorf("%+v became %+v, %v", want, d.Trailer, ok)
		}
		for cut := len(plain) + 1; cut < len(body); cut++ {
			if _, ok := d.Parse(ItemDatagram, body[:cut]); ok {
				t.Errorf("%+v is accepted at %d of %d bytes", want, cut, len(body))
			}
		}
	}
}

func TestBeaconClockTakesThreeBytes(t *testing.T) {
	b := Beacon{Measures: true, Reports: Reports(nil).Append(7, 1)}
	without := len(b.Append(nil))
	b.HasClock, b.Clock = true, 0xabcdef
	item := b.Append(nil)
	if got, ok := ParseBeacon(bodyOf(item)); !ok || !got.HasClock || got.Clock != b.Clock || len(item) != without+3 {
		t.Errorf("%x became %+v, %v", item, got, ok)
	}
}
