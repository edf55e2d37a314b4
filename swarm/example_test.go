package swarm_test

import (
	"fmt"
	"log"
	"time"

	"github.com/manet/manet"
	"github.com/manet/manet/routing"
	"github.com/manet/manet/routing/aodv"
	"github.com/manet/manet/swarm"
	"github.com/manet/manet/transport"
	"github.com/manet/manet/transport/mesh"
)

// square starts four nodes, in which 1 can reach 4 through 2 or 3.
func square(config manet.Config) (*mesh.Mesh, map[manet.ID]*manet.Node) {
	m := mesh.New(mesh.Config{Seed: 1})
	nodes := map[manet.ID]*manet.Node{}
	for id := manet.ID(1); id <= 4; id++ {
		config.ID, config.Transports = id, []transport.Transport{m.Attach(id)}
		node, err := manet.New(config)
		if err != nil {
			log.Fatal(err)
		}
		nodes[id] = node
	}
	m.Link(1, 2)
	m.Link(2, 4)
	m.Link(1, 3)
	m.Link(3, 4)
	m.Run(3 * time.Second)
	return m, nodes
}

// stream sends 100 datagrams to node 4, over ten seconds.
func stream(m *mesh.Mesh, from *manet.Node) {
	for range 100 {
		if err := from.Send(4, []byte("position")); err != nil {
			log.Fatal(err)
		}
		m.Run(100 * time.Millisecond)
	}
}

// When a link breaks, the second trail is already there.
func ExampleProtocol() {
	config := manet.Config{Routing: swarm.Protocol{}}
	m, nodes := square(config)
	stream(m, nodes[1])
	searched := nodes[1].Stats().Counters["swarm.walks"]

	m.Cut(1, 2)
	stream(m, nodes[1])
	fmt.Println("delivered:", nodes[4].Stats().Delivered)
	fmt.Println("searches after the break:", nodes[1].Stats().Counters["swarm.walks"]-searched)
	// Output:
	// delivered: 200
	// searches after the break: 0
}

// AODV keeps a flow to one path. With Termite it takes both.
func ExampleTermite() {
	config := manet.Config{Routing: aodv.Protocol{}, Strategies: []routing.Strategy{swarm.Termite{}}}
	m, nodes := square(config)
	stream(m, nodes[1])
	fmt.Println("delivered:", nodes[4].Stats().Delivered)
	fmt.Println("both relays used:", nodes[2].Stats().Relayed > 0 && nodes[3].Stats().Relayed > 0)
	// Output:
	// delivered: 100
	// both relays used: true
}
