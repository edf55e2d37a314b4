package stacktest_test

import (
	"testing"
	"time"

	"github.com/manet/manet/internal/test/stacktest"
	"github.com/manet/manet/transport/mesh"
)

// Node 4 has two poor links and no other. Neither end may count on the other's link.
func TestANodeWithOnlyDearLinksStaysInTouch(t *testing.T) {
	for _, base := range stacktest.Bases() {
		t.Run(base.Name(), func(t *testing.T) {
			f := stacktest.NewFleet(t, stacktest.Config{Stack: stacktest.Stack{Routing: base}, Mesh: mesh.Config{Seed: 1}}, 5)
			f.Link(5, 1, 2, 3, 1)
			for _, id := range []stacktest.ID{2, 3} {
				f.SetLink(id, 4, mesh.Link{BroadcastLoss: 0.4})
			}
			f.Run(20 * time.Second)
			f.Await(5*time.Second, f.Send(5, 4), f.Send(4, 5))
			var late, miscounted int
			for range 100 {
				there, back := f.Send(5, 4), f.Send(4, 5)
				if f.Run(300 * time.Millisecond); !there.Arrived || !back.Arrived {
					late++
				}
				if routes := f.Routes(5, 4); len(routes) > 0 && routes[0].Hops > 4 {
					miscounted++
				}
			}
			if late > 5 || miscounted > 0 {
				t.Errorf("of 100 exchanges, %d were late, and %d had a route of more hops than there are links", late, miscounted)
			}
		})
	}
}
