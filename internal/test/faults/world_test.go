package faults

import (
	"bytes"
	"context"
	"encoding/binary"
	"slices"
	"testing"
	"time"

	"github.com/manet/manet"
	"github.com/manet/manet/internal/node/simhook"
	"github.com/manet/manet/internal/stacks"
	"github.com/manet/manet/routing"
	"github.com/manet/manet/transport"
	"github.com/manet/manet/transport/mesh"
)

type id = manet.ID

func key(b byte) []byte { return bytes.Repeat([]byte{b}, 32) }

func onEveryBase(t *testing.T, test func(t *testing.T, base routing.Protocol)) {
	for _, name := range stacks.Bases() {
		stack, err := stacks.Parse(name)
		if err != nil {
			t.Fatal(err)
		}
		t.Run(name, func(t *testing.T) { test(t, stack.Routing) })
	}
}

// world is keyed nodes on a mesh, with a tap on each that records its frames and
// lets a test put in others.
type world struct {
	*mesh.Mesh
	t     testing.TB
	base  routing.Protocol
	nodes map[id]*member // by station

	sent     uint32
	arrivals map[uint32]int
	carried  map[[2]id]int // datagrams queued for each link
}

type member struct {
	*manet.Node
	tap *tap
}

type tap struct {
	transport.Transport
	receiver  transport.Receiver
	recording bool
	heard     []transport.Frame
}

func (p *tap) Start(r transport.Receiver) error {
	p.receiver = r
	return p.Transport.Start(p)
}

func (p *tap) Failed(f transport.Frame) { p.receiver.Failed(f) }

func (p *tap) Receive(frames []transport.Frame) {
	for _, f := range frames {
		if p.recording {
			p.heard = append(p.heard, transport.Frame{Peer: f.Peer, Data: bytes.Clone(f.Data)})
		}
	}
	p.receiver.Receive(frames)
}

func newWorld(t testing.TB, base routing.Protocol, n id, c mesh.Config) *world {
	c.Seed++
	w := &world{Mesh: mesh.New(c), t: t, base: base, nodes: map[id]*member{}, arrivals: map[uint32]int{}, carried: map[[2]id]int{}}
	for station := range n {
		w.start(station + 1)
	}
	return w
}

// start boots a node on a station, in place of any that is there.
func (w *world) start(station id, edits ...func(*manet.Config)) *member {
	w.t.Helper()
	p := &tap{Transport: w.Attach(station)}
	probe := &simhook.Hooks{Transport: p, Trace: func(s simhook.Step) {
		if s.Kind == simhook.Forwarded {
			w.carried[[2]id{s.Datagram.Here, s.Next}]++
		}
	}}
	cfg := manet.Config{ID: station, Transports: []transport.Transport{probe}, Keys: [][]byte{key(1)}, Routing: w.base}
	for _, edit := range edits {
		edit(&cfg)
	}
	node, err := manet.New(cfg)
	if err != nil {
		w.t.Fatal(err)
	}
	w.nodes[station] = &member{node, p}
	return w.nodes[station]
}

func (w *world) line(stations ...id) {
	for i := 1; i < len(stations); i++ {
		w.Link(stations[i-1], stations[i])
	}
}

func (w *world) setLink(from, to id, l mesh.Link) {
	w.t.Helper()
	if err := w.SetLink(from, to, l); err != nil {
		w.t.Fatal(err)
	}
}

// numbered returns a payload of the given size that starts with the next number.
func (w *world) numbered(size int) []byte {
	w.sent++
	payload := make([]byte, max(size, 4))
	binary.BigEndian.PutUint32(payload, w.sent)
	return payload
}

// offer sends a numbered datagram.
func (w *world) offer(from, to id, size int, opts ...manet.Option) (uint32, error) {
	err := w.nodes[from].Send(to, w.numbered(size), opts...)
	return w.sent, err
}

func (w *world) broadcast(from id, size int, opts ...manet.Option) uint32 {
	w.t.Helper()
	if err := w.nodes[from].Broadcast(w.numbered(size), opts...); err != nil {
		w.t.Fatal(err)
	}
	return w.sent
}

func (w *world) send(from, to id, opts ...manet.Option) uint32 {
	w.t.Helper()
	n, err := w.offer(from, to, 64, opts...)
	if err != nil {
		w.t.Fatal(err)
	}
	return n
}

var ended = func() context.Context {
	ctx, cancel := context.WithCancel(context.Background())
	cancel()
	return ctx
}()

// run passes time, and fails if any datagram arrives a second time.
func (w *world) run(d time.Duration) {
	w.t.Helper()
	w.Run(d)
	for _, node := range w.nodes {
		for m, err := node.Receive(ended); err == nil; m, err = node.Receive(ended) {
			n := binary.BigEndian.Uint32(m.Payload)
			if w.arrivals[n]++; w.arrivals[n] > 1 {
				w.t.Fatalf("at %v datagram %d arrived twice", w.Now(), n)
			}
		}
	}
}

// stream sends ten datagrams a second for d.
func (w *world) stream(from, to id, d time.Duration) (numbers []uint32) {
	w.t.Helper()
	for range d / (100 * time.Millisecond) {
		numbers = append(numbers, w.send(from, to))
		w.run(100 * time.Millisecond)
	}
	return numbers
}

func (w *world) missing(numbers []uint32) []uint32 {
	return slices.DeleteFunc(slices.Clone(numbers), func(n uint32) bool { return w.arrivals[n] > 0 })
}

func (w *world) expect(within time.Duration, numbers ...uint32) {
	w.t.Helper()
	for end := w.Now() + within; len(w.missing(numbers)) > 0; w.run(100 * time.Millisecond) {
		if w.Now() >= end {
			w.t.Fatalf("at %v, %d of %d datagrams have not arrived: %v", w.Now(), len(w.missing(numbers)), len(numbers), w.missing(numbers))
		}
	}
}

func (w *world) controlFrames() (n uint64) {
	for _, node := range w.nodes {
		n += node.Stats().ControlFramesSent
	}
	return n
}

func neighbours(n *manet.Node) (ids []id) {
	for _, neighbour := range n.Neighbours() {
		ids = append(ids, neighbour.ID)
	}
	return ids
}

// events empties a node's stream, and returns those of one kind.
func events(n *manet.Node, kind manet.EventKind) (found []manet.Event) {
	for len(n.Events()) > 0 {
		if e := <-n.Events(); e.Kind == kind {
			found = append(found, e)
		}
	}
	return found
}
