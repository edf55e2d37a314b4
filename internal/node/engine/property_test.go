package engine_test

import (
	"slices"
	"strconv"
	"testing"
	"time"

	"pgregory.net/rapid"

	"github.com/manet/manet/internal/test/seeded"
)

// history is a connected network, and what its apps send.
type history struct {
	Seed    uint64
	Parents []id    // of the nodes from 2 on
	Extra   [][2]id // wires that close cycles
	Sends   [][2]id // from and to, which is zero for a broadcast
}

var histories = rapid.Custom(func(t *rapid.T) history {
	h, n := history{Seed: rapid.Uint64().Draw(t, "seed")}, 7-rapid.IntRange(0, 5).Draw(t, "nodes fewer")
	for i := 1; i < n; i++ {
		h.Parents = append(h.Parents, id(i-rapid.IntRange(0, i-1).Draw(t, "parent")))
	}
	pairs := func(least int) *rapid.Generator[[2]id] {
		return rapid.Custom(func(t *rapid.T) [2]id {
			return [2]id{id(rapid.IntRange(1, n).Draw(t, "a")), id(rapid.IntRange(least, n).Draw(t, "b"))}
		}).Filter(func(p [2]id) bool { return p[0] != p[1] })
	}
	h.Extra, h.Sends = rapid.SliceOfN(pairs(1), 0, 4).Draw(t, "extra"), rapid.SliceOfN(pairs(0), 4, 20).Draw(t, "sends")
	return h
})

// play runs h on wires that lose a twentieth of the frames and repeat another,
// and returns the frames too. Each payload is its index in Sends.
func (h history) play(t *rapid.T) (w *network, frames []frame) {
	w = newNetwork(t, len(h.Parents)+1, h.Seed)
	for i, parent := range h.Parents {
		w.join(parent, id(i+2))
	}
	for _, ends := range h.Extra {
		w.join(ends[:]...)
	}
	w.meet()
	w.copies = func(f frame) int {
		frames = append(frames, f)
		return min(w.rand.IntN(20), 1) + w.rand.IntN(20)/19
	}
	for i, s := range h.Sends {
		w.node(s[0]).send(datagram(s[1], strconv.Itoa(i)))
		w.run(time.Duration(w.rand.IntN(100)) * time.Millisecond)
	}
	w.run(ample)
	return w, frames
}

func TestEveryDatagramArrivesOnceAndNoneIsKept(t *testing.T) {
	seeded.Check(t, 40, func(t *rapid.T) {
		h := histories.Draw(t, "history")
		w, _ := h.play(t)
		for _, n := range w.nodes {
			var want []string
			for i, s := range h.Sends {
				if s[1] == n.id || s[1] == 0 && s[0] != n.id {
					want = append(want, strconv.Itoa(i))
				}
			}
			slices.Sort(want)
			if got := slices.Sorted(slices.Values(n.payloads())); !slices.Equal(got, want) || n.Queued() > 0 {
				t.Fatalf("node %d has %q and keeps %d, want %q", n.id, got, n.Queued(), want)
			}
		}
	})
}

func TestOneSeedGivesOneRun(t *testing.T) {
	seeded.Check(t, 10, func(t *rapid.T) {
		h := histories.Draw(t, "history")
		_, first := h.play(t)
		if _, second := h.play(t); !slices.Equal(first, second) {
			t.Fatalf("two runs of %d and %d frames differ", len(first), len(second))
		}
	})
}
