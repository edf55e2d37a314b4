package manet_test

import (
	"context"
	"fmt"
	"log"
	"time"

	"github.com/manet/manet"
	"github.com/manet/manet/transport"
	"github.com/manet/manet/transport/mesh"
)

// Three nodes in a line, in virtual time, with no goroutine, sleep or socket.
func Example() {
	m := mesh.New(mesh.Config{Seed: 1})
	nodes := map[manet.ID]*manet.Node{}
	for id := manet.ID(1); id <= 3; id++ {
		node, err := manet.New(manet.Config{ID: id, Transports: []transport.Transport{m.Attach(id)}})
		if err != nil {
			log.Fatal(err)
		}
		defer node.Close()
		nodes[id] = node
	}
	m.Link(1, 2)
	m.Link(2, 3)

	if err := nodes[1].Send(3, []byte("hi")); err != nil {
		log.Fatal(err)
	}
	m.Run(5 * time.Second)

	msg, err := nodes[3].Receive(context.Background())
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%s from node %d over %d hops\n", msg.Payload, msg.From, msg.Hops)
	// Output: hi from node 1 over 2 hops
}
