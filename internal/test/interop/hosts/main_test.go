// Package hosts tests nodes as real processes on real network stacks, and
// against quic-go and a pseudo-terminal. Most of its tests need root.
package hosts

import (
	"errors"
	"flag"
	"net/rpc"
	"os"
	"slices"
	"testing"
	"time"

	"github.com/manet/manet"
	"github.com/manet/manet/examples/interop/fleet"
	"github.com/manet/manet/examples/interop/netns"
	"github.com/manet/manet/internal/stacks"
)

// patience bounds each wait. It is far beyond what any base needs, so that a
// loaded machine fails nothing.
const patience = time.Minute

func TestMain(m *testing.M) {
	fleet.Serve(func(s *rpc.Server, node *manet.Node) error {
		return errors.Join(registerTransfer(s, node), registerLoad(s, node))
	})
	// The tests mostly wait, so many can share a core. The command line wins.
	if err := flag.Set("test.parallel", "24"); err != nil {
		panic(err)
	}
	os.Exit(m.Run())
}

// onEveryBase runs test in parallel on the default stack and on each base.
func onEveryBase(t *testing.T, test func(*testing.T, fleet.Spec)) {
	t.Parallel()
	for _, stack := range append(stacks.Bases(), stacks.Default) {
		t.Run(stack, func(t *testing.T) {
			t.Parallel()
			test(t, fleet.Spec{Stack: stack})
		})
	}
}

// onEveryBaseAndIPv6 adds the default stack over IPv6.
func onEveryBaseAndIPv6(t *testing.T, test func(*testing.T, fleet.Spec)) {
	onEveryBase(t, test)
	t.Run("IPv6", func(t *testing.T) {
		t.Parallel()
		test(t, fleet.Spec{IPv6: true})
	})
}

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func launch(t *testing.T, radio *netns.Radio, host int, spec fleet.Spec) *fleet.Host {
	t.Helper()
	h, err := fleet.Launch(radio, host, spec)
	check(t, err)
	t.Cleanup(func() {
		s, err := h.State()
		if err != nil || s.Damaged != 0 {
			t.Errorf("host %d had %d damaged datagrams; error: %v", host, s.Damaged, err)
		}
		if t.Failed() {
			t.Logf("host %d: neighbours %v, %+v", host, s.Neighbours, s.Stats)
		}
		if err := h.Stop(); err != nil {
			t.Errorf("host %d did not stop cleanly: %v", host, err)
		}
	})
	return h
}

// launchAll starts a node on each of the first count hosts.
func launchAll(t *testing.T, radio *netns.Radio, count int, spec fleet.Spec) map[int]*fleet.Host {
	t.Helper()
	hosts := map[int]*fleet.Host{}
	for host := 1; host <= count; host++ {
		hosts[host] = launch(t, radio, host, spec)
	}
	return hosts
}

// reach demands an exchange over the given number of hops each way.
func reach(t *testing.T, from *fleet.Host, to manet.ID, hops int, when string) {
	t.Helper()
	start := time.Now()
	a, err := from.Reach(to, patience)
	if err != nil {
		t.Fatalf("%s: %v", when, err)
	}
	if a.RequestHops != hops || a.Hops != hops {
		t.Errorf("%s: %d hops out and %d back, want %d", when, a.RequestHops, a.Hops, hops)
	}
	t.Logf("%s: answered in %v", when, a.At.Sub(start).Round(time.Millisecond))
}

func eventually(t *testing.T, what string, holds func() bool) {
	t.Helper()
	for end := time.Now().Add(patience); !holds(); time.Sleep(100 * time.Millisecond) {
		if time.Now().After(end) {
			t.Fatalf("waited %v for %s", patience, what)
		}
	}
}

func stateOf(t *testing.T, h *fleet.Host) fleet.State {
	t.Helper()
	s, err := h.State()
	check(t, err)
	return s
}

// awaitLoss sends traffic through a neighbour until from gives it up.
func awaitLoss(t *testing.T, from *fleet.Host, neighbour, beyond manet.ID) {
	t.Helper()
	check(t, from.StartFlow(beyond, patience))
	eventually(t, "the neighbour to be given up", func() bool {
		return !slices.Contains(stateOf(t, from).Neighbours, neighbour)
	})
	_, err := from.StopFlow()
	check(t, err)
}
