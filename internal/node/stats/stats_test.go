package stats_test

import (
	"testing"

	"github.com/manet/manet/internal/node/stats"
)

func TestTrafficTellsControlFromData(t *testing.T) {
	var got stats.Traffic
	for _, c := range []struct {
		frame   string
		size    int
		hasData bool
		riding  int
		want    stats.Traffic
	}{
		{"data alone", 100, true, 0, stats.Traffic{Frames: 1, Bytes: 100}},
		{"data with control riding", 200, true, 30, stats.Traffic{Frames: 2, Bytes: 300, ControlBytes: 30}},
		{"control alone, header and all", 50, false, 20, stats.Traffic{Frames: 3, Bytes: 350, ControlFrames: 1, ControlBytes: 80}},
	} {
		if got.Add(c.size, c.hasData, c.riding); got != c.want {
			t.Errorf("after %s: %+v, want %+v", c.frame, got, c.want)
		}
	}
}

func TestNewCountersAreReadyAndApart(t *testing.T) {
	c := stats.New()
	c.Drops[stats.NoRoute]++
	c.Discards[stats.NoRoute] += 2
	c.Agents["aodv.requests"] += 3
	if c.Drops[stats.NoRoute] != 1 || c.Discards[stats.NoRoute] != 2 || len(stats.New().Agents) > 0 {
		t.Errorf("the counters are %+v, and new ones %+v", c, stats.New())
	}
}
