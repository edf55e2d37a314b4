package allstacks

import (
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/manet/manet/internal/stacks"
	"github.com/manet/manet/internal/test/stacktest"
)

func TestNoStackIsLeftOut(t *testing.T) {
	seen := map[string]bool{}
	for _, base := range stacks.Bases() {
		for _, name := range subsets(base) {
			stack := Parse(t, name)
			words := []string{stack.Routing.Name()}
			for _, s := range stack.Strategies {
				words = append(words, s.Name())
			}
			slices.Sort(words)
			seen[strings.Join(words, " ")] = true
		}
	}
	if want := 6 * 32; len(seen) != want { // the four classic bases, gradient and swarm
		t.Errorf("%d different stacks, want %d", len(seen), want)
	}
}

func TestEveryStackHasTheProperties(t *testing.T) {
	OnEveryStack(t, func(t *testing.T, name string) {
		stacktest.Check(t, stacktest.Properties{
			Config: stacktest.Config{Stack: Parse(t, name)}, Cases: 2 * *Depth, Seed: SeedOf(t),
		})
	})
}

func TestTheOrderOfStrategiesDoesNotMatter(t *testing.T) {
	onEveryBase(t, func(t *testing.T, base string) {
		r := rand.New(rand.NewPCG(uint64(SeedOf(t)), 0))
		full := Parse(t, base+"+"+strings.Join(stacks.Strategies(), "+"))
		// Each start of each node has an order of its own.
		shuffled := func(stacktest.ID) stacktest.Stack {
			s := slices.Clone(full.Strategies)
			r.Shuffle(len(s), func(i, j int) { s[i], s[j] = s[j], s[i] })
			return stacktest.Stack{Routing: full.Routing, Strategies: s}
		}
		stacktest.Check(t, stacktest.Properties{
			Config: stacktest.Config{Stack: full}, Twin: &stacktest.Config{StackOf: shuffled},
			Cases: 3 * *Depth, Seed: SeedOf(t),
		})
	})
}

func TestNodesWithDifferentStrategiesInterwork(t *testing.T) {
	onEveryBase(t, func(t *testing.T, base string) {
		names := subsets(base)
		check := func(name string, stackOf func(stacktest.ID) stacktest.Stack) {
			t.Run(name, func(t *testing.T) {
				stacktest.Check(t, stacktest.Properties{Config: stacktest.Config{StackOf: stackOf}, Cases: 2 * *Depth, Seed: SeedOf(t)})
			})
		}
		bare := Parse(t, base)
		for _, strategy := range stacks.Strategies() {
			with := Parse(t, base+"+"+strategy)
			check("every other node has "+strategy, func(id stacktest.ID) stacktest.Stack {
				return []stacktest.Stack{bare, with}[id%2]
			})
		}
		for _, fleet := range []string{"a", "b", "c", "d"} {
			order := rand.New(rand.NewPCG(uint64(SeedOf(t)), uint64(fleet[0]))).Perm(len(names))
			check("no two nodes alike "+fleet, func(id stacktest.ID) stacktest.Stack { return Parse(t, names[order[id]]) })
		}
	})
}
