package engine

import (
	"github.com/manet/manet/internal/node/packet"
	"github.com/manet/manet/internal/node/stats"
)

// A node keeps only the latest broadcast of each topic. So if a fleet renews its topics
// faster than the channel carries them, those in between replace one another at no cost.

// rivalOf returns the broadcast that p replaces or is replaced by, or nil.
func (fs *floods) rivalOf(p *packet.Packet) *flood {
	if !p.Latest {
		return nil
	}
	return fs.latest[p.Topic()]
}

// supersedeFlood forgets old. f takes over its wait to be relayed, which would never
// end if each of a quick series began it again.
func (e *Engine) supersedeFlood(old, f *flood) {
	if old.unheard && old.copies == 0 || old.listens() && old.Source != e.id {
		e.Stats.Drops[stats.Superseded]++
	}
	if old.waits(e.Now()) || f.Source == e.id && !old.relayed {
		e.flushes.replace(old, f)
	}
	switch {
	case f.Source == e.id:
	case f.TTL <= 0:
		e.recall(old)
	case old.listens():
		e.relayWithin(f, old.relay.Left())
	case old.copies > 0:
		e.relayWithin(f, 0)
	}
	if old.listens() {
		old.relay.Stop()
	}
	old.unheard, old.expires = false, e.Now()
	e.forget(old)
}
