package fleet

import (
	"testing"
	"time"
)

func TestSummaryCountsTheGapAtTheCut(t *testing.T) {
	at := func(ms int) time.Time { return time.UnixMilli(int64(ms)) }
	got := summarise([]Arrival{
		{Number: 0, At: at(0)},
		{Number: 1, At: at(900)}, // a longer gap, but before the cut
		{Number: 4, At: at(1200)},
		{Number: 4, At: at(1220)},
	}, 6, at(910))
	if want := (Outage{Gap: 300 * time.Millisecond, Offered: 6, Lost: 3, Duplicates: 1}); got != want {
		t.Errorf("got %+v, want %+v", got, want)
	}
}
