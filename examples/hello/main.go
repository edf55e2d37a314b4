// Hello runs seven nodes in memory and in virtual time. It sends a message over
// several hops, cuts a link on the way, and shows the route that the next
// message takes.
//
//	go run ./examples/hello
package main

import (
	"context"
	"fmt"
	"log"
	"time"

	"github.com/manet/manet"
	"github.com/manet/manet/transport"
	"github.com/manet/manet/transport/mesh"
)

const picture = `1 --- 2 --- 3 --- 4
      |           |
      5 --- 6 --- 7`

var links = [][2]manet.ID{{1, 2}, {2, 3}, {3, 4}, {2, 5}, {5, 6}, {6, 7}, {7, 4}}

type fleet map[manet.ID]*manet.Node

func main() {
	m := mesh.New(mesh.Config{Seed: 1})
	nodes := fleet{}
	for id := manet.ID(1); id <= 7; id++ {
		node, err := manet.New(manet.Config{ID: id, Transports: []transport.Transport{m.Attach(id)}})
		check(err)
		defer node.Close()
		nodes[id] = node
	}
	for _, link := range links {
		m.Link(link[0], link[1])
	}
	fmt.Println(picture)
	m.Run(3 * time.Second) // the nodes find their neighbours

	send := func(text string) {
		fmt.Printf("\n1 sends %q to 4\n", text)
		check(nodes[1].Send(4, []byte(text)))
		m.Run(3 * time.Second)

		// Virtual time stands still outside Run, so there is no use in waiting.
		// With a context that has ended, Receive returns what has arrived.
		ctx, cancel := context.WithCancel(context.Background())
		cancel()
		msg, err := nodes[4].Receive(ctx)
		check(err)
		fmt.Printf("4 got %q from %d after %d hops\n", msg.Payload, msg.From, msg.Hops)
		fmt.Println("route:", nodes.route(1, 4))
	}

	send("hello")
	fmt.Println("\nthe link from 2 to 3 breaks, and no node is told")
	m.Cut(2, 3)
	send("hello again")
}

// route follows each node's next hop towards a destination.
func (f fleet) route(from, to manet.ID) []manet.ID {
	path := []manet.ID{from}
	for range f {
		for _, r := range f[path[len(path)-1]].Routes() {
			if r.Destination == to {
				path = append(path, r.NextHop)
			}
		}
	}
	return path
}

func check(err error) {
	if err != nil {
		log.Fatal(err)
	}
}
