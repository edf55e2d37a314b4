package gradient

import (
	"encoding/binary"
	"errors"
	"math"
	"time"

	"github.com/manet/manet/routing"
)

// maxAdverts bounds what one beacon says.
const maxAdverts = 400

var (
	errNotNeighbour = errors.New("gradient: message is not from a neighbour")
	errBadField     = errors.New("gradient: a field of the message is out of range")
)

// adverts rides on a beacon. The entries are packed by hand, because they are
// most of the base's traffic and every neighbour decodes them all.
type adverts struct {
	Packed []byte
	// Patient says that the sender keeps offers for as long as their beacons need.
	Patient bool
}

// advert is the sender's distance to one destination.
type advert struct {
	destination routing.ID
	distance
	depth int  // the sender's hops from a path in use
	via   byte // a hash of its next hop, which must not route back through it
}

// mark hashes an ID to a byte that is not zero.
func mark(id routing.ID) byte { return byte(id%255 + 1) }

func (a advert) append(b []byte) []byte {
	b = binary.BigEndian.AppendUint16(binary.AppendUvarint(b, uint64(a.destination)), uint16(a.Stamp))
	b = binary.AppendUvarint(b, uint64(a.Metric<<3|a.depth))
	return append(b, byte(a.Hops), a.via)
}

func nextAdvert(b []byte) (a advert, rest []byte, ok bool) {
	id, n := binary.Uvarint(b)
	if n <= 0 || id == 0 || id > math.MaxUint32 || len(b) < n+2 {
		return a, nil, false
	}
	a.destination, a.Stamp, b = routing.ID(id), stamp(binary.BigEndian.Uint16(b[n:])), b[n+2:]
	packed, n := binary.Uvarint(b)
	if n <= 0 || packed>>3 > unreachable || len(b) < n+2 {
		return a, nil, false
	}
	a.Metric, a.depth, a.Hops, a.via = int(packed>>3), int(packed&7), int(b[n]), b[n+1]
	return a, b[n+2:], a.valid()
}

// advertise tells the neighbours of each destination whose corridor we are in.
func (r *router) advertise() {
	now := r.host.Now()
	var packed []byte
	count := 0
	flush := func() {
		if len(packed) > 0 {
			r.host.Broadcast(routing.KindUpdate, routing.Encode(&adverts{packed, true}), 0)
			packed = packed[:0]
		}
	}
	if now < r.wantedUntil {
		packed = advert{destination: r.id, distance: distance{Stamp: r.ownStamp()}}.append(packed)
	}
	for _, d := range r.destinations.All() {
		a := advert{destination: d.id}
		if now >= d.usedUntil {
			if a.depth = d.depth; now >= d.deepUntil || d.depth > r.Corridor || !r.drawn(d.id) {
				continue
			}
		}
		had := d.next != 0
		if r.refresh(d); !d.known || d.next == 0 && !had && a.depth > 0 {
			continue
		}
		if count++; count > maxAdverts {
			r.host.Count("adverts_left_out", 1)
			continue
		}
		if claim, ok := r.claim(d, nil); ok {
			a.distance, a.via = claim, mark(d.next)
		} else {
			a.distance = distance{Stamp: d.own.Stamp, Metric: unreachable}
		}
		if packed = a.append(packed); len(packed) > r.host.MaxBody()-32 {
			flush()
		}
	}
	flush()
}

// drawn reports whether we are among the few of a crowd who speak for a destination
// from beside its path. The lot stays the same while the crowd does.
func (r *router) drawn(id routing.ID) bool {
	lot := (uint64(r.id)<<32 | uint64(id)) * 0x9e3779b97f4a7c15
	lot = (lot ^ lot>>32) * 0x9e3779b97f4a7c15 >> 48
	return lot*uint64(len(r.neighbours)) < enoughNeighbours<<16
}

// advertPeriod is the longest that a neighbour's next advert may take.
func (r *router) advertPeriod(l *neighbour) time.Duration {
	r.price(l)
	return max(l.interval, busyInterval)
}

// hasten keeps our adverts frequent for a neighbour that would let slower ones lapse.
func (r *router) hasten() {
	now := r.host.Now()
	lapsed := now >= r.hastyUntil
	if r.hastyUntil = now + floorLife; lapsed {
		r.host.Retime()
	}
}

func (r *router) takeAdverts(m routing.Message) error {
	body, err := routing.Decode[adverts](m.Body)
	if err != nil {
		return err
	}
	from, now := r.neighbours[m.From], r.host.Now()
	if !body.Patient && len(body.Packed) > 0 {
		r.hasten()
	}
	// What an advert says must stand until the next.
	period, life := r.advertPeriod(from), r.offerLife(from)
	for b := body.Packed; len(b) > 0; {
		a, rest, ok := nextAdvert(b)
		if b = rest; !ok {
			return errBadField
		}
		if a.destination == r.id {
			r.overtake(a.Stamp - 1)
			if a.depth == 0 {
				r.busy()
				r.wantedUntil = max(r.wantedUntil, now+period)
			}
			continue
		}
		d := r.destination(a.destination)
		d.keepUntil = max(d.keepUntil, now+life)
		if depth := a.depth + 1; depth <= r.Corridor && (depth <= d.depth || now >= d.deepUntil) {
			d.depth, d.deepUntil = depth, now+period+period/4
			r.busy()
		}
		// Our next hop, if it is still nearer than we are, means a node of the same mark.
		throughUs := a.via == mark(r.id) && a.Hops > 1 && (d.next != m.From || a.Hops >= d.own.Hops)
		if a.Metric == unreachable || throughUs {
			d.withdraw(m.From)
			continue
		}
		if r.learn(d, from, a.distance); d.searching() {
			r.refresh(d)
		}
	}
	return nil
}
