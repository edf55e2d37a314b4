package scenario_test

import (
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/manet/manet/examples/internal/sim/report"
	"github.com/manet/manet/examples/internal/sim/scenario"
	"github.com/manet/manet/transport/mesh"
	"github.com/manet/manet/transport/mesh/mobility"
)

// visit is the track of a node that is present from one time until another.
func visit(t *testing.T, from, until time.Duration) mobility.Track {
	t.Helper()
	path, err := mobility.NewPath(mobility.Waypoint{Absent: true}, mobility.Waypoint{Time: from}, mobility.Waypoint{Time: until, Absent: true})
	if err != nil {
		t.Fatal(err)
	}
	return path
}

func TestAbsentNodesCostNoControl(t *testing.T) {
	s := scenario.Scenario{Tracks: []mobility.Track{mobility.Fixed{}, visit(t, 10*second, 15*second)}, Duration: 30 * second}
	var frames, bytes, unheard int
	s.Medium.Trace = func(r mesh.Record) {
		switch {
		case r.Kind != mesh.Sent:
		case mobility.Present(s.Tracks[scenario.Index(r.From)], r.At):
			frames, bytes = frames+1, bytes+len(r.Data)+28
		default:
			unheard++
		}
	}
	r := run(t, s)
	equal(t, "the absent node tried to send", unheard > 0, true)
	equal(t, "control packets and bytes", [2]int{int(r.ControlPackets), int(r.ControlBytes)}, [2]int{frames, bytes})
}

func TestGeneratedFlowsKeepToNodesThatArePresent(t *testing.T) {
	var tracks []mobility.Track
	for i := range time.Duration(20) {
		tracks = append(tracks, visit(t, (100+3*i)*second, (110+3*i)*second))
	}
	list, err := scenario.Traffic{Flows: 50}.Among(tracks, 100*second, 170*second, 1)
	if err != nil {
		t.Fatal(err)
	}
	for _, f := range list {
		equal(t, "a flow is idle or goes nowhere", f.Count() == 0 || f.Source == f.Destination, false)
		for k := range f.Count() {
			equal(t, "both ends are present", mobility.Present(tracks[f.Source], f.Time(k)) && mobility.Present(tracks[f.Destination], f.Time(k)), true)
		}
	}

	among, _ := scenario.Traffic{}.Among(chain().Tracks, 0, time.Minute, 1)
	generated, _ := scenario.Traffic{}.Generate(4, time.Minute, 1)
	equal(t, "nodes that stay get the usual flows", len(among) == 10 && slices.Equal(among, generated), true)
}

func TestTheReplayNamesLossesAsTheResultDoes(t *testing.T) {
	s := chain()
	s.Tracks[3], s.Recorder = visit(t, second, 20*second), &report.Recorder{}
	r := run(t, s)
	var page strings.Builder
	replay := &report.Replay{Duration: s.Duration, Tracks: s.Tracks, Flows: s.Flows, Runs: []*report.Recorder{s.Recorder}}
	if err := (report.Page{Replay: replay}).Write(&page); err != nil {
		t.Fatal(err)
	}
	equal(t, "drops", r.Drops["still_queued"], 20)
	equal(t, "the replay has that reason alone", strings.Contains(page.String(), `"reasons":["still_queued"]`), true)
}
