package link

import (
	"time"

	"github.com/manet/manet/internal/node/keyring"
	"github.com/manet/manet/internal/node/replay"
	"github.com/manet/manet/internal/node/stats"
	"github.com/manet/manet/internal/node/wire"
)

// A frame is known to be fresh when it echoes the epoch and counter of a frame
// that we sent lately, and after we last gave up any state about its sender.
// Such a frame cannot have been accepted before, so a replay window can start
// from it. This is the challenge of RFC 8967, with every frame as a challenge.

const (
	maxStrangers = 256
	// echoLife bounds the age of an echoed frame: from one to two of these.
	echoLife = 10 * time.Second
	// maxHurries is how often a link that does not come up may bring a beacon
	// forward. A one-way link never does come up.
	maxHurries  = 4
	lostRepeats = 2
)

// freshness knows which of our counters were used lately.
type freshness struct {
	floor  uint64 // older counters prove nothing
	mark   uint64 // the counter at markAt
	markAt time.Duration
}

// advance raises the floor once per echoLife, and reports whether it did.
func (f *freshness) advance(now time.Duration, counter uint64) bool {
	if now-f.markAt < echoLife {
		return false
	}
	f.floor, f.mark, f.markAt = max(f.floor, f.mark), counter, now
	return true
}

// handshake is the part of a link that confirms it.
type handshake struct {
	floor    uint64 // our counter when the link was made
	owesEcho bool   // in the next beacon or unicast
	proven   bool   // it has acknowledged a frame, so it has the link too
	hurried  int
	tellLost int
	// previous is the epoch that this link replaced. If that one proves itself
	// again, it did not restart: two nodes share the ID.
	previous uint64
	twin     uint64 // the epoch of such a node, which is kept out
}

// stranger is a station that is heard but has not proved itself.
type stranger struct {
	counter  uint64
	heard    time.Duration
	owesEcho bool
	hurried  int
}

type strangerKey struct {
	linkKey
	epoch uint64
}

// proves reports whether e echoes a frame that p sent lately, and not before
// the counter floor.
func (l *Layer) proves(e wire.Echo, p *port, floor uint64) bool {
	counter := l.counter - uint64(uint32(l.counter)-e.Counter)
	return e.Of == p.station && e.Epoch == uint32(l.Epoch) &&
		counter < l.counter && counter >= max(floor, l.fresh.floor)
}

// meet handles an authentic frame from a boot that has no link. It returns the
// new link if the frame proves itself. old is the link to another boot, if any.
func (l *Layer) meet(p *port, h *wire.Header, session *keyring.Session, items []byte, old *link) *link {
	var floor uint64
	if old != nil {
		floor = old.floor
	}
	proven, eager := l.Plain, h.To.ID != 0
	for len(items) > 0 {
		t, body, rest, _ := wire.NextItem(items)
		items = rest
		switch t {
		case wire.ItemBeacon:
			b, ok := wire.ParseBeacon(body)
			if ok && b.Base != l.Base {
				l.discard(stats.OtherBase)
				l.Upper.Reject(h.From.ID, stats.OtherBase)
				return nil
			}
			eager = eager || b.Eager
		case wire.ItemEcho:
			e, ok := wire.ParseEcho(body)
			proven = proven || ok && l.proves(e, p, floor)
		}
	}

	key := strangerKey{keyOf(h.From, p.station.Radio), h.Epoch}
	twin := h.From.ID == l.ID || old != nil && old.twin == h.Epoch && l.now()-old.heard < old.holdTime()
	if proven && twin {
		l.Upper.Reject(h.From.ID, stats.Duplicate)
	}
	if !proven || twin {
		l.discard(stats.Unconfirmed)
		l.noteStranger(key, h.Counter, eager || old != nil)
		return nil
	}
	l.strangers.Delete(key)
	return l.establish(p, h, session, old)
}

func (l *Layer) noteStranger(key strangerKey, counter uint64, eager bool) {
	s, _ := l.strangers.Get(key)
	s.counter, s.heard, s.owesEcho = max(s.counter, counter), l.now(), true
	l.hurry(&s.hurried, eager)
	if l.strangers.Put(key, s) {
		l.discard(stats.TableFull)
	}
}

func (l *Layer) establish(p *port, h *wire.Header, session *keyring.Session, old *link) *link {
	k := &link{
		key: keyOf(h.From, p.station.Radio), port: p, session: session, interval: standardInterval,
		broadcasts: replay.New(replaySpan, h.Counter, true),
		unicasts:   replay.New(replaySpan, h.Counter, true),
	}
	k.floor = l.counter
	if old != nil {
		if k.previous = old.session.Epoch; old.previous == h.Epoch {
			k.twin = k.previous
			l.Upper.Reject(h.From.ID, stats.Duplicate)
		}
		// The node has restarted, so its links on our other transports are dead too.
		for i := len(l.all) - 1; i >= 0; i-- {
			if other := l.all[i]; other.key.ID == h.From.ID && other.session.Epoch != h.Epoch {
				if other != old {
					l.fresh.floor = l.counter
				}
				l.remove(other)
			}
		}
	}
	if !l.makeRoom() {
		return nil
	}
	l.links[k.key] = k
	l.all = append(l.all, k)
	return k
}

// takeEcho handles an echo in a frame that the link has accepted.
func (l *Layer) takeEcho(k *link, e wire.Echo, eager bool) {
	if !l.proves(e, k.port, 0) {
		return
	}
	if e.Want {
		k.owesEcho, k.proven = true, false
		l.hurry(&k.hurried, eager)
	}
	k.twoWay, k.shunned, k.tellLost = true, e.Unfit, 0
	l.refresh(k)
}

func (k *link) appendEcho(b []byte) []byte {
	k.owesEcho = false
	latest := max(k.broadcasts.Highest(), k.unicasts.Highest())
	return wire.Echo{
		Of: k.key.station(), Epoch: uint32(k.session.Epoch), Counter: uint32(latest),
		Want: !k.twoWay || k.shunned, Unfit: k.failed,
	}.Append(b)
}
