package fuzzy_test

import (
	"fmt"
	"log"
	"time"

	"github.com/manet/manet"
	"github.com/manet/manet/fuzzy"
	"github.com/manet/manet/routing"
	"github.com/manet/manet/routing/dsr"
	"github.com/manet/manet/transport"
	"github.com/manet/manet/transport/mesh"
)

// The path 1-2-3 breaks at its last link. Nodes 4 and 5 could each bridge the
// gap, but node 4 is nearly flat. The source never has to search again.
func ExampleRepair() {
	m := mesh.New(mesh.Config{Seed: 1})
	nodes := map[manet.ID]*manet.Node{}
	for id := manet.ID(1); id <= 5; id++ {
		node, err := manet.New(manet.Config{
			ID: id, Transports: []transport.Transport{m.Attach(id)},
			Routing: dsr.Protocol{}, Strategies: []routing.Strategy{fuzzy.Repair{}},
		})
		if err != nil {
			log.Fatal(err)
		}
		defer node.Close()
		nodes[id] = node
	}
	for _, link := range [][2]manet.ID{{1, 2}, {2, 3}, {2, 4}, {4, 3}, {2, 5}, {5, 3}} {
		m.Link(link[0], link[1])
	}
	if err := nodes[4].SetTelemetry(manet.Telemetry{Battery: 0.2, HasBattery: true}); err != nil {
		log.Fatal(err)
	}
	m.Run(3 * time.Second)

	for i := range 10 {
		if i == 5 {
			m.Cut(2, 3)
		}
		if err := nodes[1].Send(3, []byte("hi")); err != nil {
			log.Fatal(err)
		}
		m.Run(time.Second)
	}
	fmt.Println("delivered:", nodes[3].Stats().Delivered)
	fmt.Println("repairs:", nodes[2].Stats().Counters["fuzzy.repairs"])
	fmt.Println("searches:", nodes[1].Stats().Counters["dsr.requests"])
	fmt.Println("relayed by 4 and by 5:", nodes[4].Stats().Relayed, nodes[5].Stats().Relayed)
	// Output:
	// delivered: 10
	// repairs: 1
	// searches: 1
	// relayed by 4 and by 5: 0 5
}
