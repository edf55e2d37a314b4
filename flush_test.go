package manet_test

import (
	"errors"
	"testing"
	"time"

	"github.com/manet/manet"
	"github.com/manet/manet/transport/mesh"
)

var errFlushWaits = errors.New("the flush has not returned")

// startFlush calls Flush in a task, and returns where its result will be.
func startFlush(t *testing.T, m *mesh.Mesh, node *manet.Node) *error {
	err := errFlushWaits
	m.Go(func() { err = node.Flush(t.Context()) })
	m.Run(0)
	return &err
}

func TestFlushWaitsForWhatReplacesADatagram(t *testing.T) {
	latest := manet.WithLatest(1)
	for name, send := range map[string]func(*manet.Node, []byte) error{
		"unicast":   func(n *manet.Node, p []byte) error { return n.Send(2, p, latest) },
		"ordered":   func(n *manet.Node, p []byte) error { return n.Send(2, p, latest, manet.WithOrder()) },
		"anycast":   func(n *manet.Node, p []byte) error { return n.Anycast("ground", p, latest) },
		"broadcast": func(n *manet.Node, p []byte) error { return n.Broadcast(p, latest) },
	} {
		t.Run(name, func(t *testing.T) {
			m := mesh.New(mesh.Config{Seed: 1})
			nodes := fleet(t, m.Attach, 2, manet.Config{})
			must(t, nodes[2].Offer("ground"))
			must(t, send(nodes[1], []byte("old")))
			err := startFlush(t, m, nodes[1])
			must(t, send(nodes[1], []byte("new")))
			if m.Run(time.Second); !errors.Is(*err, errFlushWaits) {
				t.Fatalf("with no neighbour it returned %v", *err)
			}
			m.Link(1, 2)
			m.Run(10 * time.Second)
			must(t, *err)
			expectPayloads(t, nodes[2], "new")
		})
	}
}

func TestFlushWaitsForWhatReplacesADatagramOnALink(t *testing.T) {
	for _, order := range []manet.Option{{}, manet.WithOrder()} {
		m, nodes := line(t, 2, nil)
		m.Run(5 * time.Second)
		must(t, nodes[1].Send(2, nil))
		m.Run(time.Second)
		m.Cut(1, 2)
		must(t, nodes[1].Send(2, []byte("old"), manet.WithLatest(1), order))
		err := startFlush(t, m, nodes[1])
		for range 100 {
			must(t, nodes[1].Send(2, []byte("new"), manet.WithLatest(1), order))
			m.Run(100 * time.Millisecond)
		}
		if !errors.Is(*err, errFlushWaits) {
			t.Fatalf("on a cut link it returned %v", *err)
		}
		m.Link(1, 2)
		m.Run(10 * time.Second)
		must(t, *err)
	}
}

func TestFlushFailsIfANeighbourCannotBeAskedAboutABroadcast(t *testing.T) {
	for name, leave := range map[string]func(*mesh.Mesh, *manet.Node){
		"cut":    func(m *mesh.Mesh, _ *manet.Node) { m.Cut(1, 2) },
		"closed": func(_ *mesh.Mesh, n *manet.Node) { must(t, n.Close()) },
	} {
		m, nodes := line(t, 2, nil)
		m.Run(5 * time.Second)
		leave(m, nodes[2])
		must(t, nodes[1].Broadcast(nil))
		m.Run(100 * time.Millisecond)
		err := startFlush(t, m, nodes[1])
		if m.Run(time.Minute); !errors.Is(*err, manet.ErrNoAnswer) {
			t.Errorf("%s: got %v", name, *err)
		}
	}
}

func TestFlushFailsIfAReceiptIsDropped(t *testing.T) {
	m, nodes := line(t, 2, nil)
	m.Run(5 * time.Second)
	must(t, m.SetLink(2, 1, mesh.Link{UnicastLoss: 1, BroadcastLoss: 1}))
	m.Go(func() { _ = nodes[1].SendConfirmed(t.Context(), 2, []byte("land")) })
	m.Run(100 * time.Millisecond)
	expectPayloads(t, nodes[2], "land")
	err := startFlush(t, m, nodes[2])
	if m.Run(time.Minute); !errors.Is(*err, manet.ErrNoAnswer) {
		t.Errorf("got %v", *err)
	}
	must(t, nodes[1].Close())
	m.Run(0)
}

// The neighbour's request for a broadcast may be lost, and come well after its
// acknowledgement of the question.
func TestFlushedBroadcastCrossesALossyLink(t *testing.T) {
	flushed := 0
	for seed := range uint64(300) {
		m := mesh.New(mesh.Config{Seed: seed})
		setLink(t, m, 1, 2, mesh.Link{Delay: 50 * time.Millisecond, UnicastLoss: 0.3, BroadcastLoss: 0.3})
		nodes := fleet(t, m.Attach, 2, manet.Config{})
		m.Run(10 * time.Second)
		must(t, nodes[1].Broadcast([]byte("x")))
		err := errFlushWaits
		m.Go(func() { err = errors.Join(nodes[1].Flush(t.Context()), nodes[1].Close()) })
		if m.Run(10 * time.Second); err != nil {
			continue
		}
		if flushed++; len(drain(nodes[2])) != 1 {
			t.Errorf("seed %d: Flush returned nil, and the broadcast never arrived", seed)
		}
	}
	if flushed < 290 {
		t.Errorf("Flush returned nil %d times of 300", flushed)
	}
}
