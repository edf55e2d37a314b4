package seeded_test

import (
	"slices"
	"testing"

	"pgregory.net/rapid"

	"github.com/manet/manet/internal/test/seeded"
)

func TestCasesRepeat(t *testing.T) {
	if seeded.Searching() {
		t.Skip("the command line asks for new cases")
	}
	var runs [2][]uint64
	for i := range runs {
		seeded.Check(t, 7, func(t *rapid.T) { runs[i] = append(runs[i], rapid.Uint64().Draw(t, "n")) })
	}
	if len(runs[0]) != 7 || !slices.Equal(runs[0], runs[1]) {
		t.Errorf("two runs of 7 cases drew %v", runs)
	}
}
