package gradient

import (
	"slices"
	"time"

	"github.com/manet/manet/routing"
)

// stamp is a reading of a destination's own clock, in ticks. It tells how old an
// advert's news is, whatever the path that it took.
type stamp uint16

const (
	tick       = 250 * time.Millisecond
	firstStamp = stamp(1<<16 - 16) // so that every run crosses the wrap
)

// since returns how many ticks s is later than t.
func (s stamp) since(t stamp) int { return int(int16(s - t)) }

func (r *router) ownStamp() stamp { return r.offset + stamp(r.host.Now()/tick) }

// overtake moves our clock past a stamp that others hold, as after a restart.
func (r *router) overtake(s stamp) {
	if ahead := s.since(r.ownStamp()); ahead >= 0 {
		r.offset += stamp(ahead + 1)
	}
}

const (
	maxOffers = 16
	maxRoutes = 4
	maxHops   = 127
	// offerLife lets one beacon be lost.
	offerLife = 2*busyInterval + busyInterval/4
	// tickCost is the cost of news that is one tick older than the newest. It
	// makes a loop, which gets no news, lose to any live path in the end.
	// The first freeTicks are only the chance of whose beacon came last.
	tickCost  = 1
	freeTicks = int(busyInterval / tick)
	// margin is how much better a route must be to replace the one in use.
	margin = hopCost * 3 / 4
	// A destination whose stamp has stood still for staleLife, and a beacon per
	// hop, is cut off. News travels a hop per beacon, and a reply outruns it.
	staleLife = 3 * busyInterval
)

// distance is how far a destination is from some node, and how lately.
type distance struct {
	Stamp  stamp
	Metric int
	Hops   int
}

func (d distance) valid() bool {
	return d.Metric >= 0 && d.Metric <= unreachable && d.Hops >= 0 && d.Hops <= maxHops
}

// offer is a neighbour's distance to a destination.
type offer struct {
	distance
	via     *link
	expires time.Duration // zero once it is withdrawn
}

type destination struct {
	id     routing.ID
	offers []offer

	known   bool // whether newest is set
	newest  stamp
	staleAt time.Duration

	// The choice of route, good until a time or the next change of offers.
	until   time.Duration
	routes  []routing.Route
	next    routing.ID
	own     distance // through next, or the last that we had
	failing bool
	dear    bool
	floor   distance // the fewest hops that we have had with the newest stamp

	usedUntil    time.Duration
	depth        int           // hops from a path in use, as neighbours tell it
	deepUntil    time.Duration // when that lapses
	keepUntil    time.Duration
	floodedUntil time.Duration // floods for it that have come far stop here until then
	search
}

func (r *router) destination(id routing.ID) *destination {
	d, ok := r.destinations.Get(id)
	if !ok {
		if r.destinations.Full() {
			_, oldest, _ := r.destinations.Oldest()
			oldest.stop()
			r.host.Count("destinations_evicted", 1)
		}
		d = &destination{id: id}
		r.destinations.Put(id, d)
	}
	d.keepUntil = r.host.Now() + staleLife
	return d
}

func (r *router) expire() {
	now := r.host.Now()
	r.destinations.DeleteFunc(func(_ routing.ID, d *destination) bool {
		if now < d.keepUntil {
			return false
		}
		d.stop()
		return true
	})
	if now/time.Second%8 == 0 {
		r.span = max(r.span-1, 0)
	}
	r.questions.Trim(func(q *question) bool { return now-q.heard > questionLife })
}

// learn stores a neighbour's offer.
func (r *router) learn(d *destination, from *link, dist distance) {
	now := r.host.Now()
	if !d.known || dist.Stamp.since(d.newest) > 0 {
		d.known, d.newest = true, dist.Stamp
		d.staleAt = now + staleLife + time.Duration(dist.Hops)*busyInterval
	}
	d.until = 0
	fresh := offer{distance: dist, via: from, expires: now + offerLife}
	worst := -1
	for i := range d.offers {
		o := &d.offers[i]
		if o.via == from {
			*o = fresh
			return
		}
		if worst < 0 || d.keepScore(o, now) > d.keepScore(&d.offers[worst], now) {
			worst = i
		}
	}
	switch {
	case worst >= 0 && d.keepScore(&d.offers[worst], now) == 2*unreachable:
		d.offers[worst] = fresh
	case len(d.offers) < maxOffers:
		d.offers = append(d.offers, fresh)
	case d.score(dist) < d.score(d.offers[worst].distance):
		d.offers[worst] = fresh
	}
}

