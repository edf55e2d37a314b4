package report

import (
	"maps"
	"slices"
	"time"
)

// Recorder collects what became of the datagrams of one run. A datagram is named
// by the index of its flow and its number in that flow, from 0, and a node by
// its index. Calls come from one goroutine, in order of time for each datagram.
//
// Memory is bounded: past 20,000 datagrams it keeps every second one of each
// flow, then every fourth, and so on, and the page says so. The zero value is
// ready to use, and a nil Recorder records nothing.
type Recorder struct {
	// Name labels the run, as in "aodv+rla, seed 1".
	Name string

	journeys map[datagram]*journey
	skipped  uint // only numbers divisible by 1<<skipped are kept
}

const (
	mostJourneys = 20_000
	mostHops     = 256 // kept for each datagram
)

type datagram struct{ flow, number int }

type hop struct{ from, to int32 }

type journey struct {
	hops      []hop
	at        time.Duration // of the latest step that counts
	node      int32         // where that was
	delivered bool
	reason    string // of the drop, if that step was one
}

// Forward records that a node passed a datagram to a neighbour, or tried to.
func (r *Recorder) Forward(at time.Duration, flow, number, from, to int) {
	j := r.step(at, flow, number, from)
	if j == nil {
		return
	}
	if len(j.hops) == mostHops {
		j.hops = slices.Delete(j.hops, 0, mostHops/2)
	}
	j.hops = append(j.hops, hop{int32(from), int32(to)})
}

// Deliver records that a datagram reached the app at its destination. What
// happens to any copies after that is ignored.
func (r *Recorder) Deliver(at time.Duration, flow, number, node int) {
	if j := r.step(at, flow, number, node); j != nil {
		j.delivered = true
	}
}

// Drop records that a node discarded or refused a datagram, or sent it in vain.
// It is not shown if a copy travels on.
func (r *Recorder) Drop(at time.Duration, flow, number, node int, reason string) {
	if j := r.step(at, flow, number, node); j != nil {
		j.reason = reason
	}
}

// step returns the updated journey, or nil if it is not kept or is over.
func (r *Recorder) step(at time.Duration, flow, number, node int) *journey {
	if r == nil || !kept(number, r.skipped) {
		return nil
	}
	key := datagram{flow, number}
	j := r.journeys[key]
	if j == nil {
		if r.journeys == nil {
			r.journeys = map[datagram]*journey{}
		}
		j = &journey{}
		r.journeys[key] = j
		// Number 0 of every flow always stays, so thinning has an end.
		for len(r.journeys) > mostJourneys && r.skipped < 30 {
			r.skipped++
			maps.DeleteFunc(r.journeys, func(d datagram, _ *journey) bool { return !kept(d.number, r.skipped) })
		}
	}
	if j.delivered {
		return nil
	}
	j.at, j.node, j.reason = at, int32(node), ""
	return j
}

func kept(number int, skipped uint) bool { return number&(1<<skipped-1) == 0 }

// path returns the nodes from the source to where the journey ended. Walking
// backwards leaves out the hops that failed and were routed again.
func (j *journey) path() []int32 {
	path := []int32{j.node}
	for _, h := range slices.Backward(j.hops) {
		if h.to == path[len(path)-1] {
			path = append(path, h.from)
		}
	}
	slices.Reverse(path)
	return path
}
