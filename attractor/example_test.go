package attractor_test

import (
	"context"
	"fmt"
	"log"
	"time"

	"github.com/manet/manet"
	"github.com/manet/manet/attractor"
	"github.com/manet/manet/routing"
	"github.com/manet/manet/routing/dsr"
	"github.com/manet/manet/transport"
	"github.com/manet/manet/transport/mesh"
	"github.com/manet/manet/transport/mesh/mobility"
)

// Car 1 wants a map. Car 2 is next to it, but going the other way. Car 4 is two
// hops ahead, and keeps pace.
func ExampleDoppler() {
	check := func(err error) {
		if err != nil {
			log.Fatal(err)
		}
	}
	m := mesh.New(mesh.Config{Seed: 1, Radio: &mesh.Radio{}})
	cars := map[manet.ID]*manet.Node{}
	for i, c := range []struct{ x, speed float64 }{{0, 30}, {100, -30}, {200, 30}, {400, 30}} {
		id := manet.ID(i + 1)
		track, err := mobility.NewPath(
			mobility.Waypoint{Position: transport.Vector{X: c.x}},
			mobility.Waypoint{Position: transport.Vector{X: c.x + 60*c.speed}, Time: time.Minute},
		)
		check(err)
		m.Place(id, track)
		node, err := manet.New(manet.Config{
			ID:         id,
			Transports: []transport.Transport{m.Attach(id)},
			Routing:    dsr.Protocol{},
			Strategies: []routing.Strategy{attractor.Doppler{}},
		})
		check(err)
		defer node.Close()
		cars[id] = node
	}
	check(cars[2].Offer("map"))
	check(cars[4].Offer("map"))
	m.Run(2 * time.Second)

	check(cars[1].Anycast("map", []byte("tile 7, please")))
	m.Run(time.Second)

	ctx, cancel := context.WithTimeout(context.Background(), time.Second)
	defer cancel()
	msg, err := cars[4].Receive(ctx)
	check(err)
	fmt.Printf("car 4 got %q from car %d, %d hops away\n", msg.Payload, msg.From, msg.Hops)
	// Output: car 4 got "tile 7, please" from car 1, 2 hops away
}
