package autonomic_test

import (
	"fmt"
	"log"
	"time"

	"github.com/manet/manet"
	"github.com/manet/manet/autonomic"
	"github.com/manet/manet/routing"
	"github.com/manet/manet/routing/aodv"
	"github.com/manet/manet/routing/olsr"
	"github.com/manet/manet/transport"
	"github.com/manet/manet/transport/mesh"
)

// Node 2 is on the short way from 1 to 5, and acknowledges and then drops all
// that it should relay. The app on node 1 reads what RLA has learnt.
func ExampleRLA() {
	m := mesh.New(mesh.Config{Seed: 1})
	nodes := map[manet.ID]*manet.Node{}
	for id := manet.ID(1); id <= 5; id++ {
		node, err := manet.New(manet.Config{
			ID: id, Transports: []transport.Transport{m.Attach(id)},
			Routing: aodv.Protocol{}, Strategies: []routing.Strategy{autonomic.RLA{}},
		})
		if err != nil {
			log.Fatal(err)
		}
		defer node.Close()
		nodes[id] = node
	}
	for _, link := range [][2]manet.ID{{1, 2}, {2, 5}, {1, 3}, {3, 4}, {4, 5}} {
		m.Link(link[0], link[1])
	}
	if err := m.Misbehave(2, mesh.Fault{DropShare: 1}); err != nil {
		log.Fatal(err)
	}
	m.Run(2 * time.Second)

	node := nodes[1]
	for range 50 {
		if err := node.Send(5, []byte("hi")); err != nil {
			log.Fatal(err)
		}
		m.Run(100 * time.Millisecond)
	}
	fmt.Println("most arrived:", nodes[5].Stats().Delivered >= 40)
	for _, n := range node.Neighbours() {
		if attitude, score, ok := autonomic.AttitudeOf(n); ok {
			fmt.Printf("node %d is %v, with a score of %.1f\n", n.ID, attitude, score)
		}
	}
	// Output:
	// most arrived: true
	// node 2 is negligent, with a score of 0.1
	// node 3 is cooperative, with a score of 1.0
}

// Two nodes at rest slow their beacons, and tell each other so.
func ExampleTimers() {
	m := mesh.New(mesh.Config{Seed: 1})
	var nodes []*manet.Node
	for id := manet.ID(1); id <= 2; id++ {
		node, err := manet.New(manet.Config{
			ID: id, Transports: []transport.Transport{m.Attach(id)},
			Routing: olsr.Protocol{}, Strategies: []routing.Strategy{autonomic.Timers{MaxFactor: 4}},
		})
		if err != nil {
			log.Fatal(err)
		}
		defer node.Close()
		nodes = append(nodes, node)
	}
	m.Link(1, 2)
	for _, wait := range []time.Duration{2 * time.Second, time.Minute} {
		m.Run(wait)
		fmt.Printf("at %v, a beacon every %v\n", m.Now(), nodes[0].Neighbours()[0].Interval)
	}
	// Output:
	// at 2s, a beacon every 1s
	// at 1m2s, a beacon every 4s
}

func ExampleConvergence() {
	model := autonomic.Convergence{Interval: 2 * time.Second, ChangesPerSecond: 0.5, Loss: 0.1, Hops: 4}
	latency, err := model.Latency()
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(latency.Round(100 * time.Millisecond))
	// Output: 4.9s
}
