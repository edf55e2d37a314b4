package delivery

import (
	"slices"
	"testing"
	"time"

	"pgregory.net/rapid"

	"github.com/manet/manet/internal/test/seeded"
)

func TestMinimumFollowsALinkThatSlows(t *testing.T) {
	var r RTT
	r.Sample(ms, 0)
	for now := 100 * ms; now <= 2*minLife; now += 100 * ms {
		if r.Sample(50*ms, now); now <= minLife && r.Min() != ms {
			t.Fatalf("the minimum is forgotten at %v", now)
		}
	}
	if r.Min() != 50*ms || r.Smoothed() < 49*ms {
		t.Errorf("the minimum is %v, and the mean %v", r.Min(), r.Smoothed())
	}
}

func TestIdleLinkForgetsItsQueue(t *testing.T) {
	var r RTT
	r.Sample(2*ms, 0)
	r.Sample(3*time.Second, 0)
	r.Age(time.Second)
	busy := r.Timeout(0)
	if r.Age(2 * minLife); busy < time.Second || r.Timeout(0) > 50*ms {
		t.Errorf("the timeout went from %v to %v", busy, r.Timeout(0))
	}
}

func TestEstimatesStayAmongTheSamples(t *testing.T) {
	seeded.Check(t, 100, func(t *rapid.T) {
		var r RTT
		samples := rapid.SliceOfN(rapid.Int64Range(-1e9, 1e10), 1, 30).Draw(t, "samples")
		for i, rtt := range samples {
			r.Sample(time.Duration(rtt), time.Duration(i)*time.Second)
		}
		least, most := time.Duration(max(slices.Min(samples), 1)), max(time.Duration(slices.Max(samples)), time.Microsecond)
		if min(r.Min(), r.Smoothed()) < least || max(r.Min(), r.Smoothed()) > most || r.Timeout(0) <= r.Smoothed() || r.Timeout(time.Minute) < time.Minute {
			t.Fatalf("%+v times out after %v", r, r.Timeout(0))
		}
	})
}
