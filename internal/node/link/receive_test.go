package link

import (
	"math"
	"testing"
	"time"

	"github.com/manet/manet/internal/node/stats"
	"github.com/manet/manet/internal/node/wire"
	"github.com/manet/manet/routing"
	"github.com/manet/manet/transport"
)

func TestLinksAreBounded(t *testing.T) {
	for name, newLayer := range layers {
		w := newNetwork(t, newLayer, 1, 1)
		n := w.nodes[0]
		n.Broadcast(wire.Control{}, 0)
		w.run(time.Second)
		for i := range routing.ID(maxLinks + 10) {
			n.puppet(10 + i).greet(wire.Beacon{Interval: time.Second})
		}
		if w.run(time.Second); n.Degree() != maxLinks || n.stats.Discards[stats.TableFull] != 10 {
			t.Errorf("%s: %d neighbours, and discards %v", name, n.Degree(), n.stats.Discards)
		}
	}
}

func TestStrangersAreBoundedAndAllThatIsSilentIsForgotten(t *testing.T) {
	w := newNetwork(t, New, 1, 1)
	w.run(time.Second)
	n := w.nodes[0]
	l := n.Layer.(*reliable)
	n.puppet(9).greet(wire.Beacon{Interval: time.Second})
	for i := range routing.ID(2 * maxStrangers) {
		n.puppet(10+i).say(true, nil)
	}
	if l.strangers.Len() != maxStrangers || n.Degree() != 1 {
		t.Errorf("%d strangers and %d neighbours", l.strangers.Len(), n.Degree())
	}
	w.run(time.Minute)
	if left := l.strangers.Len() + len(l.links) + len(l.all) + len(l.neighbours); left > 0 {
		t.Errorf("%d entries are left", left)
	}
}

func TestUnfinishedItemsAreBoundedAndCounted(t *testing.T) {
	for _, total := range []int{2, wire.MaxItem} {
		w := newNetwork(t, New, 1, 1)
		w.run(time.Second)
		n := w.nodes[0]
		l, p := n.Layer.(*reliable), n.puppet(9)
		p.greet(wire.Beacon{Interval: time.Second})
		for number := range uint32(2 * maxPartials) {
			p.say(true, wire.Piece{IsData: true, Number: number, Total: total, Bytes: []byte{1}}.Append(nil))
		}
		if l.partial.Len() > maxPartials || l.partial.Len()*total > maxPartialBytes {
			t.Errorf("%d items of %d bytes are held", l.partial.Len(), total)
		}
		w.run(partialLife + time.Second)
		if l.partialBytes != 0 || n.stats.Drops[stats.Incomplete] != 2*maxPartials {
			t.Errorf("%d bytes are held, and the drops are %v", l.partialBytes, n.stats.Drops)
		}
	}
}

func TestBadFramesAreCounted(t *testing.T) {
	for name, c := range map[string]struct {
		network uint32
		items   []byte
		want    stats.Reason
	}{
		"another network":       {1, nil, stats.OtherNetwork},
		"an item past the end":  {0, []byte{byte(wire.ItemControl), 9}, stats.Malformed},
		"an empty datagram":     {0, []byte{byte(wire.ItemDatagram), 0}, stats.Malformed},
		"an item of the future": {0, []byte{200, 0}, stats.Unknown},
	} {
		w := newNetwork(t, New, 1, 1)
		w.run(time.Second)
		n := w.nodes[0]
		p := n.puppet(9)
		p.greet(wire.Beacon{Interval: time.Second})
		p.Network = c.network
		if p.say(false, c.items); len(n.stats.Discards) != 1 || n.stats.Discards[c.want] != 1 {
			t.Errorf("%s: the discards are %v", name, n.stats.Discards)
		}
	}
}

// FuzzReceive has a confirmed neighbour say anything, while datagrams are sent to it. Each
// item goes in a frame of its own, and its size sets the time until the next.
func FuzzReceive(f *testing.F) {
	us, long := wire.Station{ID: 1}, math.MaxUint32*ms
	d := wire.Datagram{Datagram: routing.Datagram{Source: 9, Destination: 1}}
	beacon := wire.Beacon{Interval: long, Measures: true, Broadcasts: 1 << 15, Reports: wire.Reports{}.Append(1, 0)}
	beacon.Telemetry = transport.Telemetry{HasPosition: true, HasVelocity: true}
	f.Add(beacon.Append((&wire.Beacon{}).Append(nil)))
	f.Add(d.Append(wire.Sequence{Number: 1 << 48, Open: 63, Urgency: wire.Unresolved, Age: long}.Append(nil), long))
	f.Add(wire.Ack{For: us, Highest: 9, Missing: 5, Attempt: 1, Delay: long, Hold: long, Senders: 1<<16 - 1}.Append(nil))
	f.Add(wire.Ack{For: us, Attempt: 2, Count: 200, Backlog: true, Pauses: [wire.MaxPauses]wire.Pause{{Destination: far, For: long}}}.Append(nil))
	f.Add(wire.Piece{Total: 2, Bytes: []byte{byte(wire.ItemDataPiece), 0}}.Append(wire.AppendLost(nil, us)))
	f.Fuzz(func(t *testing.T, items []byte) {
		// The epoch is zero, so that an acknowledgement is easily for this boot.
		w := newNetwork(t, func(c Config) Layer { c.Epoch = 0; return New(c) }, 1, 1)
		w.run(100 * ms)
		n := w.nodes[0]
		p := n.puppet(9)
		p.greet(wire.Beacon{Interval: time.Second, Measures: true})
		for step := 0; step < 50 && len(items) > 0; step++ {
			n.send(9, n.datagram(100<<(step%6)))
			w.run(ms << (len(items) % 9))
			kind, _, rest, _ := wire.NextItem(items)
			p.say(kind == wire.ItemBeacon, items[:len(items)-len(rest)])
			items = rest
			if nb, up := n.Neighbour(9); up && !(nb.Price >= 1 && nb.Price < 1e9 && nb.Quality >= 0 && nb.Quality <= 1) {
				t.Fatalf("the neighbour is %+v", nb)
			}
		}
		if w.run(2 * time.Minute); n.Degree() > 0 || n.pool.Queued() > 0 {
			t.Fatalf("silence leaves %d neighbours and %d packets", n.Degree(), n.pool.Queued())
		}
	})
}
