package dsr

import (
	"slices"
	"time"

	"github.com/manet/manet/internal/routekit"
	"github.com/manet/manet/internal/support/table"
	"github.com/manet/manet/routing"
)

// cache is the Route Cache of section 4.1, as a cache of paths. It raises the
// events that tell of changes to the best path.
type cache struct {
	host     routing.Host
	metric   *routekit.Metric
	lifetime time.Duration
	entries  *table.Table[routing.ID, *entry]
	// neighbours holds the one-hop path to each neighbour, which lasts as long as the
	// link and comes before any other.
	neighbours *table.Table[routing.ID, []routing.ID]
	found      func(dst routing.ID) // called when dst has a new best path
}

// entry holds the paths of two hops or more to one destination, each with its
// own first hop. They are in order of length, and of arrival among equals, so
// that the path in use gives way only to a shorter one.
type entry struct{ paths []path }

type path struct {
	nodes []routing.ID // from the first hop to the destination; never changed
	known time.Duration
}

func newCache(h routing.Host, m *routekit.Metric, lifetime time.Duration, found func(routing.ID)) *cache {
	return &cache{
		host:       h,
		metric:     m,
		lifetime:   lifetime,
		entries:    table.New[routing.ID, *entry](maxDestinations),
		neighbours: table.New[routing.ID, []routing.ID](maxNeighbours),
		found:      found,
	}
}

func (c *cache) adjacent(id routing.ID) bool {
	_, ok := c.neighbours.Get(id)
	return ok
}

func (c *cache) lapsed(p path) bool { return c.host.Now()-p.known >= c.lifetime }

// paths yields the live paths to dst, best first.
func (c *cache) paths(dst routing.ID, yield func(path) bool) {
	if direct, ok := c.neighbours.Get(dst); ok && !yield(path{nodes: direct, known: c.host.Now()}) {
		return
	}
	if e, ok := c.entries.Get(dst); ok {
		for _, p := range e.paths {
			if !c.lapsed(p) && !yield(p) {
				return
			}
		}
	}
}

// best returns the nodes of the best path to dst, or nil.
func (c *cache) best(dst routing.ID) (nodes []routing.ID) {
	c.paths(dst, func(p path) bool {
		nodes = p.nodes
		return false
	})
	return nodes
}

func (c *cache) destinations() []routing.ID {
	list := c.neighbours.Keys()
	for dst := range c.entries.All() {
		if len(c.best(dst)) > 1 {
			list = append(list, dst)
		}
	}
	return list
}

// add stores a copy of nodes, a path that was last known to work at the given
// time, unless the cache has better.
func (c *cache) add(nodes []routing.ID, known time.Duration) {
	fresh := path{nodes: nodes, known: known}
	if len(nodes) < 2 || c.lapsed(fresh) || !c.adjacent(nodes[0]) {
		return
	}
	dst := nodes[len(nodes)-1]
	e, ok := c.entries.Get(dst)
	if !ok {
		e = new(entry)
	}
	if c.entries.Put(dst, e) {
		c.host.Count("paths_evicted", 1)
	}
	e.paths = slices.DeleteFunc(e.paths, c.lapsed)
	c.makeRoom(e, nodes[0])
	switch at := e.insert(fresh); {
	case at == 0 && !c.adjacent(dst):
		c.announce(dst, nodes[0])
	case at >= 0 && !c.metric.Dear(nodes[0]) && c.metric.Dear(c.best(dst)[0]):
		c.host.Notify(routing.Event{Kind: routing.RouteChanged, Destination: dst, Neighbour: nodes[0], Hops: len(nodes)})
	}
}

// makeRoom has a path that starts on a dear link give way in a full entry, however
// short it is, to one that starts on the sound link to next.
func (c *cache) makeRoom(e *entry, next routing.ID) {
	if len(e.paths) < maxPaths || c.metric.Dear(next) || slices.ContainsFunc(e.paths, func(p path) bool { return p.nodes[0] == next }) {
		return
	}
	if i := slices.IndexFunc(e.paths, func(p path) bool { return c.metric.Dear(p.nodes[0]) }); i >= 0 {
		e.paths = slices.Delete(e.paths, i, i+1)
	}
}

// insert returns the index at which it has put p, or -1 if p is not new or not
// worth keeping.
func (e *entry) insert(p path) int {
	rival := slices.IndexFunc(e.paths, func(q path) bool { return q.nodes[0] == p.nodes[0] })
	if rival < 0 && len(e.paths) == maxPaths {
		rival = maxPaths - 1
	}
	if rival >= 0 {
		q := &e.paths[rival]
		if slices.Equal(q.nodes, p.nodes) {
			q.known = max(q.known, p.known)
			return -1
		}
		if len(p.nodes) >= len(q.nodes) && p.known-q.known < supersede {
			return -1
		}
		e.paths = slices.Delete(e.paths, rival, rival+1)
	}
	at := slices.IndexFunc(e.paths, func(q path) bool { return len(q.nodes) > len(p.nodes) })
	if at < 0 {
		at = len(e.paths)
	}
	p.nodes = slices.Clone(p.nodes)
	e.paths = slices.Insert(e.paths, at, p)
	if rival == 0 {
		return 0
	}
	return at
}

// supersede is how much fresher a path must be to replace one that is no longer.
const supersede = 2 * time.Second

// removeLink forgets the paths that cross the link between two other nodes.
func (c *cache) removeLink(a, b routing.ID) {
	c.remove(func(p path) bool { return routekit.Crosses(p.nodes, a, b) })
}

func (c *cache) linkUp(id routing.ID) {
	if c.adjacent(id) {
		return
	}
	if oldest, _, _ := c.neighbours.Oldest(); c.neighbours.Full() {
		c.host.Count("links_evicted", 1)
		c.linkDown(oldest)
	}
	c.neighbours.Put(id, []routing.ID{id})
	c.announce(id, id)
}

func (c *cache) linkDown(id routing.ID) {
	if !c.adjacent(id) {
		return
	}
	c.neighbours.Delete(id)
	c.remove(func(p path) bool { return p.nodes[0] == id })
	c.announce(id, id)
}

func (c *cache) remove(broken func(path) bool) {
	for dst, e := range c.entries.All() {
		if e.paths = slices.DeleteFunc(e.paths, c.lapsed); len(e.paths) == 0 {
			c.entries.Delete(dst)
			continue
		}
		best := e.paths[0]
		if e.paths = slices.DeleteFunc(e.paths, broken); broken(best) && !c.adjacent(dst) {
			c.announce(dst, best.nodes[0])
		}
	}
}

// announce raises the event for a change to the best path to dst. If none is
// left, former was its first hop.
func (c *cache) announce(dst, former routing.ID) {
	best := c.best(dst)
	if best == nil {
		c.host.Notify(routing.Event{Kind: routing.RouteLost, Destination: dst, Neighbour: former})
		return
	}
	c.found(dst)
	c.host.Notify(routing.Event{Kind: routing.RouteChanged, Destination: dst, Neighbour: best[0], Hops: len(best)})
}
