package flows

import (
	"slices"
	"testing"
	"time"
)

// The release writes no flow files, so these two follow its manual: one plain, and
// one as a spreadsheet saves it, in UTF-16. The release's simulator sends 252
// datagrams for each. Neither is ever edited.
func TestReadsTheReleasesFilesWhole(t *testing.T) {
	const us, ms, s = time.Microsecond, time.Millisecond, time.Second
	want := []Flow{
		{Source: 1, Destination: 9, Start: 20722 * ms, Stop: 115 * s, Interval: 400 * ms, Bytes: 512},
		{Source: 0, Destination: 1, Start: 0, Stop: s, Interval: 250 * ms, Bytes: 4},
		{Source: 9, Destination: 0, Start: 2500 * ms, Stop: 4500 * ms, Interval: s, Bytes: 65536},
		{Source: 3, Destination: 2, Start: 10*s + us, Stop: 10010 * ms, Interval: ms, Bytes: 100},
	}
	for _, path := range []string{"testdata/released.csv", "testdata/released-spreadsheet.csv"} {
		got, err := ReadFile(path, Numbered(10))
		if err != nil || !slices.Equal(got, want) {
			t.Errorf("ReadFile(%s) = %v, %v, want %v", path, got, err, want)
		}
		datagrams := 0
		for _, flow := range got {
			datagrams += flow.Count()
		}
		if datagrams != 252 {
			t.Errorf("%s sends %d datagrams, want 252", path, datagrams)
		}
	}
}
