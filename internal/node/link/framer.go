package link

import (
	"errors"
	"slices"
	"time"

	"github.com/manet/manet/internal/node/keyring"
	"github.com/manet/manet/internal/node/packet"
	"github.com/manet/manet/internal/node/stats"
	"github.com/manet/manet/internal/node/wire"
	"github.com/manet/manet/internal/support/table"
	"github.com/manet/manet/transport"
)

// framer is what the link layer and the plain one share: it turns items into frames
// and back, and queues broadcasts.
type framer struct {
	Config
	ifaces []*iface

	ring    *keyring.Ring // nil on an open network
	sealer  keyring.Session
	counter uint64 // of the next frame
	pieces  uint32 // number of the last item split

	partial      *table.Table[pieceKey, *partial]
	partialBytes int

	opened, items, sealed, header []byte // scratch
	stale                         []*packet.Packet
}

func newFramer(cfg Config) framer {
	r := framer{
		Config: cfg, sealer: keyring.Session{Sender: cfg.ID, Epoch: cfg.Epoch}, counter: wire.FirstCounter,
		partial: table.New[pieceKey, *partial](maxPartials),
	}
	for i := range cfg.Interfaces {
		r.ifaces = append(r.ifaces, newIface(&cfg, i))
	}
	return r
}

func (r *framer) SetKeys(ring *keyring.Ring) error {
	if err := r.sealer.Use(ring); err != nil {
		return err
	}
	r.ring = ring
	return nil
}

func (r *framer) now() time.Duration { return r.Timers.Now() }

func (r *framer) discard(why stats.Reason) { r.Stats.Discards[why]++ }

func (r *framer) Jitter(d time.Duration) time.Duration {
	return time.Duration(r.Rand.Int64N(int64(max(d, 0)) + 1))
}

func (r *framer) MaxBody() int {
	room := 1400
	for _, i := range r.ifaces {
		room = min(room, i.room)
	}
	return room - wire.ControlOverhead - unicastReserve
}

// emit seals items into a frame for a station, or for all, and outputs it to an address.
func (r *framer) emit(i *iface, to wire.Station, addr transport.Addr, items []byte, urgent bool) {
	h := wire.Header{
		Network: r.Network, Sealed: r.ring != nil,
		From: i.station, Epoch: r.Epoch, Counter: r.counter, To: to,
	}
	r.counter++
	out := h.Append(r.sealed[:0])
	if h.Sealed {
		r.header = append(r.header[:0], out...) // GCM forbids its output to overlap the header
		out = r.sealer.Seal(out, r.header, items, h.Counter)
	} else {
		out = append(out, items...)
	}
	if r.sealed = out; to.ID == 0 {
		i.broadcasts++
	}
	i.busyUntil = max(i.busyUntil, r.now()) + i.Airtime(len(out))
	hasData, riding, _ := wire.Survey(items)
	r.Stats.Out.Add(len(out), hasData, riding)
	r.Transmit(int(i.station.Radio), transport.Frame{Peer: addr, Data: out, Urgent: urgent || !hasData})
}

// received is a frame on its way in.
type received struct {
	wire.Header
	*transport.Frame
	size      int  // of the header
	overheard bool // it is a unicast for another station
}

// parse reads the header of a frame, and reports whether it is from another node of
// this network.
func (r *framer) parse(i *iface, f *transport.Frame, in *received) bool {
	var err error
	in.Header, in.size, err = wire.ParseHeader(f.Data)
	in.Frame, in.overheard = f, in.To.ID != 0 && in.To != i.station
	switch {
	case errors.Is(err, wire.ErrMalformed) || f.Peer.IsBroadcast() || len(f.Data) > transport.MaxMTU:
		r.discard(stats.Malformed)
	case in.Network != r.Network:
		r.discard(stats.OtherNetwork)
	case err != nil:
		r.discard(stats.OtherVersion)
		r.Upper.Reject(in.From.ID, stats.OtherVersion)
	default:
		return in.From.ID != r.ID || in.Epoch != r.Epoch // or else our own broadcast, looped back
	}
	return false
}

// parseOwn reads the header of a frame that a transport has handed back.
func (r *framer) parseOwn(f *transport.Frame) (in received, ok bool) {
	h, size, err := wire.ParseHeader(f.Data)
	if ok = err == nil && h.From.ID == r.ID && h.Epoch == r.Epoch; !ok {
		r.discard(stats.Malformed)
	}
	return received{Header: h, Frame: f, size: size}, ok
}

// unseal returns the items of a frame, valid until the next call.
func (r *framer) unseal(s *keyring.Session, in *received) ([]byte, bool) {
	if in.Sealed != (r.ring != nil) {
		return nil, false
	}
	if !in.Sealed {
		return in.Data[in.size:], true
	}
	items, ok := s.Open(r.ring, r.opened[:0], in.Data[:in.size], in.Data[in.size:], in.Counter)
	if ok {
		r.opened = items
	}
	return items, ok
}

// open is unseal for a frame that has arrived, which it checks and counts.
func (r *framer) open(s *keyring.Session, in *received) ([]byte, bool) {
	items, ok := r.unseal(s, in)
	if !ok {
		r.discard(stats.Unauthentic)
		return nil, false
	}
	hasData, riding, ok := wire.Survey(items)
	if !ok {
		r.discard(stats.Malformed)
	} else if !in.overheard {
		r.Stats.In.Add(len(in.Data), hasData, riding)
	}
	return items, ok
}

// dropStale drops what a queue has found not worth sending.
func (r *framer) dropStale() {
	for _, p := range r.stale {
		r.Upper.Drop(p, stats.Expired)
	}
	r.stale = slices.Delete(r.stale, 0, len(r.stale))
}
