package link

import (
	"github.com/manet/manet/internal/node/packet"
	"github.com/manet/manet/internal/node/stats"
)

// supersede settles which of p and its rival on k goes on. If it reports done, p
// has taken the rival's place in the queue, or else why is set.
func (l *reliable) supersede(k *link, p *packet.Packet) (why stats.Reason, done bool) {
	q := &k.out.queue
	loser, placed := q.Supersede(p, l.Pool, l.now())
	if loser == p {
		return stats.Superseded, true
	}
	if loser != nil {
		l.replace(loser, p)
	}
	if q.Stalled { // so what is in flight is only waiting too
		for _, old := range l.withdraw(k, func(old *packet.Packet) bool { return p.Rivals(old) && p.Rank().After(old.Rank()) }) {
			l.replace(old, p)
		}
	}
	return "", placed
}

// replace drops old, and gives p its room, so that a refusal cannot lose both.
func (l *reliable) replace(old, p *packet.Packet) {
	p.Inherit(old)
	l.Upper.Drop(old, stats.Superseded)
	l.Pool.Admit(p, 0, 0)
}
