package mobility_test

import (
	"fmt"
	"log"
	"strings"
	"time"

	"github.com/manet/manet/transport"
	"github.com/manet/manet/transport/mesh/mobility"
)

// A drone climbs to 40 m, and then flies east.
func ExampleNewPath() {
	path, err := mobility.NewPath(
		mobility.Waypoint{},
		mobility.Waypoint{Time: 10 * time.Second, Position: transport.Vector{Z: 40}},
		mobility.Waypoint{Time: 30 * time.Second, Position: transport.Vector{X: 300, Z: 40}},
	)
	if err != nil {
		log.Fatal(err)
	}
	position, velocity := path.At(20 * time.Second)
	fmt.Printf("at %.0f m, moving %.0f m/s\n", position, velocity)
	// Output: at {150 0 40} m, moving {15 0 0} m/s
}

// Twelve drones fly in three formations of four.
func ExampleGroup() {
	model := mobility.Group{
		Size:   4,
		Centre: mobility.GaussMarkov{Area: transport.Vector{X: 2000, Y: 2000, Z: 120}, Speed: 15},
	}
	tracks, err := model.Tracks(12, 5*time.Minute, 1)
	if err != nil {
		log.Fatal(err)
	}
	first, _ := tracks[0].At(time.Minute)
	second, _ := tracks[1].At(time.Minute)
	fmt.Println(len(tracks), "tracks; neighbours within 130 m:", first.Sub(second).Length() < 130)
	// Output: 12 tracks; neighbours within 130 m: true
}

func ExampleRead() {
	trace, err := mobility.Read(strings.NewReader(`
		$node_(7) set X_ 100
		$node_(7) set Y_ 50
		$ns_ at 2.0 "$node_(7) setdest 200 50 10"
	`), "patrol.ns2")
	if err != nil {
		log.Fatal(err)
	}
	position, _ := trace.Tracks[0].At(5 * time.Second)
	fmt.Printf("%s: node %s is at %.0f\n", trace.Format, trace.Names[0], position)
	// Output: ns-2: node 7 is at {130 50 0}
}
