package swarm

import (
	"time"

	"github.com/manet/manet/internal/table"
	"github.com/manet/manet/routing"
)

const (
	sweepInterval = 10 * time.Second
	// deadEndGap is the least time between two warnings about one destination.
	deadEndGap = 200 * time.Millisecond
	// plainSilence is how long a plain node, whose links never lapse, trusts a
	// neighbour that it does not hear.
	plainSilence = 1500 * time.Millisecond

	maxRecent     = 1024
	footprintBits = 8
)

// colony lays, renews and erases trails. The base and the strategy share it.
type colony struct {
	trails
	self  routing.ID
	plain bool
	// changed is told of each destination whose cells have changed.
	changed func(dst routing.ID)

	reporter
	scented    recent // the nodes to which this one has sent a packet of its own
	warned     recent // the destinations for which it has called itself a dead end
	footprints [1 << footprintBits]footprint
	drawn      []option // scratch
}

// footprint is where a datagram went from here. A later one may overwrite it.
type footprint struct {
	serial       uint64
	source, next routing.ID
}

func newColony(p Pheromone, h routing.Host) *colony {
	c := &colony{
		trails: newTrails(p, h), self: h.ID(), plain: h.Plain(), changed: h.Wake,
		scented: newRecent(h, p.Refresh), warned: newRecent(h, deadEndGap),
	}
	c.interests, c.timer = table.New[routing.ID, interest](maxInterests), h.NewTimer(c.report)
	h.Every(routing.Housekeeping, sweepInterval, c.sweep)
	return c
}

func (c *colony) receive(m routing.Message) error {
	switch m.Kind {
	case routing.KindUpdate:
		return dispatch(m, c.onReport)
	case routing.KindError:
		return dispatch(m, func(from routing.ID, d deadEnd) { c.forget(d.Destination, from) })
	}
	return nil
}

func (c *colony) observe(e *routing.Event) {
	switch d := e.Datagram; e.Kind {
	case routing.Received:
		c.onReceived(d, e.Neighbour)
	case routing.Overheard:
		if _, passed := c.wentTo(d); !passed && c.adjacent(e.Neighbour) {
			c.mark(d.Source, e.Neighbour, scent{hops: d.Hops, born: c.host.Now()}, false)
		}
	case routing.Forwarded:
		*c.footprint(d) = footprint{serial: d.Serial, source: d.Source, next: e.Neighbour}
		if d.Source == c.self {
			c.scented.note(d.Destination)
		}
		if !d.Control {
			c.attend(d.Destination, true)
		}
	case routing.NeighbourDown:
		for dst := range c.columns.All() {
			c.forget(dst, e.Neighbour)
		}
	case routing.Beaconing:
		c.onBeacon()
	}
}

func (c *colony) onReceived(d *routing.Datagram, from routing.ID) {
	if !d.Revisit {
		c.mark(d.Source, from, scent{hops: d.Hops, born: c.host.Now()}, false)
	} else if next, ok := c.wentTo(d); ok {
		c.host.Count("revisits", 1)
		c.forget(d.Destination, next)
	}
	switch {
	case d.Destination != c.self:
		// The neighbour's way to the destination is through this node, so ours
		// cannot be through it. This is why no datagram goes straight back.
		c.forget(d.Destination, from)
	case !d.Control:
		c.attend(c.self, true)
		if d.Hops > 1 && c.scented.first(d.Source) {
			c.host.Count("refreshes", 1)
			c.host.SendTo(d.Source, kindRefresh, nil)
		}
	}
}

// mark lays the scent of source on the link to a neighbour.
func (c *colony) mark(source, neighbour routing.ID, s scent, final bool) {
	if source != c.self && source != 0 && s.hops >= 1 && s.hops <= maxHops && c.lay(source, neighbour, s, final) {
		c.changed(source)
	}
}

// forget erases one cell.
func (c *colony) forget(dst, neighbour routing.ID) {
	if c.erase(dst, func(e cell) bool { return e.neighbour == neighbour }) {
		c.changed(dst)
	}
}

// warn has the neighbours erase their trails through this node, which has
// nowhere to send d. A datagram that has been waiting is no news.
func (c *colony) warn(d *routing.Datagram) {
	if d.Previous != 0 && (d.Waited == 0 || d.Failed != 0 && d.Waited < time.Second) && c.warned.first(d.Destination) {
		c.host.Count("dead_ends", 1)
		c.host.Broadcast(routing.KindError, routing.Encode(&deadEnd{d.Destination}), jitter)
	}
}

func (c *colony) adjacent(id routing.ID) bool {
	_, ok := c.host.Neighbour(id)
	return ok
}

// usable reports whether a datagram may follow e.
func (c *colony) usable(e cell) bool {
	if !c.plain || !c.live(e) {
		return c.live(e)
	}
	n, ok := c.host.Neighbour(e.neighbour)
	return ok && n.Silence < max(plainSilence, c.Refresh*3/4)
}

// best returns the least remote trail to dst that avoids a neighbour.
func (c *colony) best(dst, avoid routing.ID) (cell, bool) {
	for _, e := range c.cells(dst) {
		if e.neighbour != avoid && c.usable(e) {
			return e, true
		}
	}
	return cell{}, false
}

func (c *colony) footprint(d *routing.Datagram) *footprint {
	return &c.footprints[(d.Serial^uint64(d.Source))*0x9e3779b97f4a7c15>>(64-footprintBits)]
}

// wentTo returns the neighbour to which this node has sent d.
func (c *colony) wentTo(d *routing.Datagram) (next routing.ID, ok bool) {
	f := c.footprint(d)
	return f.next, f.serial == d.Serial && f.source == d.Source
}

// recent remembers nodes for a while. Forgetting one early costs only a message.
type recent struct {
	host  routing.Host
	hold  time.Duration
	until *table.Table[routing.ID, time.Duration]
}

func newRecent(h routing.Host, hold time.Duration) recent {
	return recent{host: h, hold: hold, until: table.New[routing.ID, time.Duration](maxRecent)}
}

func (r recent) note(id routing.ID) { r.until.Put(id, r.host.Now()+r.hold) }

// first notes id and reports true, unless id is remembered.
func (r recent) first(id routing.ID) bool {
	if until, _ := r.until.Get(id); r.host.Now() < until {
		return false
	}
	r.note(id)
	return true
}
