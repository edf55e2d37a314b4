package aodv_test

import (
	"testing"
	"time"

	"github.com/manet/manet"
	"github.com/manet/manet/routing/aodv"
	"github.com/manet/manet/transport"
	"github.com/manet/manet/transport/mesh"
)

// Nodes 2 and 3 have both radios, so the request changes transport twice.
func TestSection6_14_RouteOutlivesTheTransportThatItWasLearntOn(t *testing.T) {
	first := mesh.New(mesh.Config{})
	second := first.AddMedium(mesh.Config{Name: "second"})
	nodes := map[manet.ID]*manet.Node{}
	for id := manet.ID(1); id <= 4; id++ {
		radios := []transport.Transport{first.Attach(id)}
		if id == 2 || id == 3 {
			radios = append(radios, second.Attach(id))
		}
		var err error
		if nodes[id], err = manet.New(manet.Config{ID: id, Routing: aodv.Protocol{}, Transports: radios}); err != nil {
			t.Fatal(err)
		}
	}
	send := func() {
		if err := nodes[1].Send(4, []byte("x")); err != nil {
			t.Fatal(err)
		}
		first.Run(3 * time.Second)
	}
	first.Link(1, 2)
	second.Link(2, 3)
	first.Link(3, 4)
	first.Run(3 * time.Second)
	send()
	first.Link(2, 3)
	first.Run(3 * time.Second)
	second.Cut(2, 3)
	send()
	requests := nodes[1].Stats().Counters["aodv.requests"] + nodes[2].Stats().Counters["aodv.requests"]
	if delivered := nodes[4].Stats().Delivered; delivered != 2 || requests != 1 {
		t.Errorf("%d of 2 datagrams arrived, after %d requests", delivered, requests)
	}
}
