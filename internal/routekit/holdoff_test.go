package routekit_test

import (
	"testing"
	"time"

	"github.com/manet/manet/internal/routekit"
	"github.com/manet/manet/internal/test/fakehost"
)

func TestHoldoff(t *testing.T) {
	h := new(fakehost.Host)
	holdoff := routekit.NewHoldoff[string](h, 2, time.Second)
	holdoff.Start("started")
	for _, step := range []struct {
		why  string
		wait time.Duration
		key  string
		want bool
	}{
		{"a new key", 0, "a", true},
		{"a key that was started", 0, "started", false},
		{"within the gap", time.Second - 1, "a", false},
		{"a refusal does not prolong the gap", 1, "a", true},
		{"the next gap has begun", 0, "a", false},
		{"a second key", 0, "b", true},
		{"a third key", 0, "c", true},
		{"the oldest was forgotten", 0, "a", true},
	} {
		if h.Run(step.wait); holdoff.Allow(step.key) != step.want {
			t.Errorf("%s: Allow is not %v", step.why, step.want)
		}
	}
	if holdoff.Len() != 2 {
		t.Errorf("it remembers %d keys, want its limit of 2", holdoff.Len())
	}
}
