// Package mixed flies nodes built from the release together with nodes built
// from the working tree, as real processes on real network stacks. It needs
// root, and the release's commit in the git history.
package mixed

import (
	"flag"
	"maps"
	"os"
	"slices"
	"testing"
	"time"

	"github.com/manet/manet"
	"github.com/manet/manet/examples/interop/mixed/remote"
	"github.com/manet/manet/examples/interop/netns"
)

// patience bounds each wait. It outlasts a datagram, which has 30 s to arrive.
const patience = 45 * time.Second

// The hosts, whose numbers are also their nodes' IDs:
//
//	west ------- relay ---x--- east
//	  |                         |
//	detourWest - - - - - - detourEast
//
// The detour is longer, and opens just before the cut at x, so that the cut strikes
// the path in use. East finds the break itself, and west has to learn of it.
const (
	west manet.ID = iota + 1
	relay
	detourWest
	detourEast
	east
)

// The lengths of the two paths from end to end.
const shortHops, detourHops = 2, 3

// The sizes of datagrams, in bytes.
const small, large = 100, 64 << 10

// mix gives the version of each host.
type mix map[manet.ID]version

var mixes = map[string]mix{
	"released ends":   {west: released, relay: current, detourWest: current, detourEast: current, east: released},
	"released relays": {west: current, relay: released, detourWest: released, detourEast: released, east: current},
	// What current neighbours agree between themselves must not reach the far end.
	"one end of each": {west: current, relay: current, detourWest: current, detourEast: released, east: released},
}

func TestMain(m *testing.M) {
	// The fleets mostly wait, so several can share a core. The command line wins.
	if err := flag.Set("test.parallel", "6"); err != nil {
		panic(err)
	}
	os.Exit(m.Run())
}

func TestReleasedAndCurrentNodesFlyTogether(t *testing.T) {
	netns.Require(t, netns.Check("git", "go", "tar"))
	programs := buildNodes(t)
	for _, base := range slices.Sorted(maps.Keys(remote.Bases())) {
		for _, name := range slices.Sorted(maps.Keys(mixes)) {
			t.Run(base+"/"+name, func(t *testing.T) {
				t.Parallel()
				fly(launch(t, base, mixes[name], programs))
			})
		}
	}
}

func fly(f *flight) {
	f.link(west, relay)
	f.link(relay, east)
	f.link(west, detourWest)
	f.link(detourEast, east)
	f.exchange("at the start", shortHops, small, large)

	f.link(detourWest, detourEast)
	// A base that finds routes on demand may have let them lapse by now.
	f.exchange("just before the cut", shortHops, small)
	f.cut(relay, east)
	f.exchange("into the cut", detourHops, small, large)
	f.exchange("after the cut", detourHops, small, large)
}

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}
