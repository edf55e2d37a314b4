package mesh_test

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"testing"
	"time"

	"github.com/manet/manet"
	"github.com/manet/manet/transport"
	"github.com/manet/manet/transport/mesh"
)

func startNodes(t *testing.T, m *mesh.Mesh, n manet.ID) (nodes []*manet.Node) {
	for id := range n {
		node, err := manet.New(manet.Config{ID: id + 1, Transports: []transport.Transport{m.Attach(id + 1)}})
		if err != nil {
			t.Fatal(err)
		}
		nodes = append(nodes, node)
	}
	return nodes
}

func TestTasksThatBlockGiveOneRunForOneSeed(t *testing.T) {
	run := func() (log []string) {
		m := mesh.New(mesh.Config{Seed: 4})
		lossy := mesh.Link{Jitter: 20 * time.Millisecond, UnicastLoss: 0.3}
		if err := errors.Join(m.SetLink(1, 2, lossy), m.SetLink(2, 1, lossy)); err != nil {
			t.Fatal(err)
		}
		for i, node := range startNodes(t, m, 2) {
			m.Go(func() {
				for range 5 {
					err := node.SendConfirmed(t.Context(), manet.ID(2-i), nil)
					_, err2 := node.Receive(t.Context())
					log = append(log, fmt.Sprint(node.ID(), m.Now(), err, err2))
				}
			})
		}
		m.Run(time.Minute)
		return log
	}
	first := run()
	for range 20 {
		if again := run(); len(first) != 10 || !slices.Equal(again, first) {
			t.Fatalf("one run gave %q, and another %q", first, again)
		}
	}
}

func TestRunInATaskSleeps(t *testing.T) {
	m := mesh.New(mesh.Config{})
	var woke []time.Duration
	for _, d := range []time.Duration{3, 1, 20} {
		m.Go(func() {
			m.Run(d)
			woke = append(woke, m.Now())
		})
	}
	if m.Run(10); !slices.Equal(woke, []time.Duration{1, 3}) || m.Now() != 10 {
		t.Errorf("at %v tasks have woken at %v", m.Now(), woke)
	}
	if m.Run(10); len(woke) != 3 {
		t.Error("the last task did not go on in the next Run")
	}
}

func TestGoroutineOfATaskIsNoTask(t *testing.T) {
	m := mesh.New(mesh.Config{})
	node, got := startNodes(t, m, 1)[0], make(chan error)
	ctx, cancel := context.WithTimeout(t.Context(), 10*time.Millisecond)
	defer cancel()
	var err error
	m.Go(func() {
		go func() {
			_, err := node.Receive(ctx)
			got <- err
		}()
		err = <-got
	})
	if m.Run(0); !errors.Is(err, context.DeadlineExceeded) {
		t.Errorf("got %v", err)
	}
}

func TestPanicOfATaskReachesRun(t *testing.T) {
	m := mesh.New(mesh.Config{})
	m.Go(func() { panic("in a task") })
	defer func() {
		if got := recover(); got != "in a task" {
			t.Errorf("recovered %v", got)
		}
	}()
	m.Run(0)
}

func TestTimeoutIsInVirtualTime(t *testing.T) {
	m := mesh.New(mesh.Config{})
	ctx, cancel := m.WithTimeout(t.Context(), time.Hour)
	defer cancel()
	early, cancelEarly := m.WithTimeout(t.Context(), time.Hour)
	cancelEarly()
	if m.Run(time.Hour - 1); ctx.Err() != nil {
		t.Errorf("too soon: %v", ctx.Err())
	}
	if m.Run(1); !errors.Is(ctx.Err(), context.DeadlineExceeded) || !errors.Is(early.Err(), context.Canceled) {
		t.Errorf("got %v, and %v from the one that was cancelled", ctx.Err(), early.Err())
	}
}
