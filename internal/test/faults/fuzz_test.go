package faults

import (
	"fmt"
	"testing"
	"time"

	"github.com/manet/manet"
	"github.com/manet/manet/internal/node/wire"
	"github.com/manet/manet/internal/stacks"
	"github.com/manet/manet/routing"
	"github.com/manet/manet/transport"
	"github.com/manet/manet/transport/mesh"
)

// accomplice writes frames by hand to node 1 of an open network, and can pass
// its handshake in any sender's name.
type accomplice struct {
	*world
	node    *member
	last    wire.Header // of the node's latest frame
	counter uint64
	frame   [1]transport.Frame
}

func newAccomplice(t testing.TB, base routing.Protocol, strategies []routing.Strategy) *accomplice {
	a := &accomplice{}
	a.world = newWorld(t, base, 0, mesh.Config{Trace: func(r mesh.Record) {
		if r.Kind == mesh.Sent && r.From == 1 {
			a.last, _, _ = wire.ParseHeader(r.Data)
		}
	}})
	a.node = a.start(1, func(c *manet.Config) { c.Keys, c.Strategies = nil, strategies })
	a.Run(20 * time.Millisecond)
	return a
}

func (a *accomplice) echo(b []byte) []byte {
	return wire.Echo{Of: a.last.From, Epoch: uint32(a.last.Epoch), Counter: uint32(a.last.Counter)}.Append(b)
}

func (a *accomplice) inject(sender id, unicast bool, items []byte) {
	a.counter++
	h := wire.Header{Network: a.last.Network, From: wire.Station{ID: sender}, Epoch: 7, Counter: a.counter}
	if unicast {
		h.To = a.last.From
	}
	f := &a.frame[0]
	f.Peer.Station, f.Data = uint64(sender), append(h.Append(f.Data[:0]), items...)
	a.node.tap.receiver.Receive(a.frame[:])
}

func fullStack(t testing.TB, base uint8) stacks.Stack {
	name := stacks.Bases()[int(base)%len(stacks.Bases())]
	for _, s := range stacks.Strategies() {
		name += "+" + s
	}
	stack, err := stacks.Parse(name)
	if err != nil {
		t.Fatal(err)
	}
	return stack
}

// conversation returns the frames that node 1 hears while a small fleet meets,
// talks and has links cut.
func conversation(t testing.TB, stack stacks.Stack, keys [][]byte) []transport.Frame {
	w := newWorld(t, stack.Routing, 0, mesh.Config{})
	for station := id(1); station <= 5; station++ {
		w.start(station, func(c *manet.Config) { c.Keys, c.Strategies = keys, stack.Strategies })
	}
	w.nodes[1].tap.recording = true
	w.line(2, 1, 3, 4, 5, 1)
	for _, err := range []error{
		w.nodes[2].SetTelemetry(manet.Telemetry{Position: manet.Vector{X: -1, Y: 2, Z: 3.5}, HasPosition: true, Range: 250}),
		w.nodes[4].Offer("s"), w.nodes[2].Anycast("s", make([]byte, 1500)), w.nodes[2].Broadcast([]byte("to all")),
		w.nodes[2].Send(1, []byte("to one"), manet.WithPriority(manet.PriorityCommand)),
	} {
		if err != nil {
			t.Fatal(err)
		}
	}
	for i := range 60 {
		if w.send(2, 4); i == 30 {
			w.Cut(3, 4)
		} else if i == 45 {
			w.Cut(5, 4)
		}
		w.Run(100 * time.Millisecond)
	}
	return w.nodes[1].tap.heard
}

// shapes remembers the sorts of item that it has been shown.
type shapes map[string]bool

// news returns those of items that are of a new sort.
func (seen shapes) news(items []byte) (list [][]byte) {
	for len(items) > 0 {
		kind, body, rest, _ := wire.NextItem(items)
		shape := fmt.Sprint(kind)
		var d wire.Datagram
		if kind == wire.ItemControl || kind == wire.ItemControlCopy {
			shape += string(body[:3])
		} else if _, ok := d.Parse(kind, body); ok && (kind == wire.ItemRouted || kind == wire.ItemDatagram) {
			shape += fmt.Sprint(d.FromPort, d.ToPort, d.Destination, len(d.Path) > 0)
		} else if kind == wire.ItemBeacon {
			shape += string(body[:1])
		}
		if !seen[shape] {
			seen[shape], list = true, append(list, items[:len(items)-len(rest)])
		}
		items = rest
	}
	return list
}

// FuzzNode gives a node that runs every strategy two frames from confirmed
// neighbours. It must not panic or hang, and must still serve an honest node.
func FuzzNode(f *testing.F) {
	for base := range uint8(len(stacks.Bases())) {
		var list [][]byte
		seen := shapes{}
		for _, frame := range conversation(f, fullStack(f, base), nil) {
			_, size, _ := wire.ParseHeader(frame.Data)
			list = append(list, seen.news(frame.Data[size:])...)
		}
		for i, items := range list {
			f.Add(base, uint8(i), items, list[(i+1)%len(list)])
		}
	}
	f.Fuzz(func(t *testing.T, base, flags uint8, first, second []byte) {
		stack := fullStack(t, base)
		a := newAccomplice(t, stack.Routing, stack.Strategies)
		for _, sender := range []id{2, 3, 5} {
			a.inject(sender, true, a.echo(nil))
		}
		a.send(1, 4)
		a.inject(2+id(flags&1), flags&2 != 0, first)
		a.Run(time.Duration(flags>>4) * 10 * time.Millisecond)
		a.inject(2+id(flags>>2&1), flags&8 != 0, second)
		a.node.tap.receiver.Receive([]transport.Frame{{Peer: transport.Addr{Station: 2}, Data: second}})
		a.Run(time.Second)

		const honest = 0x5eed1e55
		other := a.start(honest, func(c *manet.Config) { c.Keys, c.Strategies = nil, stack.Strategies })
		a.Link(1, honest)
		a.send(honest, 1)
		before := a.node.Stats().Delivered
		for range 40 {
			if a.Run(250 * time.Millisecond); a.node.Stats().Delivered > before {
				a.node.Routes()
				return
			}
		}
		t.Fatalf("the node no longer receives: %+v", other.Stats())
	})
}
