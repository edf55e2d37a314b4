package combos

import (
	"flag"
	"hash/fnv"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/manet/manet/internal/stacks"
	"github.com/manet/manet/internal/stacktest"
)

var (
	depth = flag.Int("depth", 1, "multiply the histories and runs for each stack by this")
	seed  = flag.Int("seed", 0, "select other histories and runs")
)

// subsets returns the name of base with each subset of the strategies. The first
// has none, and the last has all.
func subsets(base string) []string {
	names := []string{base}
	for _, strategy := range stacks.Strategies() {
		for _, name := range names {
			names = append(names, name+"+"+strategy)
		}
	}
	return names
}

func onEveryBase(t *testing.T, test func(t *testing.T, base string)) {
	for _, base := range stacks.Bases() {
		t.Run(base, func(t *testing.T) {
			t.Parallel()
			test(t, base)
		})
	}
}

func onEveryStack(t *testing.T, test func(t *testing.T, name string)) { onStacksWith(t, "", test) }

// onStacksWith runs test on the stacks whose names contain part.
func onStacksWith(t *testing.T, part string, test func(t *testing.T, name string)) {
	for _, base := range stacks.Bases() {
		for _, name := range subsets(base) {
			if !strings.Contains(name, part) {
				continue
			}
			t.Run(name, func(t *testing.T) {
				t.Parallel()
				test(t, name)
			})
		}
	}
}

func parse(t *testing.T, name string) stacktest.Stack {
	t.Helper()
	stack, err := stacks.Parse(name)
	if err != nil {
		t.Fatal(err)
	}
	return stacktest.Stack(stack)
}

// seedOf gives each test histories of its own, so that few for each add up to many.
func seedOf(t *testing.T) int {
	h := fnv.New32a()
	h.Write([]byte(t.Name()))
	return int(h.Sum32()>>18) + *seed
}

func TestNoStackIsLeftOut(t *testing.T) {
	seen := map[string]bool{}
	for _, base := range stacks.Bases() {
		for _, name := range subsets(base) {
			stack := parse(t, name)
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
	onEveryStack(t, func(t *testing.T, name string) {
		stacktest.Check(t, stacktest.Properties{
			Config: stacktest.Config{Stack: parse(t, name)}, Cases: 2 * *depth, Seed: seedOf(t),
		})
	})
}

func TestTheOrderOfStrategiesDoesNotMatter(t *testing.T) {
	onEveryBase(t, func(t *testing.T, base string) {
		r := rand.New(rand.NewPCG(uint64(seedOf(t)), 0))
		full := parse(t, base+"+"+strings.Join(stacks.Strategies(), "+"))
		// Each start of each node has an order of its own.
		shuffled := func(stacktest.ID) stacktest.Stack {
			s := slices.Clone(full.Strategies)
			r.Shuffle(len(s), func(i, j int) { s[i], s[j] = s[j], s[i] })
			return stacktest.Stack{Routing: full.Routing, Strategies: s}
		}
		stacktest.Check(t, stacktest.Properties{
			Config: stacktest.Config{Stack: full}, Twin: &stacktest.Config{StackOf: shuffled},
			Cases: 3 * *depth, Seed: seedOf(t),
		})
	})
}

func TestNodesWithDifferentStrategiesInterwork(t *testing.T) {
	onEveryBase(t, func(t *testing.T, base string) {
		names := subsets(base)
		check := func(name string, stackOf func(stacktest.ID) stacktest.Stack) {
			t.Run(name, func(t *testing.T) {
				stacktest.Check(t, stacktest.Properties{Config: stacktest.Config{StackOf: stackOf}, Cases: 2 * *depth, Seed: seedOf(t)})
			})
		}
		bare := parse(t, base)
		for _, strategy := range stacks.Strategies() {
			with := parse(t, base+"+"+strategy)
			check("every other node has "+strategy, func(id stacktest.ID) stacktest.Stack {
				return []stacktest.Stack{bare, with}[id%2]
			})
		}
		for _, fleet := range []string{"a", "b", "c", "d"} {
			order := rand.New(rand.NewPCG(uint64(seedOf(t)), uint64(fleet[0]))).Perm(len(names))
			check("no two nodes alike "+fleet, func(id stacktest.ID) stacktest.Stack { return parse(t, names[order[id]]) })
		}
	})
}
