package mixed

import (
	"bytes"
	"crypto/sha256"
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/manet/manet"
	"github.com/manet/manet/examples/interop/fleet"
	"github.com/manet/manet/examples/interop/mixed/remote"
)

var kinds = []remote.Kind{remote.Unicast, remote.Confirmed, remote.Anycast, remote.Broadcast}

// delivery names a datagram at one of the nodes that should get it.
type delivery struct {
	label string
	at    manet.ID
}

// exchange has each end send the other a datagram of every kind and size. Each is
// sent once, and must arrive once and unaltered: a broadcast at every other node,
// and the rest at the far end alone, over at least so many hops.
func (f *flight) exchange(when string, hops int, sizes ...int) {
	f.t.Helper()
	start, due := time.Now(), map[delivery]manet.Message{}
	var sending sync.WaitGroup
	defer sending.Wait()
	for from, to := range map[manet.ID]manet.ID{west: east, east: west} {
		for _, kind := range kinds {
			for _, size := range sizes {
				label := fmt.Sprintf("%s of %d bytes from node %d %s", kind, size, from, when)
				d := remote.Datagram{Kind: kind, To: to, Payload: payload(label, size), Patience: patience}
				for id := range f.hosts {
					switch {
					case kind == remote.Broadcast && id != from:
						due[delivery{label, id}] = manet.Message{From: from, Payload: d.Payload, Hops: 1, Broadcast: true}
					case id == to:
						due[delivery{label, id}] = manet.Message{From: from, Payload: d.Payload, Hops: hops}
					}
				}
				sending.Go(func() {
					if _, err := fleet.Call[bool](f.hosts[from], "Node.Send", d); err != nil {
						f.t.Errorf("%s: %v", label, err)
					}
				})
			}
		}
	}
	if !eventually(func() bool { f.collect(due); return len(due) == 0 }) {
		var missing []string
		for d := range due {
			missing = append(missing, fmt.Sprintf("%s, at node %d", d.label, d.at))
		}
		slices.Sort(missing)
		f.t.Fatalf("still missing after %v:\n%s", patience, strings.Join(missing, "\n"))
	}
	f.t.Logf("%s: all arrived in %v", when, time.Since(start).Round(time.Millisecond))
}

// collect reads every node's messages, and strikes them from those that are due.
func (f *flight) collect(due map[delivery]manet.Message) {
	f.t.Helper()
	for id, host := range f.hosts {
		messages, err := fleet.Call[[]manet.Message](host, "Node.Receive", true)
		check(f.t, err)
		for _, got := range messages {
			d := delivery{labelOf(got.Payload), id}
			want, ok := due[d]
			delete(due, d)
			switch {
			case !ok:
				f.t.Errorf("node %d got %.80q again, or was not meant to", id, d.label)
			case !bytes.Equal(got.Payload, want.Payload):
				f.t.Errorf("%s reached node %d altered, with %d bytes", d.label, id, len(got.Payload))
			case got.From != want.From || got.Broadcast != want.Broadcast || got.Hops < want.Hops:
				f.t.Errorf("%s reached node %d with From %d, Broadcast %t and Hops %d", d.label, id, got.From, got.Broadcast, got.Hops)
			}
		}
	}
}

// payload is a line that holds label, and then noise, so that a misplaced
// fragment shows.
func payload(label string, size int) []byte {
	p := make([]byte, size)
	_, _ = rand.NewChaCha8(sha256.Sum256([]byte(label))).Read(p) // it never fails
	copy(p, label+"\n")
	return p
}

func labelOf(payload []byte) string {
	label, _, _ := bytes.Cut(payload, []byte("\n"))
	return string(label)
}
