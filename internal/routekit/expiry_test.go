package routekit_test

import (
	"slices"
	"testing"
	"time"

	"github.com/manet/manet/internal/routekit"
	"github.com/manet/manet/internal/test/fakehost"
)

func TestExpirySweepsAsEntriesLapseButKeepsItsGap(t *testing.T) {
	h := new(fakehost.Host)
	var expiry routekit.Expiry
	var entries, sweeps []time.Duration
	expiry = routekit.NewExpiry(h, time.Second, func() {
		sweeps = append(sweeps, h.Now())
		entries = slices.DeleteFunc(entries, expiry.Lapsed)
	})
	h.Run(time.Second)
	for _, life := range []time.Duration{9 * time.Second, 2 * time.Second, 2100 * time.Millisecond} {
		entries = append(entries, expiry.After(life))
	}
	h.Run(time.Minute)
	if want := []time.Duration{3 * time.Second, 4 * time.Second, 10 * time.Second}; !slices.Equal(sweeps, want) || len(entries) > 0 {
		t.Errorf("sweeps at %v left %v, want them at %v and nothing left", sweeps, entries, want)
	}
}
