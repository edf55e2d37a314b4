package allstacks

import (
	"testing"
	"time"

	"github.com/manet/manet/internal/test/stacktest"
	"github.com/manet/manet/transport/mesh"
)

// Node 2 is on the short way, and drops all that it should relay. No other
// strategy may lead datagrams back to it once RLA has found that out.
func TestNoStrategyUndoesRLA(t *testing.T) {
	onStacksWith(t, "+rla", func(t *testing.T, name string) {
		f := stacktest.NewFleet(t, stacktest.Config{Stack: Parse(t, name), Mesh: mesh.Config{Seed: uint64(SeedOf(t))}}, 6)
		f.Link(6, 1, 3, 5, 4)
		if err := f.Mesh.Misbehave(2, mesh.Fault{DropShare: 1}); err != nil {
			t.Fatal(err)
		}
		f.Await(5*time.Second, f.Send(6, 4))
		f.Link(1, 2, 4) // which a reactive base has no cause to find
		var datagrams []*stacktest.Datagram
		for range 80 {
			datagrams = append(datagrams, f.Send(6, 4))
			f.Run(250 * time.Millisecond)
		}
		f.Run(time.Second)
		lost := 0
		for _, p := range datagrams[40:] {
			if !p.Arrived {
				lost++
			}
		}
		if lost > 4 {
			t.Errorf("%d of the last 40 datagrams were lost", lost)
		}
	})
}
