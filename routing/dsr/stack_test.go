package dsr_test

import (
	"fmt"
	"testing"
	"time"

	"github.com/manet/manet/internal/proto"
	"github.com/manet/manet/internal/stacktest"
	"github.com/manet/manet/routing"
	"github.com/manet/manet/routing/dsr"
)

// soundPaths is the invariant that every cached path reaches its destination,
// and visits no node twice.
func soundPaths(f *stacktest.Fleet) error {
	for _, from := range f.IDs() {
		for _, to := range f.Router(from).Destinations() {
			for _, r := range f.Routes(from, to) {
				if !proto.ValidPath(append([]routing.ID{from}, r.Path...)) || r.Path[len(r.Path)-1] != to {
					return fmt.Errorf("node %d has the route %+v", from, r)
				}
			}
		}
	}
	return nil
}

func TestProperties(t *testing.T) {
	stacktest.Check(t, stacktest.Properties{
		Config: stacktest.Config{Stack: stacktest.Stack{Routing: dsr.Protocol{}}},
		Always: soundPaths,
		Stride: 500 * time.Millisecond,
	})
}
