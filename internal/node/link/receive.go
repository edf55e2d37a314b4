package link

import (
	"errors"
	"math"
	"time"

	"github.com/manet/manet/internal/node/keyring"
	"github.com/manet/manet/internal/node/stats"
	"github.com/manet/manet/internal/node/wire"
	"github.com/manet/manet/transport"
)

// Receive handles a frame from the transport of the given index.
func (l *Layer) Receive(index int, f *transport.Frame) {
	p := l.ports[index]
	h, size, err := wire.ParseHeader(f.Data)
	switch {
	case errors.Is(err, wire.ErrMalformed) || f.Peer.IsBroadcast() || len(f.Data) > transport.MaxMTU:
		l.discard(stats.Malformed)
		return
	case h.Network != l.Network:
		l.discard(stats.OtherNetwork)
		return
	case err != nil:
		l.discard(stats.OtherVersion)
		l.Upper.Reject(h.From.ID, stats.OtherVersion)
		return
	case h.From.ID == l.ID && h.Epoch == l.Epoch:
		return // our own broadcast, looped back
	}

	k := l.links[keyOf(h.From, p.station.Radio)]
	known := k != nil && k.session.Epoch == h.Epoch
	overheard := h.To.ID != 0 && h.To != p.station
	var session *keyring.Session
	switch {
	case known:
		session = k.session
	case overheard && !l.Plain:
		return
	default:
		session = &keyring.Session{Sender: h.From.ID, Epoch: h.Epoch}
	}
	items, ok := l.open(session, &h, f.Data, size)
	if !ok {
		l.discard(stats.Unauthentic)
		return
	}
	hasData, riding, ok := wire.Survey(items)
	if !ok {
		l.discard(stats.Malformed)
		return
	}
	if !overheard {
		l.Stats.In.Add(len(f.Data), hasData, riding)
	}

	switch {
	case !known:
		if k = l.meet(p, &h, session, items, k); k == nil {
			return
		}
	case h.To.ID == 0 && !k.broadcasts.Mark(h.Counter), h.To.ID != 0 && !k.unicasts.Mark(h.Counter):
		l.discard(stats.Replayed)
		return
	}
	l.hear(k, &h, f)
	if overheard {
		l.overhear(k, &h, items)
		return
	}
	l.takeItems(k, items, h.To.ID == 0)
	if k.failed && k.twoWay {
		l.startTrial(k)
	}
}

// open returns the items of a frame, valid until the next call.
func (l *Layer) open(s *keyring.Session, h *wire.Header, frame []byte, headerSize int) ([]byte, bool) {
	if h.Sealed != (l.ring != nil) {
		return nil, false
	}
	if !h.Sealed {
		return frame[headerSize:], true
	}
	items, ok := s.Open(l.ring, l.plain[:0], frame[:headerSize], frame[headerSize:], h.Counter)
	if ok {
		l.plain = items
	}
	return items, ok
}

// hear notes a fresh frame.
func (l *Layer) hear(k *link, h *wire.Header, f *transport.Frame) {
	k.heard, k.absent = l.now(), false
	if h.Counter == max(k.broadcasts.Highest(), k.unicasts.Highest()) {
		k.addr = f.Peer // a late frame must not bring back an old address
	}
	if f.HasRadialSpeed && math.Abs(f.RadialSpeed) <= 2*wire.MaxSpeed {
		k.radial, k.radialAt = f.RadialSpeed, max(l.now(), 1)
	}
	if l.Plain && !k.twoWay {
		k.twoWay = true
		l.refresh(k)
	}
}