// keepScore ranks offers for eviction.
func (d *destination) keepScore(o *offer, now time.Duration) int {
	if o.via.gone || now >= o.expires {
		return 2 * unreachable
	}
	return d.score(o.distance)
}

func (d *destination) offerOf(neighbour routing.ID) *offer {
	for i := range d.offers {
		if o := &d.offers[i]; o.via.id == neighbour && !o.via.gone {
			return o
		}
	}
	return nil
}

func (d *destination) withdraw(neighbour routing.ID) {
	if o := d.offerOf(neighbour); o != nil && o.expires != 0 {
		o.expires, d.until = 0, 0
	}
}

// withdrawFrom withdraws every offer of so many hops or more.
func (d *destination) withdrawFrom(hops int) {
	for i := range d.offers {
		if o := &d.offers[i]; o.Hops >= hops && o.expires != 0 {
			o.expires, d.until = 0, 0
		}
	}
}

func (d *destination) score(dist distance) int {
	return dist.Metric + tickCost*max(d.newest.since(dist.Stamp)-freeTicks, 0)
}

// candidate is an offer with the hop to its neighbour added.
type candidate struct {
	distance
	via           *link
	theirs, total int // scores
}

// rank appends the usable offers, best first.
func (r *router) rank(list []candidate, d *destination) []candidate {
	now := r.host.Now()
	add := func(via *link, dist distance) {
		c := candidate{distance: dist, via: via, theirs: d.score(dist)}
		c.Metric, c.Hops = c.Metric+r.price(via), c.Hops+1
		if c.total = d.score(c.distance); via.id == d.next {
			c.total -= margin
		}
		if c.Metric < unreachable && c.Hops <= maxHops {
			list = append(list, c)
		}
	}
	if direct := r.links[d.id]; direct != nil {
		add(direct, distance{Stamp: d.newest})
	}
	for _, o := range d.offers {
		// Without newer word from the destination, a route may go sideways but not
		// back: what lies behind only repeats what we told it.
		feasible := o.Hops <= d.floor.Hops || o.Stamp.since(d.floor.Stamp) > 0 || d.floor.Hops == 0
		if feasible && !o.via.gone && o.via.id != d.id && now < min(o.expires, d.staleAt) {
			add(o.via, o.distance)
		}
	}
	slices.SortStableFunc(list, func(a, b candidate) int { return a.total - b.total })
	return list
}

// appendRoutes appends the best candidate, and those others that are nearer than
// we are by more than adverts can be out of date.
func (d *destination) appendRoutes(routes []routing.Route, ranked []candidate) []routing.Route {
	for i, c := range ranked[:min(len(ranked), maxRoutes)] {
		if i == 0 || c.theirs+hopCost/2 <= d.score(ranked[0].distance) && !c.via.failing {
			routes = append(routes, routing.Route{Destination: d.id, NextHop: c.via.id, Hops: c.Hops})
		}
	}
	return routes
}

// refresh chooses the route to d again, if the last choice is out of date.
func (r *router) refresh(d *destination) {
	now := r.host.Now()
	if now < d.until {
		return
	}
	var space [maxOffers + 1]candidate
	ranked := r.rank(space[:0], d)
	d.routes, d.until = d.appendRoutes(d.routes[:0], ranked), now+priceLife

	event := routing.Event{Kind: routing.RouteLost, Destination: d.id, Neighbour: d.next}
	previous := d.next
	d.next, d.failing, d.dear = 0, false, false
	if len(ranked) > 0 {
		best := ranked[0]
		d.next, d.own, d.failing = best.via.id, best.distance, best.via.failing
		event.Kind, event.Neighbour, event.Hops = routing.RouteChanged, d.next, best.Hops
		d.stop()
		d.dear = r.dear(best.via)
		if newer := best.Stamp.since(d.floor.Stamp); d.dear {
			d.floor = distance{} // few hops, but a longer way may be much cheaper
		} else if d.floor.Hops == 0 || newer > 0 {
			d.floor = best.distance
		} else if newer == 0 {
			d.floor.Hops = min(d.floor.Hops, best.Hops)
		}
	}
	if d.next != previous && now < d.usedUntil {
		r.host.Notify(event)
	}
}

func (r *router) AppendRoutes(routes []routing.Route, dst routing.ID) []routing.Route {
	d, ok := r.destinations.Get(dst)
	switch {
	case !ok:
		d = &destination{id: dst}
	case r.host.Now() < d.until:
		return append(routes, d.routes...)
	}
	var space [maxOffers + 1]candidate
	return d.appendRoutes(routes, r.rank(space[:0], d))
}
