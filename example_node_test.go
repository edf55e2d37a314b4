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

func check(err error) {
	if err != nil {
		log.Fatal(err)
	}
}

// convoy returns nodes 1 to 4 in a line, each at the index of its ID.
func convoy() (*mesh.Mesh, [5]*manet.Node) {
	m := mesh.New(mesh.Config{Seed: 1})
	var nodes [5]*manet.Node
	for id := manet.ID(1); id <= 4; id++ {
		node, err := manet.New(manet.Config{ID: id, Transports: []transport.Transport{m.Attach(id)}})
		check(err)
		nodes[id] = node
	}
	m.Link(1, 2)
	m.Link(2, 3)
	m.Link(3, 4)
	m.Run(time.Second)
	return m, nodes
}

// The command was sent last and arrives first. The position is stale before there
// is a route, and never arrives.
func ExampleNode_Send() {
	m, nodes := convoy()
	m.Cut(1, 2)
	m.Run(5 * time.Second)
	check(nodes[1].Send(2, make([]byte, manet.MaxPayload), manet.WithPriority(manet.PriorityBulk)))
	check(nodes[1].Send(2, []byte("position"), manet.WithLifetime(200*time.Millisecond)))
	check(nodes[1].Send(2, []byte("land"), manet.WithPriority(manet.PriorityCommand)))
	m.Run(time.Second)
	m.Link(1, 2)
	m.Run(3 * time.Second)

	for range nodes[2].Stats().Delivered {
		msg, err := nodes[2].Receive(context.Background())
		check(err)
		fmt.Println(len(msg.Payload), "bytes")
	}
	// Output:
	// 4 bytes
	// 65536 bytes
}

// After an outage, the station reads the present and not the past.
func ExampleWithLatest() {
	const position = 1
	m, nodes := convoy()
	m.Cut(1, 2)
	for i := range 5 {
		check(nodes[1].Send(4, fmt.Append(nil, "fix ", i), manet.WithLatest(position)))
		m.Run(time.Second)
	}
	m.Link(1, 2)
	m.Run(5 * time.Second)

	msg, err := nodes[4].Receive(context.Background())
	check(err)
	fmt.Printf("%s, %v old, and the only one of %d\n", msg.Payload, msg.Age.Round(time.Second), nodes[1].Stats().Sent)
	// Output: fix 4, 6s old, and the only one of 5
}

func ExampleNode_SendConfirmed() {
	m, nodes := convoy()
	m.Go(func() {
		err := nodes[1].SendConfirmed(context.Background(), 4, []byte("return home"))
		fmt.Println(err, nodes[4].Stats().Delivered)
	})
	m.Run(time.Second)
	// Output: <nil> 1
}

func ExampleNode_Broadcast() {
	m, nodes := convoy()
	check(nodes[1].Broadcast([]byte("hold position"), manet.WithHopLimit(2)))
	m.Run(time.Second)
	for _, node := range nodes[2:] {
		fmt.Printf("node %d received %d\n", node.ID(), node.Stats().Delivered)
	}
	// Output:
	// node 2 received 1
	// node 3 received 1
	// node 4 received 0
}

func ExampleNode_Anycast() {
	m, nodes := convoy()
	check(nodes[1].Offer("uplink"))
	check(nodes[4].Offer("uplink"))
	check(nodes[3].Anycast("uplink", []byte("photo")))
	m.Run(time.Second)

	msg, err := nodes[4].Receive(context.Background())
	check(err)
	fmt.Printf("%s from node %d for %s\n", msg.Payload, msg.From, msg.Service)
	// Output: photo from node 3 for uplink
}

func ExampleNode_ListenPacket() {
	m, nodes := convoy()
	server, err := nodes[4].ListenPacket(14550)
	check(err)
	defer server.Close()
	client, err := nodes[1].ListenPacket(0)
	check(err)
	defer client.Close()

	_, err = client.WriteTo([]byte("heartbeat"), manet.Addr{ID: 4, Port: 14550})
	check(err)
	m.Run(time.Second)

	buf := make([]byte, 1500)
	n, from, err := server.ReadFrom(buf)
	check(err)
	fmt.Printf("%s from %v\n", buf[:n], from)
	// Output: heartbeat from 1:49152
}

func ExampleNode_Traceroute() {
	m, nodes := convoy()
	m.Go(func() {
		fmt.Println(nodes[1].Traceroute(context.Background(), 4))
	})
	m.Run(time.Second)
	// Output: [2 3 4] <nil>
}

func ExampleNode_Ping() {
	m, nodes := convoy()
	m.Go(func() {
		roundTrip, err := nodes[1].Ping(context.Background(), 4)
		fmt.Println(roundTrip >= 6*time.Millisecond, err) // three links of 1 ms, each way
	})
	m.Run(time.Second)
	// Output: true <nil>
}

func ExampleNode_SetTelemetry() {
	m, nodes := convoy()
	t := manet.GPS{Latitude: 47.3977, Longitude: 8.5456, Altitude: 520, North: 12, HasVelocity: true}.Telemetry()
	t.Battery, t.HasBattery, t.Range = 0.8, true, 250
	check(nodes[1].SetTelemetry(t))
	m.Run(2 * time.Second)

	seen := nodes[2].Neighbours()[0].Telemetry
	fmt.Printf("%.0f m/s, %.0f%% charged\n", seen.Velocity.Length(), 100*seen.Battery)
	fix, _ := manet.GPSOf(seen)
	fmt.Printf("at %.3f, %.3f\n", fix.Latitude, fix.Longitude)
	// Output:
	// 12 m/s, 80% charged
	// at 47.398, 8.546
}

// A node with two radios uses the cheaper one while it works.
func Example_twoRadios() {
	wifi := mesh.New(mesh.Config{Name: "wifi"})
	serial := wifi.AddMedium(mesh.Config{Name: "serial", BitsPerSecond: 57600})
	var node *manet.Node
	for id := manet.ID(1); id <= 2; id++ {
		var err error
		node, err = manet.New(manet.Config{
			ID:         id,
			Transports: []transport.Transport{wifi.Attach(id), transport.WithCost(serial.Attach(id), 20)},
		})
		check(err)
		defer node.Close()
	}
	serial.Link(1, 2)
	for _, change := range []func(a, b manet.ID){wifi.Link, wifi.Cut, wifi.Link} {
		change(1, 2)
		wifi.Run(5 * time.Second)
		fmt.Println(node.Neighbours()[0].Transport)
	}
	// Output:
	// wifi
	// serial
	// wifi
}
