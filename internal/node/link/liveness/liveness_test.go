package liveness

import (
	"testing"
	"time"

	"pgregory.net/rapid"

	"github.com/manet/manet/internal/test/seeded"
)

func TestHistories(t *testing.T) {
	for name, c := range map[string]struct {
		events []Event
		want   State
	}{
		"hearing is not enough":                  {[]Event{Frame, Frame}, Heard},
		"an echo proves both ways":               {[]Event{Frame, Echo}, Up},
		"late answers raise doubt":               {[]Event{Echo, Overdue, Overdue}, Suspect},
		"beacons do not end doubt":               {[]Event{Echo, Overdue, Frame, Echo}, Suspect},
		"an answer ends doubt":                   {[]Event{Echo, Overdue, Ack}, Up},
		"a frame does not mend a break":          {[]Event{Echo, Overdue, Vanished, Frame}, Broken},
		"an answer mends a break":                {[]Event{Echo, Vanished, Ack}, Up},
		"the other end has lost us":              {[]Event{Echo, Lost}, Heard},
		"an answer does not lift a refusal":      {[]Event{Echo, Refusal, Ack}, Refused},
		"an echo lifts a refusal":                {[]Event{Refusal, Echo}, Up},
		"one that returns must prove itself too": {[]Event{Echo, Expired, Frame}, Heard},
	} {
		var s State
		for _, e := range c.events {
			s = s.After(e)
		}
		if s != c.want {
			t.Errorf("%s: state %d, want %d", name, s, c.want)
		}
	}
}

func TestEveryTransition(t *testing.T) {
	for s := range states {
		for e := range events {
			next := s.After(e)
			switch {
			case !s.Usable() && next.Usable() && e != Echo && e != Ack:
				t.Errorf("event %d brings state %d up with no proof", e, s)
			case s.Usable() && next.Usable() != (e == Frame || e == Echo || e == Ack || e == Overdue):
				t.Errorf("event %d takes state %d to %d", e, s, next)
			case e == Expired && next != Silent, e == Frame && next == Silent:
				t.Errorf("event %d leaves state %d at %d", e, s, next)
			case next.After(e) != next:
				t.Errorf("event %d, repeated, moves state %d again", e, s)
			}
		}
	}
}

func TestPoorerLinkIsHeldLongerWithinBounds(t *testing.T) {
	if HoldTime(time.Second, 0.5) <= HoldTime(time.Second, 1) {
		t.Error("loss makes no difference")
	}
	seeded.Check(t, 200, func(t *rapid.T) {
		interval := time.Duration(rapid.IntRange(10, 8000).Draw(t, "ms")) * time.Millisecond
		poor := rapid.Float64Range(-1, 2).Draw(t, "poor")
		long, short := HoldTime(interval, poor), HoldTime(interval, rapid.Float64Range(poor, 2).Draw(t, "good"))
		if long < short || short < 3*interval || long > 20*interval {
			t.Fatalf("held for %v and %v", long, short)
		}
	})
}

// severity is 0 for no event, 1 for Overdue and 2 for Vanished.
func severity(e Event, ok bool) int {
	if !ok {
		return 0
	}
	return map[Event]int{Overdue: 1, Vanished: 2}[e]
}

func TestJudge(t *testing.T) {
	for name, c := range map[string]struct {
		timeouts  int
		share     float64
		silence   time.Duration
		congested bool
		want      int
	}{
		"one timeout is chance":              {1, 1, 0, false, 0},
		"a clean link is soon doubted":       {minTimeouts, 1, 0, false, 1},
		"a poor one is not":                  {minTimeouts, 0.5, 0, false, 0},
		"nor one on a congested channel":     {minTimeouts, 1, 0, true, 0},
		"the poorest is doubted in the end":  {2 * maxTimeouts, 0, 0, true, 1},
		"one that is heard never vanishes":   {1000, 1, 0, false, 1},
		"nor one that stalls for a scan":     {1000, 1, 400 * time.Millisecond, false, 1},
		"a clean link vanishes in an outage": {2 * minTimeouts, 1, Outage, false, 2},
		"and so in the end does the poorest": {hopeless, 0, Outage, true, 2},
	} {
		if got := severity(Judge(c.timeouts, c.share, c.silence, c.congested)); got != c.want {
			t.Errorf("%s: severity %d, want %d", name, got, c.want)
		}
	}
}

func TestMoreEvidenceNeverSoftensAJudgement(t *testing.T) {
	seeded.Check(t, 300, func(t *rapid.T) {
		n, share := rapid.IntRange(0, 40).Draw(t, "timeouts"), rapid.Float64Range(0, 1).Draw(t, "share")
		silence, congested := time.Duration(rapid.IntRange(0, 4).Draw(t, "silence"))*Outage/2, rapid.Bool().Draw(t, "congested")
		base := severity(Judge(n, share, silence, congested))
		if worse := min(
			severity(Judge(n+1, share, silence, congested)), severity(Judge(n, share+0.1, silence, congested)),
			severity(Judge(n, share, 2*silence, congested)), severity(Judge(n, share, silence, false)),
		); worse < base {
			t.Fatalf("severity fell from %d to %d", base, worse)
		}
	})
}
