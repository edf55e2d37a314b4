package wire

import (
	"bytes"
	"math"
	"slices"
	"testing"
	"time"

	"pgregory.net/rapid"

	"github.com/manet/manet/internal/test/seeded"
	"github.com/manet/manet/transport"
)

// expandAll returns items with each delta as its datagram, or false if one is malformed.
func expandAll(items []byte) (plain []byte, ok bool) {
	var d Deltas
	for len(items) > 0 {
		t, body, rest, ok := NextItem(items)
		if items = rest; ok && t == ItemDelta {
			t = ItemDatagram
			body, ok = d.Expand(body)
		}
		if !ok {
			return nil, false
		}
		if t == ItemDatagram {
			d.Note(body)
		}
		plain = appendItem(plain, t, body, nil)
	}
	return plain, true
}

func position(source transport.ID, serial uint64, lifetime time.Duration) []byte {
	d := Datagram{Priority: PriorityNormal, TTL: 128, Payload: bytes.Repeat([]byte{byte(serial)}, 32)}
	d.Source, d.Serial = source, uint64(source)*0x1234567<<32|serial
	return d.Append(nil, lifetime)
}

func TestDeltasRestoreEveryItem(t *testing.T) {
	seeded.Check(t, 100, func(t *rapid.T) {
		var items []byte
		for range rapid.IntRange(0, 2*maxBases).Draw(t, "items") {
			d := withTrailer(rapid.SampledFrom(append(sampleTrailers, Trailer{})).Draw(t, "trailer"))
			d.Source, d.Serial = transport.ID(rapid.IntRange(1, 3).Draw(t, "source")), rapid.Uint64().Draw(t, "serial")
			d.ToPort, d.Control = rapid.Uint16Max(1).Draw(t, "port"), rapid.IntRange(0, 9).Draw(t, "kind") == 0
			d.Path = make([]transport.ID, rapid.IntRange(0, 1).Draw(t, "path"))
			d.Payload = rapid.SliceOfN(rapid.Byte(), 0, 2).Draw(t, "payload")
			items = d.Append(items, time.Second)
		}
		shrunk := new(Deltas).Shrink(nil, items)
		if plain, ok := expandAll(shrunk); !ok || !bytes.Equal(plain, items) || len(shrunk) > len(items) {
			t.Fatalf("%x became %x, and then %x", items, shrunk, plain)
		}
	})
}

func TestADeltaNamesTheLastOfItsSource(t *testing.T) {
	first := slices.Concat(position(1, 1, 29*time.Second), position(2, 9, 30*time.Second))
	next := position(1, 2, 29100*time.Millisecond)
	var d Deltas
	if size := len(d.Shrink(nil, append(first, next...))) - len(d.Shrink(nil, first)); size > 32+9 || len(next) != 32+25 {
		t.Errorf("a datagram of %d bytes takes %d", len(next), size)
	}
}

func TestEchoesAreFoundAndSmall(t *testing.T) {
	seeded.Check(t, 100, func(t *rapid.T) {
		var echoes []Echo
		bound := EchoesOverhead
		for _, id := range rapid.SliceOfNDistinct(rapid.Uint32Min(2), 1, 20, rapid.ID).Draw(t, "ids") {
			for radio := range rapid.Uint8Range(1, 2).Draw(t, "radios") {
				e := Echo{Of: Station{transport.ID(id), radio}, Epoch: rapid.Uint32().Draw(t, "epoch"), Counter: rapid.Uint32().Draw(t, "counter"), Want: radio == 0}
				echoes, bound = append(echoes, e), bound+e.EntrySize()
			}
		}
		item := AppendEchoes(nil, slices.Clone(echoes))
		for _, want := range append(echoes, Echo{}) {
			of := want.Of
			of.ID = max(of.ID, 1)
			if got, ok := FindEcho(ItemEchoes, bodyOf(item), of); !ok || got != want || len(item) > bound {
				t.Fatalf("%+v became %+v, in %d bytes of %d", want, got, len(item), bound)
			}
		}
	})
	var pad []Echo
	for id := range transport.ID(200) {
		pad = append(pad, Echo{Of: Station{ID: id + 1}, Epoch: math.MaxUint32, Counter: FirstCounter + 5})
	}
	if size := len(AppendEchoes(nil, pad)); size > 6*len(pad)+EchoesOverhead {
		t.Errorf("a launch pad's take %d bytes", size)
	}
}

func TestLoadProbeAndCoverRoundTrip(t *testing.T) {
	load, probe := Load{Frames: 255, Rate: 1600}, Probe{Station{7, 3}, 65535}
	if got, ok := ParseLoad(bodyOf(load.Append(nil))); !ok || got != load || len(Load{Rate: 1e12}.Append(nil)) > MaxLoad {
		t.Errorf("%+v became %+v", load, got)
	}
	if got, ok := ParseProbe(bodyOf(probe.Append(nil))); !ok || got != probe || len(probe.Append(nil)) != ProbeSize {
		t.Errorf("%+v became %+v", probe, got)
	}
	c, ok := ParseCover(append(bodyOf(Cover{First: 1, Runs: Runs(nil).Append(math.MaxUint32, BestGrade)}.Append(nil)), 0xff))
	if count, grade, rest, whole := c.Runs.Next(); !ok || !whole || c.First != 1 || count != math.MaxUint32 || grade != BestGrade || len(rest) > 0 {
		t.Errorf("the cover became %+v", c)
	}
}

func FuzzCrowdItems(f *testing.F) {
	f.Add(new(Deltas).Shrink(nil, append(position(1, 1, time.Second), position(1, 2, time.Second)...)))
	f.Add(AppendEchoes(nil, []Echo{{Of: Station{ID: 1}}, {Of: Station{ID: 9}}}))
	f.Add(Cover{First: 3, Runs: Runs(nil).Append(5, 1)}.Append(nil))
	f.Fuzz(func(t *testing.T, items []byte) {
		if plain, ok := expandAll(items); ok {
			if again, ok := expandAll(new(Deltas).Shrink(nil, plain)); !ok || !bytes.Equal(again, plain) {
				t.Fatalf("%x became %x", plain, again)
			}
		}
		_, body, _, _ := NextItem(items)
		if e, ok := FindEcho(ItemEchoes, body, Station{ID: 9}); ok && e.Of.ID != 0 {
			if again, _ := FindEcho(ItemEchoes, bodyOf(AppendEchoes(nil, []Echo{e})), e.Of); again != e {
				t.Fatalf("%+v became %+v", e, again)
			}
		}
		if c, ok := ParseCover(body); ok {
			if again, ok := ParseCover(bodyOf(c.Append(nil))); !ok || again.First != c.First || !bytes.Equal(again.Runs, c.Runs) {
				t.Fatalf("%+v became %+v", c, again)
			}
		}
	})
}
