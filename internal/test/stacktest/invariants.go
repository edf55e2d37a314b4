package stacktest

import (
	"fmt"
	"slices"

	"github.com/manet/manet"
)

// LoopFree is the invariant that no mixture of the routes which the bases offer
// leads in a circle. A route does not count while its next hop has restarted
// unnoticed: no base can keep promises that it has forgotten.
func LoopFree(f *Fleet) error {
	neighbours := map[ID][]manet.Neighbour{}
	for _, id := range f.ids {
		neighbours[id] = f.Node(id).Neighbours()
	}
	current := func(from, to ID) bool {
		return slices.ContainsFunc(neighbours[to], func(n manet.Neighbour) bool { return n.ID == from }) &&
			slices.ContainsFunc(neighbours[from], func(n manet.Neighbour) bool {
				return n.ID == to && f.Mesh.Now()-n.Age > f.members[to].started
			})
	}
	for _, dst := range f.ids {
		safe := map[ID]bool{dst: true}
		var walk func(path []ID, at ID) error
		walk = func(path []ID, at ID) error {
			if slices.Contains(path, at) {
				return fmt.Errorf("routes to %d loop: %v", dst, append(path, at))
			}
			if safe[at] {
				return nil
			}
			for _, r := range f.Routes(at, dst) {
				if current(at, r.NextHop) {
					if err := walk(append(path, at), r.NextHop); err != nil {
						return err
					}
				}
			}
			safe[at] = true
			return nil
		}
		for _, id := range f.ids {
			if err := walk(nil, id); err != nil {
				return err
			}
		}
	}
	return nil
}

// soundPrice is the price below which no base counts a link as dear.
const soundPrice = 1.5

// Shortest is the invariant of a proactive base at rest: each node has a route
// to exactly the nodes that it is connected to, and the best is a shortest path.
// It may be longer only to go round a link that is, or has lately been, poor.
func Shortest(f *Fleet) error {
	dear := map[[2]ID]bool{}
	for _, id := range f.ids {
		for _, n := range f.Node(id).Neighbours() {
			dear[[2]ID{id, n.ID}] = n.Price >= soundPrice
		}
	}
	sound := func(a, b ID) bool { return f.Linked(a, b) && !dear[[2]ID{a, b}] && !dear[[2]ID{b, a}] }
	for _, from := range f.ids {
		for _, to := range f.ids {
			want, _ := f.Distance(from, to)
			routes := f.Routes(from, to)
			if (want > 0) != (len(routes) > 0) {
				return fmt.Errorf("node %d has the routes %v to %d, which is %d hops away", from, routes, to, want)
			}
			if want == 0 {
				continue
			}
			best := routes[0]
			round, ok := f.distanceOver(sound, from, to)
			if f.Linked(from, best.NextHop) && best.Hops > want && (!ok || best.Hops <= round) {
				continue
			}
			if rest, _ := f.Distance(best.NextHop, to); best.Hops != want || rest != want-1 || !f.Linked(from, best.NextHop) {
				return fmt.Errorf("node %d has the route %+v, and the shortest has %d hops", from, best, want)
			}
		}
	}
	return nil
}
