package dsdv

import (
	"slices"
	"time"

	"github.com/manet/manet/routing"
)

// infinity is the length of a broken route, whose number is odd.
const infinity = 255

// distance is a length in hops under one of the destination's numbers. A dear link
// counts for several.
type distance struct {
	seq  routing.Seq
	hops uint8
}

// beats is the order of the paper: a newer number, or else fewer hops.
func (a distance) beats(b distance) bool {
	return a.seq.After(b.seq) || a.seq == b.seq && a.hops < b.hops
}

// offer is a neighbour's own distance, as it advertised it.
type offer struct {
	from routing.ID
	distance
	surcharge uint8 // how many of those hops are not links
	link      uint8 // the length of the link to the neighbour
	until     time.Duration
}

// length returns the hops of the route through the neighbour. At the cap routes are
// still free of loops, since none that long is taken.
func (o *offer) length() uint8 { return uint8(min(int(o.hops)+int(o.link), infinity-1)) }

// links returns the number of links in that route.
func (o *offer) links() int { return int(o.hops-o.surcharge) + 1 }

// destination is an entry of the routing table.
type destination struct {
	id     routing.ID
	offers []offer // shortest first

	next  routing.ID // zero if there is no route
	route distance
	links int // in the route

	// bound is the best distance that this node has advertised. Neighbours may
	// rely on it until boundUntil, which is zero when none does.
	bound      distance
	boundUntil time.Duration

	sentHops uint8 // the hops in the last broadcast, or infinity
	unsent   uint8 // how many more incremental updates carry this entry

	dumped bool // it is a neighbour, and has sent its whole table

	keepUntil time.Duration // holds an entry that has only been asked for
	requestState
	settling
}

// feasible is the whole of loop freedom. A node forwards only to a neighbour
// whose advertised distance beats its own bound, and a bound only improves, so
// the bounds improve strictly along any path.
func (d *destination) feasible(o distance) bool { return d.boundUntil == 0 || o.beats(d.bound) }

// record replaces the neighbour's offer, and reports whether it says anything new.
func (d *destination) record(o offer) bool {
	for i := range d.offers {
		if old := &d.offers[i]; old.from == o.from && old.length() == o.length() {
			changed := old.distance != o.distance || old.surcharge != o.surcharge
			*old = o
			return changed
		}
	}
	d.withdraw(o.from)
	at := 0
	for at < len(d.offers) && d.offers[at].length() <= o.length() {
		at++
	}
	d.offers = slices.Insert(d.offers, at, o)
	if len(d.offers) > maxOffers {
		// The longest goes, unless it is in use or the only one that could be.
		last := maxOffers
		usable := func(o offer) bool { return d.feasible(o.distance) }
		if d.offers[last].from == d.next || !slices.ContainsFunc(d.offers[:last], usable) {
			last--
		}
		d.offers = slices.Delete(d.offers, last, last+1)
	}
	return true
}

// withdraw removes the neighbour's offer, and reports whether there was one.
func (d *destination) withdraw(from routing.ID) bool {
	i := slices.IndexFunc(d.offers, func(o offer) bool { return o.from == from })
	if i >= 0 {
		d.offers = slices.Delete(d.offers, i, i+1)
	}
	return i >= 0
}

// shortest returns the shortest offer that passes the test. The present next
// hop wins a tie, so that routes do not flap, and after it the newest number.
func (d *destination) shortest(test func(o *offer) bool) (best *offer) {
	for i := range d.offers {
		o := &d.offers[i]
		if best != nil && (o.length() > best.length() || best.from == d.next) {
			break
		}
		if test(o) && (best == nil || o.from == d.next || o.seq.After(best.seq)) {
			best = o
		}
	}
	return best
}

// search returns the place of id in the table.
func (r *router) search(id routing.ID) (i int, d *destination) {
	i, ok := slices.BinarySearch(r.ids, id)
	if ok {
		d = r.table[i]
	}
	return i, d
}

// destination finds or makes an entry, and returns nil if limit entries exist.
func (r *router) destination(id routing.ID, limit int) *destination {
	i, d := r.search(id)
	if d != nil {
		return d
	}
	if len(r.table) >= limit {
		r.host.Count("destinations_refused", 1)
		return nil
	}
	d = &destination{id: id, sentHops: infinity, settling: settling{average: settlingTime / 2}}
	r.ids, r.table = slices.Insert(r.ids, i, id), slices.Insert(r.table, i, d)
	r.expiry.After(longestWait)
	return d
}

// expire drops what has lapsed, and sets the alarm for what will lapse next.
func (r *router) expire() {
	kept := 0
	for _, d := range r.table {
		before := len(d.offers)
		d.offers = slices.DeleteFunc(d.offers, func(o offer) bool { return r.expiry.Lapsed(o.until) })
		freed := d.boundUntil != 0 && r.expiry.Lapsed(d.boundUntil)
		if freed {
			d.boundUntil = 0
		}
		if freed || len(d.offers) < before {
			r.choose(d)
		}
		if d.heardUntil != 0 && r.expiry.Lapsed(d.heardUntil) {
			d.heardUntil = 0
			r.host.Notify(routing.Event{Kind: routing.LinkSensed, Neighbour: d.id})
		}
		if len(d.offers) > 0 || d.boundUntil != 0 || d.heardUntil != 0 || !r.expiry.Lapsed(d.keepUntil) {
			r.ids[kept], r.table[kept] = d.id, d
			kept++
		}
	}
	clear(r.table[kept:])
	r.ids, r.table = r.ids[:kept], r.table[:kept]
}
