package autonomic

import (
	"slices"
	"time"

	"github.com/manet/manet/internal/routekit"
	"github.com/manet/manet/routing"
)

// A base that knows only a route through a bad relay sees no reason to look for
// another. The agent then asks, in widening rings, for the destination or for
// any node that is no further from it and has a clean route.

const (
	requestJitter = 20 * time.Millisecond
	// ringWait is the wait for an offer, for each hop of the ring.
	ringWait = 60 * time.Millisecond
	// maxHold is the longest that a datagram waits for a way round.
	maxHold = time.Second
	// Once every ring has failed, the widest is tried at growing intervals.
	firstRetry   = 2 * time.Second
	longestRetry = 16 * time.Second
	searchMemory = 10 * time.Second
	// maxOffers is how many copies of one request the destination answers.
	maxOffers = 2
)

// rings are the reaches of successive requests.
var rings = [...]uint8{1, 2, 4, 16}

type search struct {
	attempts int
	due      time.Duration // when the next request may leave
	offerBy  time.Duration // until when an offer may still come
	best     int           // the hops of the offer taken since the last request, or zero
}

// seek looks for a way to dst round relay, through which it is hops away. It
// reports whether an offer is worth waiting for.
func (a *learner) seek(dst, relay routing.ID, hops int) bool {
	now := a.host.Now()
	s, ok := a.searches.Get(dst)
	if !ok {
		s = &search{}
		a.countEviction(a.searches.Put(dst, s), "searches_evicted")
	}
	if s.attempts == 0 && !a.traits.Proactive {
		s.attempts = 1 // the neighbours are unlikely to have a route
	}
	if now >= s.due && a.searchRate.Allow(now) {
		last := len(rings) - 1
		ttl := rings[min(s.attempts, last)]
		s.due, s.best = now+time.Duration(min(ttl, 8))*ringWait, 0
		if s.attempts <= last {
			s.offerBy = s.due
		}
		if s.attempts >= last {
			s.due += routekit.Backoff(firstRetry, longestRetry, s.attempts-last)
		}
		s.attempts++
		a.number++
		r := request{a.host.Boot(), a.number, ttl, dst, relay, uint8(min(hops, 255)), []routing.ID{a.self}}
		a.host.Count("searches", 1)
		a.host.Broadcast(routing.KindRequest, routing.Encode(&r), 0)
	}
	return now < s.offerBy
}

func (a *learner) onRequest(m routing.Message, r *request) {
	if r.Avoid == a.self || r.Path[len(r.Path)-1] != m.From || slices.Contains(r.Path, a.self) ||
		a.firstAvoided(r.Path[1:], 0) != 0 {
		return
	}
	offers, first := a.floods.See(routekit.Flood{Origin: r.Path[0], Boot: r.Boot, Number: r.Number})
	if r.Destination == a.self && *offers < maxOffers {
		*offers++
		a.offer(r, offer{Destination: a.self})
	}
	if !first || r.Destination == a.self {
		return
	}
	if route, ok := a.cleanRoute(r.Destination); ok && r.isMetBy(route) {
		a.offer(r, offer{r.Destination, uint8(route.Hops), route.Path})
	} else if r.TTL--; r.TTL > 0 {
		r.Path = append(r.Path, a.self)
		a.passOn(routing.KindRequest, routing.Encode(r), requestJitter)
	}
}

// isMetBy reports whether a route cannot lead back to the asker or the relay. A
// path shows that. Otherwise the node after this one must be nearer than the
// asker, and not the relay: distances only fall from there on.
func (r *request) isMetBy(route routing.Route) bool {
	unwanted := func(id routing.ID) bool { return id == r.Avoid || slices.Contains(r.Path, id) }
	if len(route.Path) > 0 {
		return !slices.ContainsFunc(route.Path, unwanted)
	}
	return route.NextHop == r.Destination || !unwanted(route.NextHop) && route.Hops > 0 && route.Hops <= int(r.Hops)
}

func (a *learner) offer(r *request, o offer) {
	a.host.SendAlong(routekit.AppendReversed(nil, r.Path), routing.KindReply, routing.Encode(&o))
}

// onOffer takes the first offer, and any shorter one that follows.
func (a *learner) onOffer(m routing.Message, o *offer) {
	s, ok := a.searches.Get(o.Destination)
	if !ok || len(m.Path) < 2 {
		return
	}
	path := append(routekit.AppendReversed(nil, m.Path[:len(m.Path)-1]), o.Onward...)
	hops := len(m.Path) - 1 + int(o.Hops)
	if s.best != 0 && hops >= s.best || len(path) >= routing.MaxPath || !routekit.ValidPath(path) ||
		slices.Contains(path, a.self) || a.firstAvoided(path, o.Destination) != 0 {
		return
	}
	life := detourLife
	if a.traits.SourceRouted {
		life = handoverLife
	} else if a.host.Plain() {
		life = plainDetourLife
	}
	*s = search{best: hops, due: a.host.Now() + ringWait, offerBy: a.host.Now() + ringWait}
	a.update(o.Destination, path, hops, life)
	a.host.Wake(o.Destination)
}
