package manet_test

import (
	"context"
	"errors"
	"fmt"
	"os"
	"strings"
	"time"

	"github.com/manet/manet"
)

// Tasks may make any call that waits, in virtual time. One seed gives one run.
func Example_virtualTime() {
	m, nodes := convoy()
	m.Go(func() {
		msg, err := nodes[4].Receive(context.Background())
		fmt.Println("received:", string(msg.Payload), err)
	})
	m.Go(func() {
		fmt.Println("confirmed:", nodes[1].SendConfirmed(context.Background(), 4, []byte("land")))
		m.Cut(3, 4)
		m.Run(time.Second) // in a task, this sleeps

		began := m.Now()
		ctx, cancel := m.WithTimeout(context.Background(), 5*time.Second)
		defer cancel()
		_, err := nodes[1].Ping(ctx, 4)
		fmt.Println("ping:", err, "after", m.Now()-began)
	})
	m.Run(time.Minute)
	// Output:
	// received: land <nil>
	// confirmed: <nil>
	// ping: context deadline exceeded after 5s
}

// A server answers to the address that each request came from. The client repeats
// its request when a deadline passes, since either datagram may be lost. One that has
// several requests open must number them, to tell the answers apart.
func Example_requestAndResponse() {
	m, nodes := convoy()
	server, err := nodes[4].ListenPacket(7)
	check(err)
	m.Go(func() { // on real radios, a goroutine
		buf := make([]byte, 100)
		for {
			n, from, err := server.ReadFrom(buf)
			if err != nil {
				return
			}
			_, err = server.WriteTo([]byte(strings.ToUpper(string(buf[:n]))), from)
			check(err)
		}
	})

	client, err := nodes[1].ListenPacket(0, manet.WithLifetime(time.Second))
	check(err)
	m.Cut(1, 2)
	m.After(1500*time.Millisecond, func() { m.Link(1, 2) })
	m.Go(func() {
		defer server.Close()
		buf := make([]byte, 100)
		for range 5 {
			_, err := client.WriteTo([]byte("status"), manet.Addr{ID: 4, Port: 7})
			check(err)
			check(client.SetReadDeadline(m.Time().Add(3 * time.Second))) // on real radios, time.Now
			n, from, err := client.ReadFrom(buf)
			if errors.Is(err, os.ErrDeadlineExceeded) {
				fmt.Println("no answer")
				continue
			}
			fmt.Println(string(buf[:n]), "from", from, err)
			return
		}
	})
	m.Run(time.Minute)
	// Output:
	// no answer
	// STATUS from 4:7 <nil>
}

func ExampleNode_Flush() {
	m, nodes := convoy()
	m.Go(func() {
		for range 10 {
			check(nodes[1].Send(4, make([]byte, 1000)))
		}
		ctx, cancel := m.WithTimeout(context.Background(), 2*time.Second)
		defer cancel()
		check(nodes[1].Flush(ctx))
		check(nodes[1].Close())
	})
	m.Run(5 * time.Second)
	fmt.Println(nodes[4].Stats().Delivered)
	// Output: 10
}
