package routekit_test

import (
	"slices"
	"testing"
	"time"

	"github.com/manet/manet/internal/routekit"
	"github.com/manet/manet/internal/test/fakehost"
	"github.com/manet/manet/routing"
)

const retry = 250 * time.Millisecond

// searcher is a Seeker that backs off from 1 s to 4 s, and gives up after the
// given number of attempts.
type searcher struct {
	*routekit.Seeker
	host  fakehost.Host
	asked map[routing.ID][]time.Duration
}

func newSearcher(attempts int) *searcher {
	s := &searcher{asked: map[routing.ID][]time.Duration{}}
	s.Seeker = routekit.NewSeeker(&s.host, func(dst routing.ID, attempt int) (time.Duration, bool) {
		if attempt == attempts {
			return 0, false
		}
		s.asked[dst] = append(s.asked[dst], s.host.Now())
		return routekit.Backoff(time.Second, 4*time.Second, attempt), true
	})
	return s
}

// wait plays datagrams that are held for nodes 1 to n.
func (s *searcher) wait(n routing.ID, d time.Duration) {
	for range d / retry {
		for dst := range n {
			s.Want(dst + 1)
		}
		s.host.Run(retry)
	}
}

func (s *searcher) expect(t *testing.T, seconds ...float64) {
	t.Helper()
	var got []float64
	for _, at := range s.asked[1] {
		got = append(got, at.Seconds())
	}
	if !slices.Equal(got, seconds) {
		t.Fatalf("requests at %v s, want %v", got, seconds)
	}
}

func TestSeekerBacksOffAndStopsWhenNothingWaits(t *testing.T) {
	s := newSearcher(-1)
	s.wait(1, 12*time.Second)
	s.host.Run(time.Minute)
	s.expect(t, 0, 1, 3, 7, 11)
	if s.Seeking(1) {
		t.Error("still seeking")
	}
}

func TestSeekerKeepsItsBackoffBetweenShortLivedDatagrams(t *testing.T) {
	s := newSearcher(-1)
	for range 12 {
		s.Want(1)
		s.host.Run(time.Second)
	}
	s.expect(t, 0, 1, 3, 7, 11)
}

func TestSeekerStartsAfreshOnceFound(t *testing.T) {
	s := newSearcher(-1)
	s.wait(1, 4*time.Second)
	s.Found(1)
	s.wait(1, 2*time.Second)
	s.expect(t, 0, 1, 3, 4, 5)
}

func TestHurryCutsAWaitToAQuarter(t *testing.T) {
	s := newSearcher(-1)
	s.wait(1, 3*time.Second)
	for range 10 {
		s.Hurry()
		s.wait(1, retry)
	}
	s.wait(1, 6*time.Second)
	s.expect(t, 0, 1, 3, 4, 5, 6, 7, 11)
}

func TestSeekerDropsWhatWaitedWhenItGivesUp(t *testing.T) {
	s := newSearcher(2)
	s.wait(1, 3*time.Second)
	if v := s.Want(1); v != routing.Drop || !slices.Equal(s.host.Woken, []routing.ID{1}) {
		t.Fatalf("verdict %v, woken %v", v, s.host.Woken)
	}
	s.host.Run(retry)
	if v := s.Want(1); v != routing.Hold {
		t.Fatalf("a later datagram got verdict %v", v)
	}
	s.expect(t, 0, 1, 3.25)
}

func TestSeekerSharesItsRateAndBoundsItsTable(t *testing.T) {
	s := newSearcher(-1)
	s.wait(routekit.MaxSearches+10, 26*time.Second)
	total := 0
	for _, times := range s.asked {
		total += len(times)
	}
	if total > 270 || len(s.asked) != routekit.MaxSearches {
		t.Errorf("%d requests for %d destinations", total, len(s.asked))
	}
	if s.Len() != routekit.MaxSearches || s.host.Counts["searches_refused"] == 0 {
		t.Errorf("%d searches, counters %v", s.Len(), s.host.Counts)
	}
}
