package olsr_test

import (
	"testing"
	"time"

	"github.com/manet/manet/internal/test/stacktest"
	"github.com/manet/manet/routing/olsr"
	"github.com/manet/manet/transport/mesh"
)

func TestATCDoesNotOutstayAShortValidity(t *testing.T) {
	stack := stacktest.Stack{Routing: olsr.Protocol{TopologyInterval: 100 * time.Millisecond}}
	f := stacktest.NewFleet(t, stacktest.Config{Stack: stack}, 8)
	f.Link(1, 2, 3, 4, 5, 6, 7, 8)
	f.Run(15 * time.Second)
	for i := range 200 {
		if f.Run(30 * time.Millisecond); len(f.Routes(1, 8)) == 0 {
			t.Fatalf("no route at sample %d", i)
		}
	}
}

// Relays 4 and 5 each hear a flood first from the node that has not chosen them.
func TestASearchGetsPastCrossedDelays(t *testing.T) {
	f := stacktest.NewFleet(t, stacktest.Config{Stack: stacktest.Stack{Routing: olsr.Protocol{}}}, 11)
	f.Link(9, 1, 2, 10)
	f.Link(1, 3, 11)
	f.Link(3, 4, 6, 5, 2)
	f.Link(4, 7, 3)
	f.Link(5, 8, 2)
	f.SetLink(2, 4, mesh.Link{Delay: 700 * time.Millisecond})
	f.SetLink(3, 5, mesh.Link{Delay: 700 * time.Millisecond})
	f.Run(40 * time.Second)
	f.Await(20*time.Second, f.Send(6, 9))
}
