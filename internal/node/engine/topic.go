package engine

import (
	"slices"
	"time"

	"github.com/manet/manet/internal/node/link/budget"
	"github.com/manet/manet/internal/node/packet"
	"github.com/manet/manet/internal/node/stats"
	"github.com/manet/manet/internal/node/wire"
	"github.com/manet/manet/internal/support/table"
	"github.com/manet/manet/routing"
)

// A node keeps only the latest broadcast of each topic. If a fleet renews its topics
// faster than the channel carries them, all are lost alike. So each node works out
// how long a round of all the topics it hears should take, and sends its own and those
// it relays together, once a round. Those in between replace one another at no cost.
// Most of them leave out the list of nodes covered, for which the sender's last stands.

const (
	// topicOverhead is about what headers add to each transmission of a topic, in bytes.
	topicOverhead = 100
	// topicCopies is about how many transmissions of a broadcast a node hears, at most.
	topicCopies = 4
	// A round shorter than minRound is not worth waiting for.
	minRound, maxRound = 40 * time.Millisecond, 2 * time.Second
	// coverPeriod is how often a node in rounds lists the nodes that it covers.
	coverPeriod = time.Second
	maxCovers   = 256
)

// topics indexes the recent broadcasts that are Latest, and times their rounds.
type topics struct {
	latest map[packet.Topic]*flood
	bytes  int // of one transmission of each that is active

	last, next time.Duration // when this node sent some, and when it will
	coveredAt  time.Duration // when one of them last had the list
	covers     *table.Table[routing.ID, []routing.ID]
}

func newTopics() topics {
	return topics{latest: map[packet.Topic]*flood{}, covers: table.New[routing.ID, []routing.ID](maxCovers)}
}

// rivalOf returns the broadcast that p replaces or is replaced by, or nil.
func (ts *topics) rivalOf(p *packet.Packet) *flood {
	if !p.Latest {
		return nil
	}
	return ts.latest[p.Topic()]
}

func (ts *topics) add(f *flood) {
	if f.Latest {
		ts.latest[f.topic], f.active = f, true
		ts.bytes += len(f.Payload) + topicOverhead
	}
}

func (ts *topics) remove(f *flood) {
	if f.Latest {
		delete(ts.latest, f.topic)
	}
	ts.retire(f)
}

func (ts *topics) retire(f *flood) {
	if f.active {
		f.active, ts.bytes = false, ts.bytes-len(f.Payload)-topicOverhead
	}
}

// retireTopics leaves out of the round those that have not been renewed in two.
func (e *Engine) retireTopics() {
	if e.floods.topics.bytes == 0 {
		return
	}
	idle := 2 * max(e.round(), upkeepPeriod/2)
	for _, f := range e.floods.recent.All() {
		if e.Now()-f.spread > idle {
			e.floods.topics.retire(f)
		}
	}
}

// roundOf returns the time between this node's transmissions of broadcasts like d, or
// zero if they need not wait.
func (e *Engine) roundOf(d *wire.Datagram) time.Duration {
	if !d.Latest || d.Priority == wire.PriorityCommand {
		return 0
	}
	return e.round()
}

func (e *Engine) round() time.Duration {
	seconds := float64(e.floods.topics.bytes*min(e.link.Degree(), topicCopies)) / budget.Channel(0).DataRate()
	if round := time.Duration(seconds * float64(time.Second)); round >= minRound {
		return min(round, maxRound)
	}
	return 0
}

// waitForRound returns how long p should wait to be broadcast, if it would otherwise
// wait so long.
func (e *Engine) waitForRound(p *packet.Packet, wait time.Duration) time.Duration {
	ts, now, round := &e.floods.topics, e.Now(), e.roundOf(&p.Datagram)
	if round == 0 {
		return wait
	}
	if ts.next <= now {
		ts.next = max(now+wait, ts.last+round-round/8+e.link.Jitter(round/4))
	}
	return min(ts.next-now, (p.Expires-now)/2)
}

// needsCover notes that p is being broadcast, and reports whether it should list the
// nodes that it covers.
func (e *Engine) needsCover(p *packet.Packet) bool {
	if e.roundOf(&p.Datagram) == 0 {
		return true
	}
	ts := &e.floods.topics
	if ts.last = e.Now(); e.Now()-ts.coveredAt < coverPeriod {
		return false
	}
	ts.coveredAt = e.Now()
	return true
}

// recallCover keeps the list of nodes that p covers, or fills it in if it names only
// its sender.
func (ts *topics) recallCover(p *packet.Packet) {
	if !p.Latest || len(p.Path) == 0 {
		return
	}
	kept, _ := ts.covers.Get(p.Previous)
	if len(p.Path) == 1 {
		p.Path = append(p.Path, kept...)
	} else if !slices.Equal(kept, p.Path[1:]) {
		ts.covers.Put(p.Previous, append(kept[:0], p.Path[1:]...))
	}
}

// supersedeFlood forgets old. f takes over its wait to be relayed, which would never
// end if each of a quick series began it again.
func (e *Engine) supersedeFlood(old, f *flood) {
	if old.unheard || old.deferred || old.relay.Running() && len(old.uncovered) > 0 {
		e.Stats.Drops[stats.Superseded]++
	}
	if old.waits(e.Now()) {
		e.flushes.replace(old, f)
	}
	if old.relay.Running() && f.TTL > 0 && f.Source != e.id {
		f.relay.Reset(old.relay.Left())
	}
	old.relay.Stop()
	old.unheard, old.expires = false, e.Now()
	e.floods.forget(old)
}
