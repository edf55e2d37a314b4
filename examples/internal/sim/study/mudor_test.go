package study

import (
	"slices"
	"testing"
	"time"

	"github.com/manet/manet/attractor"
	"github.com/manet/manet/routing"
	"github.com/manet/manet/transport"
	"github.com/manet/manet/transport/mesh/mobility"
)

func init() { mudorNodes = 200 } // keeps the run of every study quick

func TestMudorFieldFollowsEachChoiceToItsBreak(t *testing.T) {
	const second = time.Second
	leaving, err := mobility.NewPath(
		mobility.Waypoint{Position: transport.Vector{X: -100}},
		mobility.Waypoint{Time: 100 * second, Position: transport.Vector{X: -1100}},
	)
	if err != nil {
		t.Fatal(err)
	}
	// Node 0 asks. Provider 1 leaves its range after 10 s, and 2 stays, behind 3.
	tracks := []mobility.Track{mobility.Fixed{}, leaving, mobility.Fixed{X: 300}, mobility.Fixed{X: 150}}
	askers := append(slices.Repeat([]attractor.Doppler{mudorAsPaper(attractor.Random)}, 12), mudorAsPaper(attractor.Lowest))
	paths, replies, err := mudorSearch(tracks, 0, 200, 2, askers, 1)
	if err != nil || replies != 2 {
		t.Fatalf("%d replies, and the error %v", replies, err)
	}
	near, steady := []routing.ID{1, 2}, []routing.ID{1, 4, 3}
	chose := func(path []routing.ID) bool {
		return slices.ContainsFunc(paths[:12], func(p []routing.ID) bool { return slices.Equal(p, path) })
	}
	if !chose(near) || !chose(steady) || !slices.Equal(paths[12], steady) {
		t.Errorf("the askers chose %v", paths)
	}
	if short, long := mudorLife(tracks, near, 4*second, 200), mudorLife(tracks, steady, 0, 200); short.Round(second) != 6*second || long != mudorHorizon {
		t.Errorf("the paths last %v and %v", short, long)
	}
}

func TestDopplerBreaksFewerPathsThanDSROnAHighway(t *testing.T) {
	arms, err := Arms("plain dsr", "plain dsr+doppler", "dsr", "dsr+doppler")
	if err != nil {
		t.Fatal(err)
	}
	samples, err := mudorRoad(&Bench{Options: Options{Seeds: 1, Duration: 12 * time.Second}}, 60, arms)
	if err != nil {
		t.Fatal(err)
	}
	for i := 0; i < len(arms); i += 2 {
		base, ours := samples[i][0], samples[i+1][0]
		if 10*ours.PathBreaks >= 7*base.PathBreaks || ours.PDR < base.PDR-0.01 {
			t.Errorf("%s: %d breaks and %.3f delivered, against %d and %.3f", arms[i+1].Name, ours.PathBreaks, ours.PDR, base.PathBreaks, base.PDR)
		}
	}
}
