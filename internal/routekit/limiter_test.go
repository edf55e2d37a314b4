package routekit_test

import (
	"testing"
	"time"

	"github.com/manet/manet/internal/routekit"
)

func TestLimiterSavesNoMoreThanItsBurst(t *testing.T) {
	l := routekit.Limiter{Every: time.Second, Burst: 3}
	for _, step := range []struct {
		at   time.Duration
		want int
	}{{0, 3}, {time.Second / 2, 0}, {2 * time.Second, 2}, {time.Hour, 3}} {
		got := 0
		for got < 10 && l.Allow(step.at) {
			got++
		}
		if got != step.want {
			t.Errorf("at %v: %d tokens, want %d", step.at, got, step.want)
		}
	}
	if wait := l.Wait(time.Hour); wait != time.Second {
		t.Errorf("Wait = %v", wait)
	}
}

func TestBackoff(t *testing.T) {
	for n, want := range map[int]time.Duration{0: 3, 2: 12, 3: 20, 1 << 30: 20} {
		if got := routekit.Backoff(3, 20, n); got != want {
			t.Errorf("Backoff(3, 20, %d) = %d", n, got)
		}
	}
}