func (l *Layer) takeItems(k *link, items []byte, broadcast bool) {
	var age time.Duration
	eager, repeated := !broadcast, false
	for len(items) > 0 && !k.removed {
		t, body, rest, _ := wire.NextItem(items)
		items = rest
		var ok bool
		switch t {
		case wire.ItemBeacon:
			var b wire.Beacon
			if b, ok = wire.ParseBeacon(body); ok {
				k.noteBeacon(l.now())
				k.interval = min(max(b.Interval, MinInterval), maxBeaconInterval)
				k.telemetry, k.beaconed, eager = b.Telemetry, l.now(), b.Eager
			}
		case wire.ItemEcho:
			var e wire.Echo
			if e, ok = wire.ParseEcho(body); ok && e.Of == k.port.station {
				l.takeEcho(k, e, eager)
			}
		case wire.ItemLost:
			var s wire.Station
			if s, ok = wire.ParseLost(body); ok && s == k.port.station {
				k.twoWay, k.hurried = false, 0
				l.refresh(k)
			}
		case wire.ItemAck:
			var a wire.Ack
			if a, ok = wire.ParseAck(body); ok && a.For == k.port.station && a.Epoch == uint16(l.Epoch) {
				l.takeAck(k, a)
			}
		case wire.ItemSequence:
			var s wire.Sequence
			if s, ok = wire.ParseSequence(body); ok && !broadcast {
				age, repeated = s.Age, !l.takeSequence(k, s)
			}
		default:
			ok = repeated || l.takeCargo(k, t, body, age, broadcast)
		}
		if !ok {
			l.discard(stats.Malformed)
		}
	}
	k.owesEcho = k.owesEcho || !k.twoWay || k.shunned || k.failed
	if !k.twoWay {
		l.hurry(&k.hurried, eager)
	}
}

// takeCargo passes up an item that is not the link layer's own. It reports
// whether the item was well formed.
func (l *Layer) takeCargo(k *link, t wire.ItemType, body []byte, age time.Duration, broadcast bool) bool {
	if t == wire.ItemDataPiece || t == wire.ItemControlPiece {
		piece, ok := wire.ParsePiece(t, body)
		if !ok {
			return false
		}
		var item []byte
		if item, age = l.join(k, piece, age); item == nil {
			return true
		}
		if t, body, _, ok = wire.NextItem(item); !ok {
			return false
		}
	}
	switch t {
	case wire.ItemControl, wire.ItemControlCopy:
		c, ok := wire.ParseControl(body)
		if ok && l.best[k.key.ID] == nil {
			l.discard(stats.Unconfirmed) // bases see only links that work both ways
		} else if ok {
			l.Upper.Control(k.key.ID, c, broadcast || t == wire.ItemControlCopy)
		}
		return ok
	case wire.ItemDatagram, wire.ItemRouted:
		transit := k.port.airtime(len(body))
		if k.out != nil {
			transit = max(transit, k.out.minRTT/2)
		}
		p := l.parsePacket(t, body, age+transit)
		if p != nil {
			p.Previous, p.Here = k.key.ID, l.ID
			l.Upper.Arrive(p)
		}
		return p != nil
	default:
		l.discard(stats.Unknown)
		return true
	}
}

func (l *Layer) parsePacket(t wire.ItemType, body []byte, age time.Duration) *Packet {
	p := l.Pool.Get()
	lifetime, ok := p.Parse(t, body)
	if !ok {
		l.Pool.Put(p)
		return nil
	}
	p.Arrived, p.Expires = l.now(), l.now()+lifetime-age
	return p
}

// packetsIn returns the datagrams that are whole among items.
func (l *Layer) packetsIn(items []byte) (packets []*Packet) {
	for len(items) > 0 {
		t, body, rest, _ := wire.NextItem(items)
		items = rest
		if t != wire.ItemDatagram && t != wire.ItemRouted {
			continue
		}
		if p := l.parsePacket(t, body, 0); p != nil {
			packets = append(packets, p)
		}
	}
	return packets
}

func (l *Layer) overhear(k *link, h *wire.Header, items []byte) {
	for _, p := range l.packetsIn(items) {
		p.Previous, p.Here = k.key.ID, h.To.ID
		l.Upper.Overhear(p)
	}
}

// Failed handles the radio's report that it gave up on a unicast frame.
func (l *Layer) Failed(index int, f *transport.Frame) {
	h, size, err := wire.ParseHeader(f.Data)
	if err != nil || h.From.ID != l.ID || h.Epoch != l.Epoch {
		l.discard(stats.Malformed)
		return
	}
	k := l.links[keyOf(h.To, uint8(index))]
	if !l.Plain {
		// The frame is still in flight, so this only saves waiting for a timeout.
		if k != nil && k.out != nil && len(k.out.inFlight) > 0 {
			l.timeout(k)
		}
		return
	}
	own := l.sealer
	items, _ := l.open(&own, &h, f.Data, size)
	stranded := l.packetsIn(items)
	for _, p := range stranded {
		if p.Here = l.ID; p.At > 0 {
			p.Previous = p.Path[p.At-1]
		}
	}
	if k == nil || !k.usable {
		l.Upper.Down(h.To.ID, stranded)
		return
	}
	l.senderOf(k).returned = stranded
	k.twoWay = false
	l.refresh(k)
}
