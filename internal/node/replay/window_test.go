package replay

import (
	"testing"

	"pgregory.net/rapid"
)

func TestWindowAgreesWithASet(t *testing.T) {
	const span = 128
	rapid.Check(t, func(t *rapid.T) {
		start, closed := uint64(1<<32-50), rapid.Bool().Draw(t, "closed")
		w, seen, highest := New(span, start, closed), map[uint64]bool{}, start
		for _, step := range rapid.SliceOfN(rapid.Int64Range(-span-5, span+5), 1, 200).Draw(t, "steps") {
			n := highest + uint64(step)
			want := !seen[n] && n+span > highest && (!closed || n > start)
			if got := w.Mark(n); got != want {
				t.Fatalf("Mark(highest%+d) = %v", step, got)
			}
			seen[n], highest = true, max(highest, n)
		}
	})
}
