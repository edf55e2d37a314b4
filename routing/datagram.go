package routing

import (
	"slices"
	"time"
)

// MaxPath is the most nodes in a pinned path, both ends included.
const MaxPath = 64

// Datagram is the header of a datagram that is being routed. Agents read its
// fields, and change it only through Pin and Unpin.
type Datagram struct {
	// Source and Destination are the two ends.
	Source, Destination ID
	// Serial tells apart the datagrams of one Source, across restarts too. The
	// upper half names a stream, and the lower half counts within it.
	// The repeats of a confirmed datagram share it.
	Serial uint64
	// Here is the node that holds the datagram.
	Here ID
	// Previous is the neighbour that it came from, and zero at its source.
	Previous ID
	// Failed is the next hop that this node found gone when it last tried to
	// send the datagram, or zero.
	Failed ID
	// Hops counts the links crossed so far.
	Hops int
	// Size is the length of the payload in bytes.
	Size int
	// Waited is how long the datagram has been at this node.
	Waited time.Duration
	// Control marks a message of the node or an agent, and not of the app.
	Control bool
	// Revisit reports that this node has lately forwarded the same datagram.
	Revisit bool
	// Path is the pinned path, or empty, and Path[At] is Here. It starts at the
	// node that pinned it. If it ends short of Destination it is a detour, and
	// routing goes on hop by hop from its end.
	Path []ID
	// At is the index of Here in Path.
	At int
	// Salvages counts the times that a pin was removed because it had broken.
	Salvages int
}

// Ahead returns the nodes of the pinned path that are still to be visited.
func (d *Datagram) Ahead() []ID {
	if len(d.Path) == 0 {
		return nil
	}
	return d.Path[d.At+1:]
}

// Pin replaces the path ahead with a copy of ahead, the nodes after this one.
// It cuts out any loop, so that no node is in Path twice, and keeps the part
// already travelled unless ahead goes back through it or there is no room.
// Pin reports false, and changes nothing, if the path is empty, holds a zero
// or is longer than MaxPath allows.
func (d *Datagram) Pin(ahead []ID) bool {
	var space [MaxPath]ID
	fresh := append(space[:0], d.Here)
	for _, id := range ahead {
		switch i := slices.Index(fresh, id); {
		case i >= 0:
			fresh = fresh[:i+1]
		case id == 0 || len(fresh) == MaxPath:
			return false
		default:
			fresh = append(fresh, id)
		}
	}
	if len(fresh) == 1 {
		return false
	}
	behind := d.Path[:d.At]
	for _, id := range behind {
		if slices.Contains(fresh, id) {
			behind = behind[:0]
			break
		}
	}
	if len(behind)+len(fresh) > MaxPath {
		behind = behind[:0]
	}
	d.At = len(behind)
	d.Path = append(behind, fresh...)
	return true
}

// Unpin removes the pinned path, so that the datagram is routed afresh.
func (d *Datagram) Unpin() { d.Path, d.At = d.Path[:0], 0 }

// Route is one way to a destination.
type Route struct {
	// Destination is where the route leads.
	Destination ID
	// NextHop is the neighbour that it starts with.
	NextHop ID
	// Hops is its length in links, or zero if the base does not know.
	Hops int
	// Price is the sum of its links' [Neighbour.Price], surcharges and any penalties of
	// the base's own, or zero unless the base is [Traits.Priced]. The base may keep a
	// route first that is a little dearer than the next.
	Price float64
	// Path, if not empty, lists the nodes from NextHop on, and is pinned in a
	// datagram that takes this route. Only the agent that made it may change it.
	Path []ID
}
