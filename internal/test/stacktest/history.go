package stacktest

import (
	"fmt"
	"strings"
	"time"

	"pgregory.net/rapid"

	"github.com/manet/manet/transport/mesh"
)

// history is a topology and what then befalls it.
type history struct {
	seed  uint64
	nodes int
	links [][2]ID
	steps []step
}

type step struct {
	action action
	a, b   ID
	link   mesh.Link     // for degrade
	wait   time.Duration // after the action
}

type action string

const (
	send       action = "send"
	cut        action = "cut"
	join       action = "join"
	degrade    action = "degrade" // make a link lose, repeat and reorder frames
	restart    action = "restart"
	restartAll action = "restart all"
)

var (
	actions = []action{cut, send, join, degrade, restart, cut, send, join, send, restartAll}
	waits   = []time.Duration{300 * time.Millisecond, 0, time.Second, 5 * time.Millisecond, 40 * time.Millisecond, 3 * time.Second}
	chances = []float64{0.3, 0, 0.1, 0.6, 1}
	jitters = []time.Duration{20 * time.Millisecond, 0, 300 * time.Millisecond}
)

func histories(maxNodes int) *rapid.Generator[history] {
	return rapid.Custom(func(t *rapid.T) history {
		h := history{seed: rapid.Uint64().Draw(t, "seed")}
		h.nodes = maxNodes - rapid.IntRange(0, maxNodes-2).Draw(t, "nodes fewer") // rapid favours small numbers
		pair := rapid.Custom(func(t *rapid.T) [2]ID {
			a := rapid.IntRange(0, h.nodes-1).Draw(t, "a")
			b := (a + rapid.IntRange(1, h.nodes-1).Draw(t, "b")) % h.nodes
			return [2]ID{ID(h.nodes - a), ID(h.nodes - b)}
		})
		for i := 2; i <= h.nodes; i++ { // a tree with long branches, then some cycles
			h.links = append(h.links, [2]ID{ID(i - rapid.IntRange(1, i-1).Draw(t, "parent")), ID(i)})
		}
		h.links = append(h.links, rapid.SliceOfN(pair, 0, h.nodes).Draw(t, "cycles")...)
		steps := rapid.Custom(func(t *rapid.T) step {
			s := step{action: rapid.SampledFrom(actions).Draw(t, "action"), wait: rapid.SampledFrom(waits).Draw(t, "wait")}
			ends := pair
			if s.action == cut || s.action == degrade {
				ends = rapid.OneOf(rapid.SampledFrom(h.links), pair)
			}
			p := ends.Draw(t, "ends")
			if s.a, s.b = p[0], p[1]; s.action == degrade {
				s.link = mesh.Link{
					Jitter:        rapid.SampledFrom(jitters).Draw(t, "jitter"),
					UnicastLoss:   rapid.SampledFrom(chances).Draw(t, "unicast loss"),
					BroadcastLoss: rapid.SampledFrom(chances).Draw(t, "broadcast loss"),
					Duplication:   rapid.SampledFrom(chances).Draw(t, "duplication"),
				}
			}
			return s
		})
		h.steps = rapid.SliceOfN(steps, 6, 24).Draw(t, "steps")
		return h
	})
}

func (s step) apply(f *Fleet) {
	switch s.action {
	case send:
		f.Send(s.a, s.b)
		f.Send(s.b, s.a)
	case cut:
		f.Cut(s.a, s.b)
	case join:
		f.Link(s.a, s.b)
	case degrade:
		f.SetLink(s.a, s.b, s.link)
		f.Send(s.a, s.b)
	case restart:
		f.Restart(s.a)
	case restartAll:
		for _, id := range f.ids {
			f.Restart(id)
		}
	}
}

func (h history) String() string {
	var b strings.Builder
	fmt.Fprintf(&b, "mesh seed %d, %d nodes, links %v", h.seed, h.nodes, h.links)
	for _, s := range h.steps {
		fmt.Fprintf(&b, "\n\t%s %d %d", s.action, s.a, s.b)
		if s.action == degrade {
			fmt.Fprintf(&b, " %+v", s.link)
		}
		fmt.Fprintf(&b, ", run %v", s.wait)
	}
	return b.String()
}
