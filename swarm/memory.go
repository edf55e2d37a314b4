package swarm

import (
	"github.com/manet/manet/routing"
)

const footprintBits = 8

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
