package manet_test

import (
	"fmt"
	"log"
	"slices"
	"time"

	"github.com/manet/manet"
	"github.com/manet/manet/routing"
	"github.com/manet/manet/routing/olsr"
	"github.com/manet/manet/transport"
	"github.com/manet/manet/transport/mesh"
)

// avoid is a strategy that spares one relay whenever the base knows another way.
type avoid struct{ Relay manet.ID }

func (avoid) Name() string { return "avoid" }

func (s avoid) NewAgent(routing.Host) (routing.Agent, error) { return &avoider{relay: s.Relay}, nil }

type avoider struct {
	routing.NopAgent // has no opinion in the other slots
	relay            manet.ID
}

func (a *avoider) Pick(_ *routing.Datagram, routes []routing.Route) (int, bool) {
	i := slices.IndexFunc(routes, func(r routing.Route) bool { return r.NextHop != a.relay })
	return i, i >= 0
}

// A strategy of your own needs only package routing. Here node 1 can reach node 4
// through 2 or 3, and spares whichever it is told to.
func Example_strategy() {
	for _, spared := range []manet.ID{2, 3} {
		m := mesh.New(mesh.Config{Seed: 1})
		nodes := map[manet.ID]*manet.Node{}
		for id := manet.ID(1); id <= 4; id++ {
			node, err := manet.New(manet.Config{
				ID: id, Transports: []transport.Transport{m.Attach(id)},
				Routing: olsr.Protocol{}, Strategies: []routing.Strategy{avoid{Relay: spared}},
			})
			if err != nil {
				log.Fatal(err)
			}
			defer node.Close()
			nodes[id] = node
		}
		m.Link(1, 2)
		m.Link(2, 4)
		m.Link(1, 3)
		m.Link(3, 4)
		m.Run(10 * time.Second)

		if err := nodes[1].Send(4, []byte("hi")); err != nil {
			log.Fatal(err)
		}
		m.Run(time.Second)
		fmt.Printf("sparing %d: node 2 relayed %d, node 3 relayed %d\n", spared, nodes[2].Stats().Relayed, nodes[3].Stats().Relayed)
	}
	// Output:
	// sparing 2: node 2 relayed 0, node 3 relayed 1
	// sparing 3: node 2 relayed 1, node 3 relayed 0
}
