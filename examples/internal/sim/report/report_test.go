package report

import (
	"math"
	"reflect"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/manet/manet/examples/internal/sim/flows"
	"github.com/manet/manet/transport"
	"github.com/manet/manet/transport/mesh/mobility"
)

func fourNodes(flow flows.Flow, runs ...*Recorder) *Replay {
	return &Replay{
		Duration: flow.Stop, Range: 250, Flows: []flows.Flow{flow}, Runs: runs,
		Tracks: slices.Repeat([]mobility.Track{mobility.Fixed{}}, 4),
	}
}

func written(t *testing.T, p Page) string {
	t.Helper()
	var out strings.Builder
	if err := p.Write(&out); err != nil {
		t.Fatal(err)
	}
	return out.String()
}

func TestFatesFollowTheCopyThatWentOn(t *testing.T) {
	const s = time.Second
	var r Recorder
	r.Forward(0, 0, 0, 0, 1) // the link to 1 fails, and 0 tries 2
	r.Forward(0, 0, 0, 0, 2)
	r.Drop(0, 0, 0, 1, "a copy's reason")
	r.Forward(0, 0, 0, 2, 3)
	r.Deliver(s/2, 0, 0, 3)
	r.Drop(s, 0, 0, 3, "duplicate")
	r.Forward(s, 0, 1, 0, 1)
	r.Forward(2*s, 0, 2, 0, 1)
	r.Forward(2*s, 0, 2, 1, 3)
	r.Drop(5*s, 0, 1, 1, "no route")
	(*Recorder)(nil).Drop(0, 0, 0, 0, "ignored")

	data, err := fourNodes(flows.Flow{Destination: 3, Stop: 4 * s, Interval: s}, &r).encode()
	if err != nil {
		t.Fatal(err)
	}
	type fate struct {
		ms     int64
		path   []int32
		reason string
	}
	var got []fate
	for _, f := range data.Runs[0].Fates[0] {
		got = append(got, fate{f[0], data.Paths[f[1]], append([]string{""}, data.Reasons...)[f[2]+1]})
	}
	want := []fate{
		{500, []int32{0, 2, 3}, ""}, {2000, []int32{0, 1}, unexplained}, {3000, []int32{0}, unexplained}, {5000, []int32{0, 1}, "no route"},
	}
	if !reflect.DeepEqual(got, want) {
		t.Errorf("got %v, want %v", got, want)
	}
}

func TestLargeRunsAreThinned(t *testing.T) {
	if testing.Short() {
		t.Skip("it records an hour")
	}
	flow := flows.Flow{Destination: 3, Stop: time.Hour, Interval: 20 * time.Millisecond}
	var r Recorder
	for k := range flow.Count() {
		r.Forward(flow.Time(k), 0, k, 0, 3)
		r.Deliver(flow.Time(k), 0, k, 3)
	}
	if len(r.journeys) > mostJourneys {
		t.Errorf("the recorder holds %d datagrams", len(r.journeys))
	}
	replay := fourNodes(flow, slices.Repeat([]*Recorder{&r}, 8)...)
	var err error
	if replay.Tracks, err = (mobility.GaussMarkov{}).Tracks(100, time.Hour, 1); err != nil {
		t.Fatal(err)
	}
	page := written(t, Page{Replay: replay})
	if len(page) > 4<<20 || !strings.Contains(page, `"stride":32`) || strings.Contains(page, unexplained) {
		t.Errorf("the page has %d bytes, and should show one datagram in 32, all delivered", len(page))
	}
}

func TestKeyframesAreTheBends(t *testing.T) {
	path, err := mobility.NewPath(
		mobility.Waypoint{Absent: true},
		mobility.Waypoint{Time: 2 * time.Second},
		mobility.Waypoint{Time: 5 * time.Second, Position: transport.Vector{X: 30}},
		mobility.Waypoint{Time: 8 * time.Second, Position: transport.Vector{X: 30, Z: -60}, Absent: true})
	if err != nil {
		t.Fatal(err)
	}
	want := [][5]int64{{0, 0, 0, 0, 0}, {2000, 0, 0, 0, 1}, {5000, 300, 0, 0, 1}, {8000, 300, 0, -600, 0}, {10000, 300, 0, -600, 0}}
	if got := sample(path, 0, 10*time.Second, 100); !slices.Equal(got, want) {
		t.Errorf("got %v, want %v", got, want)
	}
}

func TestNamesStayText(t *testing.T) {
	const name = `</script><blink a="`
	replay := fourNodes(flows.Flow{Stop: 1, Interval: time.Second}, &Recorder{Name: name})
	replay.Names = slices.Repeat([]string{name}, 4)
	series := []Series{{name, []Point{{Mean: 1}}}}
	page := written(t, Page{
		Title: name, Notes: []string{name}, Replay: replay,
		Tables: []Table{{name, []string{name}, [][]string{{name}}, name}},
		Plots:  []Plot{{name, "", series}, {name, name, series}},
	})
	if strings.Contains(page, "<blink") || strings.Count(page, "blink") != 17 {
		t.Errorf("the name is there %d times, and %d as markup", strings.Count(page, "blink"), strings.Count(page, "<blink"))
	}
}

func TestPlotsSurviveMissingFigures(t *testing.T) {
	for _, points := range [][]Point{
		nil, {{}}, {{Mean: math.NaN()}}, {{Mean: 3, Margin: math.NaN()}}, {{Mean: -2, Margin: math.Inf(1)}, {X: 1, Mean: math.Inf(1)}},
	} {
		series := []Series{{"a", points}}
		page := written(t, Page{Plots: []Plot{{Series: series}, {XLabel: "x", Series: series}, {}}})
		if strings.Count(page, "<svg") != 3 || strings.Contains(page, "NaN") || strings.Contains(page, "Inf") {
			t.Errorf("%v gave a page without three finite plots", points)
		}
	}
}

func TestInconsistentReplaysAreRefused(t *testing.T) {
	var astray Recorder
	astray.Drop(0, 0, 0, 4, "far away")
	for name, spoil := range map[string]func(*Replay){
		"no tracks": func(r *Replay) { r.Tracks = nil },
		"names":     func(r *Replay) { r.Names = []string{"a"} },
		"flow":      func(r *Replay) { r.Flows[0].Destination = 4 },
		"nil run":   func(r *Replay) { r.Runs = []*Recorder{nil} },
		"path":      func(r *Replay) { r.Runs = []*Recorder{&astray} },
	} {
		replay := fourNodes(flows.Flow{Stop: time.Second, Interval: time.Second})
		spoil(replay)
		if err := (Page{Replay: replay}).Write(new(strings.Builder)); err == nil {
			t.Errorf("%s: no error", name)
		}
	}
}
