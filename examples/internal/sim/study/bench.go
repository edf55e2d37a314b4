package study

import (
	"fmt"
	"strings"
	"sync"

	"github.com/manet/manet/examples/internal/sim/report"
	"github.com/manet/manet/examples/internal/sim/scenario"
	"github.com/manet/manet/internal/stacks"
)

// Bench is what a study works on. Its Seeds and Duration are those in force.
type Bench struct {
	Options
	// Lean leaves Result.Datagrams out of samples, to save memory.
	Lean bool

	page report.Page

	mu          sync.Mutex
	done, total int
	partial     int // thousandths of the runs that are under way
}

// Table adds a table to the study's output.
func (b *Bench) Table(t report.Table) { b.page.Tables = append(b.page.Tables, t) }

// Plot adds plots to the study's page.
func (b *Bench) Plot(p ...report.Plot) { b.page.Plots = append(b.page.Plots, p...) }

// Method returns the sentence that states seeds and duration, for a table's note.
func (b *Bench) Method() string {
	if b.Seeds == 1 {
		return fmt.Sprintf("One run of %g s.", b.Duration.Seconds())
	}
	return fmt.Sprintf("Means of %d seeds of %g s each, with 95%% confidence intervals.", b.Seeds, b.Duration.Seconds())
}

// Repeat calls measure for each of a number of cases and each seed, on all
// cores, and returns the values by case and then by seed.
func Repeat[T any](b *Bench, cases int, measure func(i int, seed uint64) (T, error)) ([][]T, error) {
	values := make([][]T, cases)
	for i := range values {
		values[i] = make([]T, b.Seeds)
	}
	b.advance(0, cases*b.Seeds)
	// Seed by seed, so that cheap and dear cases mix and progress is even.
	err := scenario.Parallel(cases*b.Seeds, func(job int) (err error) {
		i, k := job%cases, job/cases
		values[i][k], err = measure(i, b.SkipSeeds+1+uint64(k))
		b.advance(1, 0)
		return err
	})
	return values, err
}

func (b *Bench) advance(done, total int) {
	b.mu.Lock()
	defer b.mu.Unlock()
	b.done, b.total = b.done+done, b.total+total
	b.report()
}

func (b *Bench) report() {
	if b.Progress != nil {
		b.Progress(float64(b.done)+float64(b.partial)/1000, b.total)
	}
}

// run runs a scenario, and counts it in part while it does.
func (b *Bench) run(s scenario.Scenario) (scenario.Result, error) {
	counted := 0
	s.Lean = b.Lean
	s.Progress = func(share float64) {
		if now := int(1000 * share); now != counted {
			b.mu.Lock()
			defer b.mu.Unlock()
			b.partial, counted = b.partial+now-counted, now
			b.report()
		}
	}
	defer func() {
		b.mu.Lock()
		defer b.mu.Unlock()
		b.partial -= counted
	}()
	return s.Run()
}

// Arm is one of the things that a study compares.
type Arm struct {
	Name  string
	Stack stacks.Stack
	Plain bool
	// Oracle runs the oracle in place of Stack.
	Oracle bool
	// Adjust, if set, changes the scenario further, just before it runs.
	Adjust func(*scenario.Scenario)
}

// Oracle names the stack that shows what the radio allows.
const Oracle = "oracle"

// Arms returns an arm for each stack name. A name may be [Oracle], or start with
// "plain ".
func Arms(names ...string) ([]Arm, error) {
	arms := make([]Arm, len(names))
	for i, name := range names {
		rest, plain := strings.CutPrefix(name, "plain ")
		if base, _, _ := strings.Cut(rest, "+"); base == Oracle {
			if name != Oracle {
				return nil, fmt.Errorf("stack %q: the oracle has no plain form, and takes no strategies", name)
			}
			arms[i] = Arm{Name: name, Oracle: true}
			continue
		}
		stack, err := stacks.Parse(rest)
		if err != nil {
			return nil, err
		}
		arms[i] = Arm{Name: name, Stack: stack, Plain: plain}
	}
	return arms, nil
}

// Compare runs every arm on the scenario that build makes for each seed.
func (b *Bench) Compare(arms []Arm, build func(seed uint64) (scenario.Scenario, error)) ([]Sample, error) {
	grid, err := b.Sweep(1, arms, func(_ int, seed uint64) (scenario.Scenario, error) { return build(seed) })
	if err != nil {
		return nil, err
	}
	return grid[0], nil
}

// Sweep is Compare at each of a number of points. It returns the samples by point
// and then by arm. build is called for every run, from many goroutines.
func (b *Bench) Sweep(points int, arms []Arm, build func(point int, seed uint64) (scenario.Scenario, error)) ([][]Sample, error) {
	results, err := Repeat(b, points*len(arms), func(i int, seed uint64) (scenario.Result, error) {
		s, err := build(i/len(arms), seed)
		if err != nil {
			return scenario.Result{}, err
		}
		arm := arms[i%len(arms)]
		s.Seed, s.Stack, s.Plain, s.OracleStack = seed, arm.Stack, arm.Plain, arm.Oracle
		if arm.Adjust != nil {
			arm.Adjust(&s)
		}
		r, err := b.run(s)
		if err != nil {
			err = fmt.Errorf("%s, seed %d: %w", arm.Name, seed, err)
		}
		return r, err
	})
	if err != nil {
		return nil, err
	}
	grid := make([][]Sample, points)
	for i, sample := range results {
		grid[i/len(arms)] = append(grid[i/len(arms)], sample)
	}
	return grid, nil
}
