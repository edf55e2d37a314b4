// Package allstacks runs tests on every base with every subset of the
// strategies, and holds most such tests. They try a few histories for each stack. To try more, or others:
//
//	go test ./internal/test/allstacks -depth 20 -seed 1
//
// A subtest is named as the simulator's -stack flag names its stack, so
// -run 'Properties/^dsr\+fuzzy$' selects one.
package allstacks

import (
	"flag"
	"hash/fnv"
	"strings"
	"testing"

	"github.com/manet/manet/internal/stacks"
	"github.com/manet/manet/internal/test/stacktest"
)

var (
	// Depth multiplies the work that a test does for each stack.
	Depth = flag.Int("depth", 1, "multiply the histories and runs for each stack by this")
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

// OnEveryStack runs test on each stack, in parallel.
func OnEveryStack(t *testing.T, test func(t *testing.T, name string)) { onStacksWith(t, "", test) }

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

// Parse returns the stack of the given name, or fails the test.
func Parse(t *testing.T, name string) stacktest.Stack {
	t.Helper()
	stack, err := stacks.Parse(name)
	if err != nil {
		t.Fatal(err)
	}
	return stacktest.Stack(stack)
}

// SeedOf gives each test histories of its own, so that few for each add up to many.
func SeedOf(t *testing.T) int {
	h := fnv.New32a()
	h.Write([]byte(t.Name()))
	return int(h.Sum32()>>18) + *seed
}
