package dsr_test

import (
	"fmt"
	"testing"
	"time"

	"github.com/manet/manet/internal/routekit"
	"github.com/manet/manet/internal/test/stacktest"
	"github.com/manet/manet/routing"
	"github.com/manet/manet/routing/dsr"
)

// soundPaths is the invariant that every cached path reaches its destination,
// and visits no node twice.
func soundPaths(f *stacktest.Fleet) error {
	for _, from := range f.IDs() {
		for _, to := range f.Router(from).Destinations() {
			for _, r := range f.Routes(from, to) {
				if !routekit.ValidPath(append([]routing.ID{from}, r.Path...)) || r.Path[len(r.Path)-1] != to {
					return fmt.Errorf("node %d has the route %+v", from, r)
				}
			}
		}
	}
	return nil
}

// findsAlone checks discovery with empty caches. When all nodes send at once
// they learn their paths from each other's requests, and need no reply.
func findsAlone(f *stacktest.Fleet) error {
	f.Run(6 * time.Second)
	for _, to := range f.IDs() {
		if hops, _ := f.Distance(1, to); hops > 1 {
			f.Await(time.Second, f.Send(1, to))
		}
	}
	return nil
}

func TestProperties(t *testing.T) {
	stacktest.Check(t, stacktest.Properties{
		Config:  stacktest.Config{Stack: stacktest.Stack{Routing: dsr.Protocol{}}},
		Always:  soundPaths,
		Finally: findsAlone,
		Stride:  500 * time.Millisecond,
	})
}

func TestACachedPathThatIsTooOldDoesNotEndTheSearch(t *testing.T) {
	f := stacktest.NewFleet(t, stacktest.Config{StackOf: func(id stacktest.ID) stacktest.Stack {
		p := dsr.Protocol{CachedReplies: true}
		if id == 2 {
			p.CacheLifetime = 5 * time.Minute
		}
		return stacktest.Stack{Routing: p}
	}}, 4)
	f.Link(1, 2, 3, 4)
	for range 2 {
		f.Run(10 * time.Second)
		f.Await(5*time.Second, f.Send(1, 4))
	}
}
