package dsdv

import (
	"time"

	"github.com/manet/manet/internal/routekit"
	"github.com/manet/manet/routing"
)

func (r *router) receiveUpdate(m routing.Message) error {
	u, err := routing.Decode[weightedUpdate](m.Body)
	if err != nil {
		return err
	}
	if u.Validity == 0 || u.Seq%2 == 1 {
		return errHeader
	}
	if r.incoming, err = unpack(r.incoming[:0], u.Rows); err != nil {
		return err
	}
	if !u.accountsFor(r.incoming) {
		return errRows
	}
	if _, up := r.host.Neighbour(m.From); !up && !r.plain {
		return nil
	}
	until := r.expiry.After(u.Validity.Duration())
	if d := r.destination(m.From, maxDestinations+maxNeighbours); d != nil {
		r.sense(d, until)
		r.consider(d, offer{from: m.From, distance: distance{u.Seq, 0}, until: until})
		d.dumped = d.dumped || u.Full
	}
	if u.Full {
		r.newNeighbours.Delete(m.From)
	}
	self := r.host.ID()
	for i, w := range r.incoming {
		switch {
		case w.id == self:
			r.advance(w.seq) // a broken route, or a number from before a restart
		case w.id == m.From:
		case w.hops >= infinity-1 || w.seq%2 == 1:
			if _, d := r.search(w.id); d != nil && d.withdraw(m.From) {
				r.choose(d)
			}
		default:
			if d := r.destination(w.id, maxDestinations); d != nil {
				r.consider(d, offer{from: m.From, distance: w.distance, surcharge: u.surcharge(i), until: until})
			}
		}
	}
	return nil
}

func (r *router) consider(d *destination, o offer) {
	if o.link = uint8(r.metric.Length(o.from)); r.plain {
		r.considerPlain(d, o)
	} else if d.record(o) {
		r.choose(d)
	}
}

// advance raises this node's number to at least seq.
func (r *router) advance(seq routing.Seq) {
	if seq.After(r.seq) {
		r.seq, r.seqUnsent = seq+seq%2, true
		r.increment.Within(lazyDelay)
	}
}

// publish puts d's changed route in an incremental update.
func (r *router) publish(d *destination) {
	switch {
	case r.plain:
		d.unsent = 1
		r.increment.Within(max(d.settled()-r.host.Now(), 0))
	case (d.next == 0) != (d.sentHops == infinity):
		d.unsent = 2 // broadcasts get lost, and this one matters
		r.increment.Within(urgentDelay)
	default:
		d.unsent = max(d.unsent, 1)
		r.increment.Within(lazyDelay)
	}
}

// advertise returns the row for d, and binds the node to it.
func (r *router) advertise(d *destination, v routekit.Validity) row {
	if d.next == 0 {
		return row{d.id, distance{d.bound.seq | 1, infinity}}
	}
	if d.feasible(d.route) {
		d.bound = d.route
	}
	d.boundUntil = max(d.boundUntil, r.host.Now()+v.Duration()+transit)
	if d.blocked() != nil {
		r.review.Within(reviewDelay)
	}
	return row{d.id, d.route}
}

// known reports whether there is anything to say of d: a route, or the end of
// one that a neighbour may still hold.
func (d *destination) known() bool { return d.next != 0 || d.boundUntil != 0 }

// sendDump broadcasts the whole table.
func (r *router) sendDump(v routekit.Validity) {
	if r.plain {
		r.seq += 2
	}
	r.broadcast(v, true)
}

// sendIncrement broadcasts what has changed, or all for a new neighbour.
func (r *router) sendIncrement() { r.broadcast(r.dumps.Validity(), r.dumpOwed) }

func (r *router) broadcast(v routekit.Validity, full bool) {
	r.increment.Cancel()
	r.sendHello()
	rows, now := r.outgoing[:0], r.host.Now()
	for _, d := range r.table {
		if !d.known() {
			d.unsent, d.sentHops = 0, infinity
		} else if full || d.unsent > 0 && d.settled() <= now {
			w := r.advertise(d, v)
			rows, d.sentHops, d.unsent = append(rows, w), w.hops, max(d.unsent, 1)-1
		}
		if d.unsent > 0 {
			r.increment.Within(r.repeatDelay(d))
		}
	}
	if r.outgoing = rows; len(rows) == 0 && !r.seqUnsent && !full {
		return
	}
	r.seqUnsent, r.dumpOwed = false, false
	wait := jitter
	if r.plain {
		wait = plainJitter
	}
	for _, body := range r.encodeUpdates(rows, v, full) {
		r.host.Broadcast(routing.KindUpdate, body, wait)
	}
}

// encodeUpdates returns the bodies that carry rows.
func (r *router) encodeUpdates(rows []row, v routekit.Validity, full bool) (bodies [][]byte) {
	var surcharges []byte
	for i, w := range rows {
		if _, d := r.search(w.id); d != nil && d.next != 0 && int(w.hops) > d.links {
			if surcharges == nil {
				surcharges = make([]byte, len(rows))
			}
			surcharges[i] = w.hops - uint8(d.links)
		}
	}
	if surcharges == nil {
		for _, piece := range pack(rows, r.host.MaxBody()) {
			bodies = append(bodies, routing.Encode(&update{r.seq, v, full, piece}))
		}
		return bodies
	}
	for _, piece := range pack(rows, r.host.MaxBody()*minRow/(minRow+1)) {
		packed, _ := unpack(nil, piece)
		bodies = append(bodies, routing.Encode(&weightedUpdate{r.seq, v, full, piece, surcharges[:len(packed)]}))
		surcharges = surcharges[len(packed):]
	}
	return bodies
}

// repeatDelay returns how long an entry that is still unsent waits.
func (r *router) repeatDelay(d *destination) time.Duration {
	if r.plain {
		return max(d.settled()-r.host.Now(), 0)
	}
	return lazyDelay
}
