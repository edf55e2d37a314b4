package scenario

import (
	"cmp"
	"fmt"
	"time"

	"github.com/manet/manet/examples/internal/sim/flows"
	"github.com/manet/manet/transport/mesh/mobility"
)

// ToSink returns a flow from every other node to one, for a run from start to
// end. Each lasts for the first stretch in which both its ends are present.
// t.Flows is not used.
func (t Traffic) ToSink(tracks []mobility.Track, sink int, start, end time.Duration, seed uint64) ([]flows.Flow, error) {
	if sink < 0 || sink >= len(tracks) {
		return nil, fmt.Errorf("the sink is node %d of %d", sink, len(tracks))
	}
	all, err := t.fromEach(len(tracks), start, end, seed)
	var list []flows.Flow
	for _, f := range all {
		if f.Source == sink {
			continue
		}
		f.Destination = sink
		for f.Start < f.Stop && !bothPresent(tracks, f, f.Start) {
			f.Start += max(f.Interval, presenceStep)
		}
		if f.Start < f.Stop {
			f.Stop = together(tracks, f, f.Start, f.Stop)
			list = append(list, f)
		}
	}
	return list, err
}

// Positions returns a flow of broadcasts from every node, for a run from start to
// end. Here a zero t.Rate means 1, and a zero t.Bytes 32: a time, a position and a
// velocity. t.Flows is not used.
func (t Traffic) Positions(nodes int, start, end time.Duration, seed uint64) ([]flows.Flow, error) {
	t.Rate, t.Bytes = cmp.Or(t.Rate, 1), cmp.Or(t.Bytes, 32)
	return t.fromEach(nodes, start, end, seed)
}

func (t Traffic) fromEach(nodes int, start, end time.Duration, seed uint64) ([]flows.Flow, error) {
	t.Flows = nodes
	list, err := t.Generate(nodes, end-start, seed)
	for i := range list {
		list[i].Start += start
		list[i].Stop += start
	}
	return list, err
}
