package packet

import (
	"reflect"
	"slices"
	"testing"

	"pgregory.net/rapid"

	"github.com/manet/manet/internal/test/seeded"
	"github.com/manet/manet/routing"
)

func sized(bytes int) *Packet {
	p := &Packet{}
	p.Payload = make([]byte, bytes)
	return p
}

func TestRecycledPacketKeepsOnlyItsMemory(t *testing.T) {
	var pool Pool
	p := sized(100)
	p.Path, p.Source, p.OneHop, p.Frames, p.Expires = []routing.ID{1}, 1, true, 2, 3
	pool.Admit(p, 0, 0)
	pool.Put(sized(1))
	pool.Put(p)
	var want Packet
	want.Path, want.Payload = []routing.ID{}, []byte{}
	if got := pool.Get(); got != p || !reflect.DeepEqual(*got, want) || cap(got.Payload) != 100 {
		t.Errorf("got %+v", got)
	}
}

func TestIdleMemoryIsBoundedAndShrinks(t *testing.T) {
	var pool Pool
	if pool.Put(sized(maxPooledPayload + 1)); pool.idle != 0 {
		t.Error("a large payload is kept")
	}
	for range 2 * maxQueuePackets {
		pool.Put(sized(1))
	}
	full := pool.idle
	for range 50 {
		pool.Shrink()
	}
	if full != maxQueuePackets || pool.idle > 8 {
		t.Errorf("%d packets were idle, and then %d", full, pool.idle)
	}
}

func TestAdmit(t *testing.T) {
	for name, c := range map[string]struct {
		pool           Pool
		packets, bytes int
		fresh, again   bool // whether it is admitted, if new and if admitted before
	}{
		"room":                      {Pool{}, maxQueuePackets - 1, 0, true, true},
		"a queue of many":           {Pool{}, maxQueuePackets, 0, false, true},
		"a queue of much":           {Pool{}, 1, maxQueueBytes, false, true},
		"twice as many":             {Pool{}, 2 * maxQueuePackets, 0, false, false},
		"twice as much":             {Pool{}, 1, 2 * maxQueueBytes, false, false},
		"a node with many":          {Pool{packets: softPackets}, lightPackets, 0, false, true},
		"a node with much":          {Pool{bytes: softBytes}, lightPackets, 0, false, true},
		"a light flow at such":      {Pool{packets: softPackets, bytes: softBytes}, lightPackets - 1, 0, true, true},
		"a light flow at the limit": {Pool{packets: 2 * softPackets}, 0, 0, false, true},
	} {
		old := sized(10)
		new(Pool).Admit(old, 0, 0)
		if again, fresh := c.pool.Admit(old, c.packets, c.bytes), c.pool.Admit(sized(10), c.packets, c.bytes); fresh != c.fresh || again != c.again {
			t.Errorf("%s: admitted %t when new, and %t again", name, fresh, again)
		}
	}
}

func TestAccountsBalance(t *testing.T) {
	seeded.Check(t, 50, func(t *rapid.T) {
		var pool Pool
		var held []*Packet
		for _, size := range rapid.SliceOfN(rapid.IntRange(0, 5000), 1, 50).Draw(t, "sizes") {
			p := pool.Get()
			if slices.Contains(held, p) {
				t.Fatal("a packet has two owners")
			}
			p.Payload, p.Control = make([]byte, size), size%3 == 0
			pool.Admit(p, 0, 0)
			p.Payload = append(p.Payload, 1) // as a recorded path grows
			pool.Admit(p, 0, 0)
			if held = append(held, p); size%2 == 0 {
				pool.Put(held[0])
				held = held[1:]
			}
			if data := slices.DeleteFunc(slices.Clone(held), func(p *Packet) bool { return p.Control }); pool.Queued() != len(data) {
				t.Fatalf("%d are counted, want %d", pool.Queued(), len(data))
			}
		}
		for _, p := range held {
			pool.Put(p)
		}
		if pool.packets != 0 || pool.bytes != 0 || pool.Queued() != 0 {
			t.Fatalf("an empty pool is %+v", pool)
		}
	})
}
