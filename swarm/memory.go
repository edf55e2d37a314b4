package swarm

import (
	"time"

	"github.com/manet/manet/internal/support/table"
	"github.com/manet/manet/routing"
)

const (
	maxRecent     = 1024
	footprintBits = 8
)

// footprint is where a datagram went from here. A later one may overwrite it.
type footprint struct {
	serial       uint64
	source, next routing.ID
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
