package olsr

import (
	"slices"
	"time"

	"github.com/manet/manet/routing"
)

// node is all that is known of another node. Lists of links point straight at
// nodes, so that the calculations look nothing up.
type node struct {
	id       routing.ID
	link     *link // nil unless it is in the link set
	topology topology
	route    route
	lastHop  routing.ID    // the first hop of the route that was lost
	missed   time.Duration // when its route was lost, or zero if it never had one

	// Working state of one calculation.
	fresh             route
	distance          int // by the metric
	coverers, covered int
	used              bool
}

// node finds or makes the node for id, and returns nil if limit nodes exist.
func (r *router) node(id routing.ID, limit int) *node {
	n, ok := r.nodes.Get(id)
	if !ok {
		if r.nodes.Len() >= limit {
			r.host.Count("nodes_refused", 1)
			return nil
		}
		n = &node{id: id}
		r.nodes.Put(id, n)
	}
	return n
}

// replace puts entries in place of the nodes of list that p covers, and reports
// whether that changed it. Both are in order of ID.
func (r *router) replace(list *[]*node, p part, entries []entry) bool {
	old := *list
	from := 0
	for from < len(old) && old[from].id < p.First {
		from++
	}
	to := from
	for to < len(old) && p.covers(old[to].id) {
		to++
	}
	if slices.EqualFunc(old[from:to], entries, func(n *node, e entry) bool { return n.id == e.id }) {
		return false
	}
	if room := maxLinks - len(old) + to - from; len(entries) > room {
		r.host.Count("links_refused", uint64(len(entries)-room))
		entries = entries[:room]
	}
	var space [maxLinks]*node
	nodes := space[:0]
	for _, e := range entries {
		if n := r.node(e.id, maxNodes); n != nil {
			nodes = append(nodes, n)
		}
	}
	*list = slices.Replace(old, from, to, nodes...)
	return true
}

// sweep forgets the nodes that nothing mentions. In a full table it also drops
// the topology of nodes out of reach, which would otherwise keep real ones out
// for as long as its sender chose.
func (r *router) sweep() {
	full := r.nodes.Len() >= maxNodes
	for _, l := range r.links {
		l.node.used = true
		for _, n := range l.twoHop {
			n.used = true
		}
	}
	for _, n := range r.nodes.All() {
		if full && n.route.hops == 0 {
			n.topology = topology{}
		}
		n.used = n.used || n.topology.until != 0 || n.route.hops > 0
		for _, far := range n.topology.links {
			far.used = true
		}
	}
	r.nodes.DeleteFunc(func(_ routing.ID, n *node) bool {
		used := n.used
		n.used = false
		return !used
	})
}
