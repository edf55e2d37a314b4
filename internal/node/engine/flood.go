package engine

import (
	"bytes"
	"slices"
	"time"

	"github.com/manet/manet/internal/node/packet"
	"github.com/manet/manet/internal/node/stats"
	"github.com/manet/manet/internal/node/timer"
	"github.com/manet/manet/internal/node/wire"
	"github.com/manet/manet/internal/support/table"
	"github.com/manet/manet/routing"
)

// A fleet broadcast lists the neighbours of whoever sent it last. A node waits a
// moment, and repeats it only if one of its own neighbours is on no list that it
// has heard. Those with the most such neighbours wait least, so they tend to go
// first and silence the rest. digest.go mends what the radio loses.

const (
	maxFloods     = 1024
	maxFloodBytes = 1 << 20
	floodMemory   = 5 * time.Second
	// leastMemory is what a source refuses to cut that to, by sending faster.
	leastMemory = 2 * time.Second
	// relaySlot is about the airtime of a frame. The wait is a slot per neighbour.
	relaySlot    = 4 * time.Millisecond
	maxRelayWait = 150 * time.Millisecond
	// ageError is by how much each hop may overstate an age. A broadcast that seems
	// older than this node by less may have been sent as it started.
	ageError = 2 * time.Millisecond
)

type floods struct {
	recent *table.Table[floodKey, *flood]
	topics topics
	bytes  int
	wanted *table.Table[streamKey, time.Duration]
}

type floodKey struct {
	source routing.ID
	serial uint64
}

// flood is a fleet broadcast that this node has had lately.
type flood struct {
	wire.Datagram
	spread, expires time.Duration // the first is when it came, or left this node
	unheard         bool          // it is this node's own, and no link has been up since
	deferred        bool          // it is this node's own, and first leaves at spread
	active          bool          // its topic counts towards the round
	offered         bool          // by a flush
	rank            packet.Rank
	topic           packet.Topic
	uncovered       []routing.ID
	relay           *timer.Timer
}

func newFloods() floods {
	return floods{
		recent: table.New[floodKey, *flood](maxFloods), topics: newTopics(),
		wanted: table.New[streamKey, time.Duration](maxWanted),
	}
}

// waits reports whether f has yet to leave this node.
func (f *flood) waits(now time.Duration) bool {
	return now < f.expires && (f.unheard || f.relay.Running() || now < f.spread)
}

func (fs *floods) forget(f *flood) {
	fs.recent.Delete(floodKey{f.Source, f.Serial})
	fs.bytes -= len(f.Payload)
	fs.topics.remove(f)
}

// wouldEvictOwn reports whether keeping p would push out a broadcast of this
// node's that neighbours may still have to ask for.
func (e *Engine) wouldEvictOwn(p *packet.Packet) bool {
	_, oldest, ok := e.floods.recent.Oldest()
	return ok && e.floods.full(p) && oldest.Source == e.id && (oldest.unheard || e.Now()-oldest.spread < leastMemory)
}

func (e *Engine) startFlood(p *packet.Packet) stats.Reason {
	if !p.Control && p.Priority != wire.PriorityCommand && e.floods.topics.rivalOf(p) == nil && e.wouldEvictOwn(p) {
		return stats.QueueFull
	}
	left := e.Now() + e.waitForRound(p, 0)
	deferred := left > e.Now()
	if !deferred {
		e.cover(p)
		var ok bool
		if left, ok = e.link.BroadcastPacket(p); !ok {
			return stats.QueueFull
		}
	}
	window, n := e.place(p.Source, p.Serial)
	window.Mark(n)
	f := e.remember(p)
	f.spread, f.unheard = left, e.link.Degree() == 0 && !p.Control && !e.hooks.Plain
	if f.deferred = deferred; deferred {
		f.relay.Reset(left - e.Now())
	}
	e.release(p)
	return ""
}

func (e *Engine) cover(p *packet.Packet) {
	p.Path, p.At = append(p.Path[:0], e.id), 0
	if !e.hooks.Plain && e.needsCover(p) {
		p.Path = e.link.AppendIDs(p.Path)
		p.Path = p.Path[:min(len(p.Path), wire.MaxCover)]
	}
}

