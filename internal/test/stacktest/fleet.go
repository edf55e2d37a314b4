// Package stacktest tests routing stacks on the mesh: [Fleet] scripts one
// scenario, and [Check] tries the properties that every stack must have.
package stacktest

import (
	"slices"
	"time"

	"github.com/manet/manet"
	"github.com/manet/manet/internal/node/simhook"
	"github.com/manet/manet/routing"
	"github.com/manet/manet/transport"
	"github.com/manet/manet/transport/mesh"
)

// ID names a node.
type ID = manet.ID

// T is the part of *testing.T and *rapid.T that a Fleet uses.
type T interface {
	Helper()
	Fatalf(format string, args ...any)
}

// Stack is a base and its strategies. The zero Stack is the node's default.
type Stack struct {
	Routing    routing.Protocol
	Strategies []routing.Strategy
}

// Config describes a fleet.
type Config struct {
	// Stack runs on every node, unless StackOf is set.
	Stack Stack
	// StackOf gives each node a stack of its own.
	StackOf func(ID) Stack
	// Mesh is the medium.
	Mesh mesh.Config
	// Keys are the fleet's keys, if it has any.
	Keys [][]byte
	// Plain and Trace are those of [simhook.Hooks].
	Plain bool
	Trace func(simhook.Step)
}

// Fleet is some nodes on a mesh. They start no goroutine, so a Fleet needs no
// closing. Any error, and any datagram that arrives twice, altered or at the
// wrong node, fails the test.
type Fleet struct {
	// Mesh is the medium. Links made on it directly are unknown to Distance.
	Mesh *mesh.Mesh

	t         T
	config    Config
	ids       []ID
	members   map[ID]*member
	links     map[[2]ID]bool
	datagrams []*Datagram
}

type member struct {
	node    *manet.Node
	router  routing.Router
	agents  []routing.Agent
	started time.Duration
}

// NewFleet starts the nodes from 1 to n, with no links.
func NewFleet(t T, c Config, n int) *Fleet {
	t.Helper()
	f := &Fleet{Mesh: mesh.New(c.Mesh), t: t, config: c, members: map[ID]*member{}, links: map[[2]ID]bool{}}
	for id := range ID(n) {
		f.Restart(id + 1)
	}
	return f
}

// Restart starts node id afresh, as after a crash. A new ID joins the fleet.
func (f *Fleet) Restart(id ID) {
	f.t.Helper()
	old := f.members[id]
	m := &member{started: f.Mesh.Now()}
	if old != nil {
		f.collect(id)
	}
	stack := f.config.Stack
	if f.config.StackOf != nil {
		stack = f.config.StackOf(id)
	}
	hooks := &simhook.Hooks{
		Transport: f.Mesh.Attach(id), Plain: f.config.Plain, Trace: f.config.Trace,
		Inspect: func(r routing.Router, agents []routing.Agent) { m.router, m.agents = r, agents },
	}
	var err error
	m.node, err = manet.New(manet.Config{
		ID: id, Transports: []transport.Transport{hooks}, Keys: f.config.Keys,
		Routing: stack.Routing, Strategies: stack.Strategies,
	})
	if err != nil {
		f.t.Fatalf("starting node %d: %v", id, err)
	}
	if f.members[id] = m; old == nil {
		f.ids = append(f.ids, id)
	}
}

// IDs lists the nodes in the order in which they first started.
func (f *Fleet) IDs() []ID { return slices.Clone(f.ids) }

// Node returns a node.
func (f *Fleet) Node(id ID) *manet.Node { return f.members[id].node }

// Router returns a node's base, which may be read while the mesh is not running.
func (f *Fleet) Router(id ID) routing.Router { return f.members[id].router }

// Agents returns a node's agents, on the same terms.
func (f *Fleet) Agents(id ID) []routing.Agent { return f.members[id].agents }

// Routes returns the routes that the base of one node offers to another.
func (f *Fleet) Routes(from, to ID) []routing.Route { return f.Router(from).AppendRoutes(nil, to) }

// Link joins each of the nodes to the next with a perfect link.
func (f *Fleet) Link(ids ...ID) {
	f.t.Helper()
	for i := 1; i < len(ids); i++ {
		f.SetLink(ids[i-1], ids[i], mesh.Link{})
	}
}

// SetLink makes or changes both directions of a link.
func (f *Fleet) SetLink(a, b ID, l mesh.Link) {
	f.t.Helper()
	for _, way := range [][2]ID{{a, b}, {b, a}} {
		if err := f.Mesh.SetLink(way[0], way[1], l); err != nil {
			f.t.Fatalf("linking %d to %d: %v", way[0], way[1], err)
		}
		f.links[way] = true
	}
}

// Cut removes a link in silence.
func (f *Fleet) Cut(a, b ID) {
	f.Mesh.Cut(a, b)
	delete(f.links, [2]ID{a, b})
	delete(f.links, [2]ID{b, a})
}

// Linked reports whether Link or SetLink has joined two nodes.
func (f *Fleet) Linked(a, b ID) bool { return f.links[[2]ID{a, b}] }

// Distance returns the fewest links between two nodes, if they are connected.
func (f *Fleet) Distance(from, to ID) (hops int, ok bool) {
	return f.distanceOver(f.Linked, from, to)
}

func (f *Fleet) distanceOver(linked func(a, b ID) bool, from, to ID) (hops int, ok bool) {
	distance := map[ID]int{from: 0}
	for queue := []ID{from}; len(queue) > 0; queue = queue[1:] {
		for _, id := range f.ids {
			if _, seen := distance[id]; !seen && linked(queue[0], id) {
				distance[id] = distance[queue[0]] + 1
				queue = append(queue, id)
			}
		}
	}
	hops, ok = distance[to]
	return hops, ok
}

// Run advances time, and then collects what the nodes have received.
func (f *Fleet) Run(d time.Duration) {
	f.t.Helper()
	f.Mesh.Run(d)
	for _, id := range f.ids {
		f.collect(id)
	}
}

// RunUntil runs until done reports true, and at most for limit. It returns the
// last answer.
func (f *Fleet) RunUntil(limit time.Duration, done func() bool) bool {
	f.t.Helper()
	for end := f.Mesh.Now() + limit; !done(); {
		if f.Mesh.Now() >= end {
			return false
		}
		f.Run(min(50*time.Millisecond, end-f.Mesh.Now()))
	}
	return true
}

// ControlFrames returns how many control frames the running nodes have sent.
func (f *Fleet) ControlFrames() (n uint64) {
	for _, id := range f.ids {
		n += f.Node(id).Stats().ControlFramesSent
	}
	return n
}
