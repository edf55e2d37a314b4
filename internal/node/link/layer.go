// Package link is the one link layer under every base. It finds neighbours,
// proves that links work both ways and that frames are fresh, moves packets over
// one hop with acknowledgement, and hands back those whose link broke.
package link

import (
	"math/rand/v2"
	"time"

	"github.com/manet/manet/internal/node/keyring"
	"github.com/manet/manet/internal/node/stats"
	"github.com/manet/manet/internal/node/timer"
	"github.com/manet/manet/internal/node/wire"
	"github.com/manet/manet/internal/support/table"
	"github.com/manet/manet/routing"
	"github.com/manet/manet/transport"
)

// Upper is the layer above. A method that is given a Packet owns it.
type Upper interface {
	// Up and Down report a neighbour's first link and the loss of its last.
	// stranded holds what was queued for it or not acknowledged.
	Up(id routing.ID)
	Down(id routing.ID, stranded []*Packet)
	// Suspect reports overdue acknowledgements.
	Suspect(id routing.ID)
	// Reroute takes datagrams that waited for a link which now looks doomed.
	Reroute(packets []*Packet)
	// Arrive takes a datagram from the neighbour p.Previous.
	Arrive(p *Packet)
	// Overhear takes a datagram that p.Previous sent to p.Here.
	Overhear(p *Packet)
	// Control takes a one-hop message from a neighbour that is up.
	Control(from routing.ID, c wire.Control, broadcast bool)
	// Done takes a packet that has left for good, acknowledged or not.
	Done(p *Packet, to routing.ID, acknowledged bool)
	// Drop takes a packet that will not be sent.
	Drop(p *Packet, why stats.Reason)
	// Beaconing is called before a beacon is built, and may broadcast.
	Beaconing()
	// BeaconInterval returns the period of beacons, given the default.
	BeaconInterval(standard time.Duration) time.Duration
	// Telemetry returns the node's own reading, within the wire's bounds.
	Telemetry() transport.Telemetry
	// SeekDetour tries to reach id over other links, and calls
	// Layer.DetourFound if that works.
	SeekDetour(id routing.ID)
	// Reject reports a node that cannot join: why is OtherVersion, OtherBase,
	// or Duplicate for an ID that two nodes use.
	Reject(id routing.ID, why stats.Reason)
}

// Config is what a Layer is built from.
type Config struct {
	ID         routing.ID
	Epoch      uint64
	Network    uint32
	Base       wire.Channel
	Interfaces []transport.Info
	Timers     *timer.Queue
	Rand       *rand.Rand
	Stats      *stats.Counters
	Pool       *Pool
	Upper      Upper
	// Output takes a finished frame, which it must copy.
	Output func(port int, to transport.Addr, frame []byte)

	// These are described in package simhook.
	Plain, PromptAcks bool
	BeaconInterval    time.Duration
}

// Layer is one node's link layer. It sends nothing until Flush.
type Layer struct {
	Config
	ports []*port

	ring    *keyring.Ring // nil on an open network
	sealer  keyring.Session
	counter uint64 // of the next frame
	pieces  uint32 // number of the last item split

	links     map[linkKey]*link
	all       []*link              // in order of creation
	best      map[routing.ID]*link // for each neighbour that is up
	up        []*link              // the same, in order of ID
	lastUsed  *link                // one of those
	dirty     []*link              // may have something to send
	strangers *table.Table[strangerKey, stranger]
	partial   *table.Table[pieceKey, *partial]
	fresh     freshness
	beacons   beacons
	upkeep    *timer.Timer

	partialBytes                int
	spare                       []*frame
	plain, items, sealed, again []byte // scratch
}

// New returns a layer whose first beacon is due at once.
func New(cfg Config) *Layer {
	l := &Layer{
		Config:    cfg,
		sealer:    keyring.Session{Sender: cfg.ID, Epoch: cfg.Epoch},
		counter:   firstCounter,
		links:     map[linkKey]*link{},
		best:      map[routing.ID]*link{},
		strangers: table.New[strangerKey, stranger](maxStrangers),
		partial:   table.New[pieceKey, *partial](maxPartials),
	}
	for i, info := range cfg.Interfaces {
		l.ports = append(l.ports, l.newPort(i, info))
	}
	l.upkeep = l.Timers.New(l.keepUp)
	l.upkeep.Reset(upkeepPeriod)
	l.beacons.timer = l.Timers.New(func() { l.beacons.due = true })
	l.startBeacons()
	return l
}

// firstCounter makes the low half of the counter, which echoes carry, wrap
// within every run.
const firstCounter = 1<<32 - 64

// SetKeys replaces the keys. Frames in flight under a key that is kept are
// still accepted.
func (l *Layer) SetKeys(r *keyring.Ring) error {
	if err := l.sealer.Use(r); err != nil {
		return err
	}
	l.ring = r
	return nil
}

func (l *Layer) now() time.Duration { return l.Timers.Now() }

func (l *Layer) discard(why stats.Reason) { l.Stats.Discards[why]++ }

// Jitter returns a random duration from zero to d.
func (l *Layer) Jitter(d time.Duration) time.Duration {
	return time.Duration(l.Rand.Int64N(int64(max(d, 0)) + 1))
}

// Busy reports whether Flush has work.
func (l *Layer) Busy() bool {
	for _, p := range l.ports {
		if p.due {
			return true
		}
	}
	return len(l.dirty) > 0 || l.beacons.due
}

// Flush builds and outputs the frames that are due. Sending once, after all
// the input of a step, is what lets packets and acknowledgements share frames.
func (l *Layer) Flush() {
	l.flushBroadcasts()
	for i := 0; i < len(l.dirty); i++ {
		k := l.dirty[i]
		k.dirty, l.dirty[i] = false, nil
		l.transmit(k)
	}
	l.dirty = l.dirty[:0]
}

func (l *Layer) markDirty(k *link) {
	if !k.dirty {
		k.dirty = true
		l.dirty = append(l.dirty, k)
	}
}

// emit seals items into a frame and outputs it.
func (l *Layer) emit(p *port, to wire.Station, addr transport.Addr, items []byte) {
	h := wire.Header{
		Network: l.Network, Sealed: l.ring != nil,
		From: p.station, Epoch: l.Epoch, Counter: l.counter, To: to,
	}
	l.counter++
	out := h.Append(l.sealed[:0])
	if h.Sealed {
		l.again = append(l.again[:0], out...) // GCM forbids its output to overlap the header
		out = l.sealer.Seal(out, l.again, items, h.Counter)
	} else {
		out = append(out, items...)
	}
	l.sealed = out
	hasData, riding, _ := wire.Survey(items)
	l.Stats.Out.Add(len(out), hasData, riding)
	l.Output(int(p.station.Radio), addr, out)
}

// Forget drops every link, because the process was paused and what it knew, or
// is about to read from its sockets, is stale.
func (l *Layer) Forget() {
	for len(l.all) > 0 {
		l.remove(l.all[len(l.all)-1])
	}
	l.strangers.DeleteFunc(func(strangerKey, stranger) bool { return true })
	l.fresh.floor = l.counter
	for _, p := range l.ports {
		p.control.clear(l.Stats, stats.Expired)
		p.data.clear(l.Stats, stats.Expired)
	}
	l.startBeacons()
}

// Close drops all that waits for a link.
func (l *Layer) Close() {
	for _, p := range l.ports {
		p.data.clear(l.Stats, stats.Closed)
	}
	for _, k := range l.all {
		for _, p := range l.strand(k) {
			l.Upper.Drop(p, stats.Closed)
		}
	}
}