func (e *Engine) takeFlood(p *packet.Packet) {
	defer e.release(p)
	e.floods.topics.recallCover(p)
	if f, ok := e.floods.recent.Get(floodKey{p.Source, p.Serial}); ok {
		// A copy with more hops left reaches further than any heard so far.
		if p.TTL > f.TTL && f.TTL < DefaultHopLimit/2 {
			f.TTL, f.Hops = p.TTL, p.Hops
			e.considerRelay(f, p)
		} else if p.TTL+1 >= f.TTL || p.TTL >= DefaultHopLimit/2 {
			f.strike(p)
		}
		e.Stats.Discards[stats.Duplicate]++
		return
	}
	if window, n := e.place(p.Source, p.Serial); p.Source == e.id || !window.Mark(n) {
		e.Stats.Discards[stats.Duplicate]++
		return
	}
	e.watchForTwin(p)
	e.record(p)
	switch {
	case !p.Control && p.Sent < -time.Duration(p.Hops+1)*ageError:
		e.Stats.Drops[stats.TooOld]++ // an earlier boot may have had it
	case p.Ordered:
		e.deliver(e.copyOf(&flood{Datagram: p.Datagram, expires: p.Expires, rank: p.Rank()}))
	default:
		e.handFlood(p)
	}
	if rival := e.floods.topics.rivalOf(p); rival == nil || p.Rank().After(rival.rank) {
		e.considerRelay(e.remember(p), p)
	}
}

func (e *Engine) handFlood(p *packet.Packet) {
	if why := e.hand(p); why != "" && p.Control {
		e.Stats.Discards[why]++
	} else if why != "" {
		e.Stats.Drops[why]++
	}
}

func (fs *floods) full(p *packet.Packet) bool {
	return fs.recent.Full() || fs.bytes+len(p.Payload) > maxFloodBytes
}

func (e *Engine) remember(p *packet.Packet) *flood {
	fs := &e.floods
	f := &flood{Datagram: p.Datagram, spread: e.Now(), expires: p.Expires, rank: p.Rank(), topic: p.Topic()}
	f.Path, f.Payload = nil, bytes.Clone(p.Payload)
	f.relay = e.timers.New(func() { e.relay(f) })
	if old := fs.topics.rivalOf(p); old != nil {
		e.supersedeFlood(old, f)
	}
	for fs.full(p) {
		e.forgetOldestFlood()
	}
	fs.bytes += len(f.Payload)
	fs.topics.add(f)
	fs.recent.Put(floodKey{p.Source, p.Serial}, f)
	return f
}

func (e *Engine) forgetOldestFlood() {
	_, f, _ := e.floods.recent.Oldest()
	if f.relay.Running() {
		f.relay.Stop()
		e.relay(f)
	}
	if f.unheard {
		e.Stats.Drops[stats.NoRoute]++
	}
	e.floods.forget(f)
}

func (e *Engine) expireFloods() {
	memory := floodMemory
	if e.link.Crowded() {
		memory *= 3 // digests are being lost too, and mending is slow
	}
	for {
		_, f, ok := e.floods.recent.Oldest()
		if !ok || e.Now()-f.spread < memory || f.unheard && e.Now() < f.expires {
			return
		}
		e.forgetOldestFlood()
	}
}

// releaseFloods lets the digest offer what this node broadcast while it was alone.
func (e *Engine) releaseFloods() {
	for _, f := range e.floods.recent.All() {
		if f.unheard && e.Now() < f.expires {
			f.unheard, f.spread = false, max(f.spread, e.Now()-settleTime)
		}
	}
}

// strike notes the nodes that the transmission of p reached.
func (f *flood) strike(p *packet.Packet) {
	f.uncovered = slices.DeleteFunc(f.uncovered, func(id routing.ID) bool {
		return id == p.Source || id == p.Previous || slices.Contains(p.Path, id)
	})
}

func (e *Engine) considerRelay(f *flood, heard *packet.Packet) {
	if f.TTL <= 0 {
		return
	}
	f.uncovered = e.link.AppendIDs(f.uncovered[:0])
	degree := len(f.uncovered)
	if f.strike(heard); len(f.uncovered) == 0 && !e.hooks.Plain {
		return
	}
	span := min(time.Duration(degree+1)*relaySlot, maxRelayWait)
	covered := time.Duration(degree - len(f.uncovered))
	f.relay.Within(e.waitForRound(heard, span*covered/time.Duration(degree+1)+e.link.Jitter(span/2)))
}

func (e *Engine) relay(f *flood) {
	own := f.deferred
	if f.deferred = false; len(f.uncovered) == 0 && !own && !e.hooks.Plain || f.expires <= e.Now() {
		return
	}
	p := e.copyOf(f)
	e.cover(p)
	left, ok := e.link.BroadcastPacket(p)
	if !ok {
		e.drop(p, stats.QueueFull)
		return
	}
	if f.spread = left; !p.Control && !own {
		e.Stats.Relayed++
	}
	e.release(p)
}

func (e *Engine) copyOf(f *flood) *packet.Packet {
	p := e.pool.Get()
	path, payload := p.Path, p.Payload
	p.Datagram, p.Sent, p.Arrived, p.Expires = f.Datagram, f.rank.Sent, e.Now(), f.expires
	p.Path, p.At, p.Payload = path, 0, append(payload, f.Payload...)
	return p
}
