package main

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"strconv"
	"strings"
	"time"

	"github.com/manet/manet/transport"
	"github.com/manet/manet/transport/mesh"
	"github.com/manet/manet/transport/mesh/mobility"
)

const modelNames = "waypoint, walk, gauss-markov, group or highway"

// movement returns the model that the flags describe.
func (o *options) movement() (mobility.Model, error) {
	area, err := o.space()
	if err != nil {
		return nil, err
	}
	waypoint := mobility.RandomWaypoint{Area: area, MinSpeed: o.minSpeed, MaxSpeed: o.speed, Pause: o.pause}
	var m mobility.Model
	switch o.model {
	case "waypoint":
		m = waypoint
	case "group":
		m = mobility.Group{Centre: waypoint}
	case "walk":
		m = mobility.RandomWalk{Area: area, MinSpeed: o.minSpeed, MaxSpeed: o.speed}
	case "gauss-markov":
		m = mobility.GaussMarkov{Area: area, Speed: (o.minSpeed + o.speed) / 2}
	case "highway":
		m = mobility.Highway{Length: area.X, MinSpeed: o.minSpeed, MaxSpeed: o.speed}
	default:
		return nil, fmt.Errorf("there is no model %q: use %s", o.model, modelNames)
	}
	switch {
	case o.given["pause"] && o.model != "waypoint" && o.model != "group":
		return nil, errors.New("-pause needs the waypoint or group model")
	case o.model == "highway" && strings.ContainsAny(o.area, "xX"):
		return nil, errors.New("the -area of a highway is its length alone, such as 3000")
	case !(o.minSpeed >= 0 && o.minSpeed <= o.speed):
		return nil, fmt.Errorf("-min-speed %v and -speed %v must be at least 0, and in that order", o.minSpeed, o.speed)
	case o.speed == 0:
		return still{m}, nil
	}
	return m, nil
}

// still keeps the nodes where a model starts them.
type still struct{ mobility.Model }

func (s still) Tracks(nodes int, _ time.Duration, seed uint64) ([]mobility.Track, error) {
	tracks, err := s.Model.Tracks(nodes, time.Second, seed)
	for i, track := range tracks {
		position, _ := track.At(0)
		tracks[i] = mobility.Fixed(position)
	}
	return tracks, err
}

// space reads the one, two or three sides of -area. One makes a square. Without
// the flag, a fleet of any size has the same density.
func (o *options) space() (transport.Vector, error) {
	sides := [3]float64{math.Round(1000 * math.Sqrt(float64(o.nodes)/50))}
	if o.model == "highway" {
		sides[0] = 60 * float64(o.nodes)
	}
	for i, word := range strings.Split(strings.ToLower(cmp.Or(o.area, fmt.Sprint(sides[0]))), "x") {
		side, err := strconv.ParseFloat(strings.TrimSpace(word), 64)
		if err != nil || i >= len(sides) || !(side > 0 && side <= math.MaxFloat64) {
			return transport.Vector{}, fmt.Errorf("-area %q is not a size in metres, such as 1500x300 or 800x800x120", o.area)
		}
		sides[i] = side
	}
	if sides[1] == 0 {
		sides[1] = sides[0]
	}
	return transport.Vector{X: sides[0], Y: sides[1], Z: sides[2]}, nil
}

func parseFaults(text string) ([]mesh.Fault, error) {
	kinds := map[string]mesh.Fault{
		"drop":   {DropShare: 1},
		"wedge":  {DropShare: 1, DropControl: true},
		"lossy":  {DropShare: 0.5},
		"refuse": {Refuse: true},
		"flap":   {Up: 4 * time.Second, Down: 4 * time.Second},
	}
	var faults []mesh.Fault
	for word := range strings.SplitSeq(text, ",") {
		fault, ok := kinds[strings.TrimSpace(word)]
		if !ok {
			return nil, fmt.Errorf("there is no fault %q: use drop, wedge, lossy, refuse or flap", word)
		}
		faults = append(faults, fault)
	}
	return faults, nil
}
