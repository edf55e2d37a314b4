package olsr

import (
	"time"

	"github.com/manet/manet/internal/routekit"
	"github.com/manet/manet/internal/support/table"
	"github.com/manet/manet/routing"
)

// router is OLSR on one node.
type router struct {
	routing.NopAgent
	host     routing.Host
	settings Protocol
	plain    bool

	nodes  *table.Table[routing.ID, *node]
	links  []*link // in order of ID
	floods *routekit.Floods[bool]

	hellos   *routekit.Announcer
	helloSeq routing.Seq

	tcs             *routekit.Announcer
	tcSeq, ansn     routing.Seq
	advertised      []routing.ID  // as of the last TC
	advertisedUntil time.Duration // when the last TC that had links lapses

	earlyHello                *routekit.Trigger
	nearTC, changeTC, earlyTC *routekit.Trigger
	computation               *routekit.Trigger
	expiry                    routekit.Expiry
	relaysStale               bool
	redundantUntil            time.Duration
	urgent                    bool // the message being sent was triggered

	detours *routekit.Detours
	metric  *routekit.Metric
	seeker  *routekit.Seeker
	seeks   routekit.Limiter

	batch      []queued
	batchTimer routing.Timer

	firstHops []routing.ID // what the bits of a hopSet stand for
	reached   []*node      // the nodes that have routes, nearest first

	// The same two, as of the calculation before.
	oldFirstHops []routing.ID
	spare        []*node

	// Memory that each selection of relays uses again.
	candidates []candidate
	reaches    []*node
	measured   []*node
}

func newRouter(h routing.Host, p Protocol) *router {
	r := &router{
		host: h, settings: p, plain: h.Plain(),
		nodes:    table.New[routing.ID, *node](maxNodes + maxLinks),
		floods:   routekit.NewFloods[bool](h, maxFloods, dupHoldTime),
		helloSeq: routing.FirstSeq, tcSeq: routing.FirstSeq, ansn: routing.FirstSeq,
	}
	r.hellos = routekit.NewAnnouncer(h, routing.Sensing, p.HelloInterval, r.sendHello)
	r.tcs = routekit.NewAnnouncer(h, routing.Topology, p.TopologyInterval, r.floodTC)
	r.earlyHello = routekit.NewTrigger(h, helloRate, func() { r.sendEarly(r.hellos) })
	r.changeTC = routekit.NewTrigger(h, changeRate, func() { r.sendEarly(r.tcs) })
	r.earlyTC = routekit.NewTrigger(h, earlyRate, func() { r.sendEarly(r.tcs) })
	r.nearTC = routekit.NewTrigger(h, nearRate, func() { r.sendTC(tc{Validity: r.tcs.Validity(), TTL: nearTTL, Urgent: true}) })
	r.computation = routekit.NewTrigger(h, computeRate, r.compute)
	r.expiry = routekit.NewExpiry(h, computeDelay, r.expire)
	r.seeker, r.seeks = routekit.NewSeeker(h, r.seek), seekRate
	r.metric = routekit.NewMetric(h, func(routing.ID) { r.computation.Within(0) })
	r.detours = routekit.NewDetours(r.metric, nil)
	r.batchTimer = h.NewTimer(func() { r.flush(0) })
	h.Every(routing.Housekeeping, sweepInterval, func(time.Duration) { r.sweep() })
	if !r.plain {
		// The fleet may hold links that this node advertised before it restarted.
		r.advertisedUntil = h.Now() + r.tcs.Validity().Duration()
	}
	return r
}

func (r *router) Traits() routing.Traits { return routing.Traits{Proactive: true} }

func (r *router) Receive(m routing.Message) error {
	switch m.Kind {
	case routing.KindHello:
		return r.receiveHello(m)
	case routing.KindUpdate:
		return r.receiveTC(m)
	case routekit.KindLengths:
		return r.metric.Receive(m)
	}
	return nil
}

func (r *router) Observe(e *routing.Event) {
	if r.plain {
		return
	}
	r.metric.Observe(e)
	r.detours.Observe(e)
	switch e.Kind {
	case routing.NeighbourUp:
		r.linkUp(e.Neighbour)
	case routing.NeighbourDown:
		r.linkDown(e.Neighbour)
	case routing.Beaconing:
		r.flush(0)
	}
}

func (r *router) NoRoute(d *routing.Datagram) routing.Verdict {
	if r.plain {
		return routing.Drop
	}
	if n, ok := r.nodes.Get(d.Destination); ok && n.route.hops > 0 {
		return routing.Hold // a strategy has ruled the route out
	}
	return r.seeker.Want(d.Destination)
}

// trigger asks for a triggered message, which a plain node never sends.
func (r *router) trigger(t *routekit.Trigger, within time.Duration) {
	if !r.plain {
		t.Within(within)
	}
}

func (r *router) sendEarly(a *routekit.Announcer) {
	r.urgent = true
	a.Send()
	r.urgent = false
}

// neighbourhoodChanged notes a change within two hops (section 8.5).
func (r *router) neighbourhoodChanged() {
	r.relaysStale = true
	r.computation.Within(computeDelay)
}

func (r *router) compute() {
	r.shunDearLinks()
	r.computation.Cancel()
	r.refreshRelays()
	r.computeRoutes()
}

func (r *router) expire() {
	r.expireLinks()
	r.expireTopology()
}
