package routekit

import (
	"slices"
	"time"

	"github.com/manet/manet/internal/support/table"
	"github.com/manet/manet/routing"
)

const (
	// The wait between two searches for one destination doubles from firstDetourWait to
	// lastDetourWait, since a dear link may be the only way.
	firstDetourWait = 500 * time.Millisecond
	lastDetourWait  = 16 * time.Second
	// flowLife is how long after its last datagram a flow is worth a search.
	flowLife = time.Second
	// suspectGrace is how long a suspect link has to answer before a flow is moved. Two
	// lost frames make a good link suspect, and its next try comes within this time.
	suspectGrace = 30 * time.Millisecond
	// shunMemory is how long a link that a flow has left is reported while it stays dear.
	shunMemory = time.Minute
	// maxFlows is the most destinations followed. The idlest is forgotten.
	maxFlows = 256
)

// KindDetour asks the neighbour that a flow comes from to have its source search again.
// A relay's own search would only mend its own link, and lengthen the route each time.
const KindDetour = KindLengths + 1

// Repairing is the event by which a strategy says that it will deal with the flows
// through a suspect Neighbour, so that the base need not search. It is far from the node's.
const Repairing routing.EventKind = 0xf4

type detourRequest struct{ Destination routing.ID }

// detourRate bounds one node's searches. They are floods, and their datagrams can do without.
var detourRate = Limiter{Every: 500 * time.Millisecond, Burst: 4}

// Detours has a base look for a better route while datagrams leave by a dear link.
// They go on using that link until there is one.
type Detours struct {
	// FromSource leaves every other search to the flow's source, unless the link has
	// stopped answering. The relay makes the rest, in case the source does not.
	FromSource bool

	metric  *Metric
	search  func(dst routing.ID)
	flows   *table.Table[routing.ID, *flow]
	shunned *table.Table[routing.ID, time.Duration] // until when
	rate    Limiter
	grace   routing.Timer
	routes  []routing.Route // scratch
}

type flow struct {
	dst, previous, next routing.ID
	stranded            time.Duration // when the grace of its suspect link ends, or zero
	quiet               time.Duration // no request from the next hop counts before then
	used                time.Duration
	searches            int // since it last kept to a sound link
	due                 time.Duration
}

// NewDetours returns a Detours that calls search for each try, unless that is nil. Its owner passes every
// event to Observe, after the Metric has had it.
func NewDetours(m *Metric, search func(dst routing.ID)) *Detours {
	d := &Detours{
		metric: m, search: search, rate: detourRate,
		flows:   table.New[routing.ID, *flow](maxFlows),
		shunned: table.New[routing.ID, time.Duration](maxLinks),
	}
	d.grace = m.host.NewTimer(d.reviewStranded)
	return d
}

// Observe follows the flows, and the links under them.
func (d *Detours) Observe(e *routing.Event) {
	h := d.metric.host
	switch {
	case h.Plain():
	case e.Kind == routing.Forwarded:
		dst := e.Datagram.Destination
		f, ok := d.flows.Get(dst)
		if !ok {
			f = new(flow)
		}
		f.dst, f.previous, f.next, f.used = dst, e.Datagram.Previous, e.Neighbour, h.Now()
		d.flows.Put(dst, f)
		if d.metric.suspect(f.next) {
			d.strand(f)
		}
		d.review(f)
	case e.Kind == routing.NeighbourSuspect:
		for _, f := range d.flows.All() {
			if f.next == e.Neighbour && h.Now()-f.used < flowLife {
				d.strand(f)
			}
		}
	case e.Kind == Repairing:
		for _, f := range d.flows.All() {
			if f.next == e.Neighbour {
				f.stranded = 0
			}
		}
	}
}

// strand starts the grace of a flow whose link is suspect.
func (d *Detours) strand(f *flow) {
	if f.stranded == 0 {
		f.stranded = d.metric.host.Now() + suspectGrace
	}
	if !d.grace.Running() {
		d.grace.Reset(suspectGrace)
	}
}

func (f *flow) graceEnds() (time.Duration, bool) { return f.stranded, f.stranded != 0 }

// reviewStranded searches for the flows that have no sound route to move to.
func (d *Detours) reviewStranded() {
	h := d.metric.host
	for _, f := range Due(d.flows.All(), (*flow).graceEnds, h.Now(), d.grace) {
		f.stranded = 0
		d.routes = h.AppendRoutes(d.routes[:0], f.dst)
		if !slices.ContainsFunc(d.routes, func(r routing.Route) bool { return d.metric.Sound(r.NextHop) }) {
			d.metric.block(f.next)
			d.review(f)
		}
	}
}

// Receive takes a message of [KindDetour].
func (d *Detours) Receive(m routing.Message) error {
	q, err := routing.Decode[detourRequest](m.Body)
	if err != nil {
		return err
	}
	now := d.metric.host.Now()
	if f, ok := d.flows.Get(q.Destination); ok && now-f.used < flowLife && now >= f.quiet && d.rate.Allow(now) {
		f.quiet = now + firstDetourWait
		d.searchFrom(f.previous, q.Destination)
	}
	return nil
}

// searchFrom passes a search back to a neighbour, or makes it here if that is zero.
func (d *Detours) searchFrom(previous, dst routing.ID) {
	if previous == 0 {
		d.search(dst)
	} else {
		d.metric.host.Unicast(previous, KindDetour, routing.Encode(&detourRequest{dst}))
	}
}

func (d *Detours) review(f *flow) {
	now := d.metric.host.Now()
	if !d.metric.Dear(f.next) {
		if now >= f.due {
			f.searches = 0
		}
		return
	}
	d.shunned.Put(f.next, now+shunMemory)
	if d.search != nil && now >= f.due && d.rate.Allow(now) {
		f.due = now + Backoff(firstDetourWait, lastDetourWait, f.searches)
		f.searches++
		if n, _ := d.metric.host.Neighbour(f.next); d.FromSource && f.searches%2 == 1 && !n.Suspect {
			d.searchFrom(f.previous, f.dst)
		} else {
			d.search(f.dst)
		}
	}
}

// Warn broadcasts the lengths of the dear links that flows have met, if there are any.
// A base calls it just before it sends or relays a request, with the same jitter.
func (d *Detours) Warn(jitter time.Duration) {
	h := d.metric.host
	body := d.metric.Report(func(id routing.ID) bool {
		until, _ := d.shunned.Get(id)
		return h.Now() < until
	})
	if body != nil {
		h.Broadcast(KindLengths, body, jitter)
	}
}
