package mixed

import (
	"fmt"
	"os"
	"slices"
	"testing"
	"time"

	"github.com/manet/manet"
	"github.com/manet/manet/examples/interop/fleet"
	"github.com/manet/manet/examples/interop/netns"
)

// flight is one mixed fleet on a radio of its own. Its methods fail the test.
type flight struct {
	t     *testing.T
	radio *netns.Radio
	hosts map[manet.ID]*fleet.Host
}

// launch starts a node on each host. None hears another yet.
func launch(t *testing.T, base string, versions mix, programs map[version]string) *flight {
	t.Helper()
	f := &flight{t: t, radio: netns.ForTest(t, len(versions)), hosts: map[manet.ID]*fleet.Host{}}
	for id := west; id <= east; id++ {
		host, err := fleet.Start(f.radio.Command(int(id), programs[versions[id]],
			"-id", fmt.Sprint(uint32(id)), "-base", base, "-interface", netns.Interface))
		check(t, err)
		f.hosts[id] = host
		// A node that hangs would otherwise hold its caller for ever.
		hung := time.AfterFunc(5*patience, func() { _ = host.Signal(os.Kill) })
		t.Cleanup(func() {
			defer hung.Stop()
			if t.Failed() {
				text, _ := fleet.Call[string](host, "Node.Describe", true) // Stop reports a dead node
				t.Logf("node %d, %s: %s", id, versions[id], text)
			}
			if err := host.Stop(); err != nil {
				t.Errorf("node %d, %s, did not stop cleanly: %v", id, versions[id], err)
			}
		})
	}
	return f
}

// link lets two hosts hear each other, and waits until their nodes are neighbours.
func (f *flight) link(a, b manet.ID) {
	f.t.Helper()
	check(f.t, f.radio.Link(int(a), int(b)))
	if !eventually(func() bool { return f.hasNeighbour(a, b) && f.hasNeighbour(b, a) }) {
		f.t.Fatalf("nodes %d and %d were not neighbours after %v", a, b, patience)
	}
}

// cut ends a link, and tells neither node.
func (f *flight) cut(a, b manet.ID) {
	f.t.Helper()
	check(f.t, f.radio.Cut(int(a), int(b)))
}

func (f *flight) hasNeighbour(node, neighbour manet.ID) bool {
	f.t.Helper()
	ids, err := fleet.Call[[]manet.ID](f.hosts[node], "Node.Neighbours", true)
	check(f.t, err)
	return slices.Contains(ids, neighbour)
}

// eventually reports whether a condition came to hold within patience.
func eventually(holds func() bool) bool {
	for end := time.Now().Add(patience); !holds(); time.Sleep(100 * time.Millisecond) {
		if time.Now().After(end) {
			return false
		}
	}
	return true
}
