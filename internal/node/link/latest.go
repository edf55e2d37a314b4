package link

import (
	"github.com/manet/manet/internal/node/link/queue"
	"github.com/manet/manet/internal/node/packet"
	"github.com/manet/manet/internal/node/stats"
)

// supersede settles which of p and its rival in q goes on. If it reports done, p
// has taken the rival's place in the queue, or else why is set.
func (l *reliable) supersede(q *queue.Queue, p *packet.Packet) (why stats.Reason, done bool) {
	loser, placed := q.Supersede(p, l.Pool, l.now())
	if loser == p {
		return stats.Superseded, true
	}
	if loser != nil {
		l.replace(loser, p)
	}
	return "", placed
}

// supersedeOn is supersede on a link. While that does not answer, what it has in flight
// is only waiting too.
func (l *reliable) supersedeOn(k *link, p *packet.Packet) (why stats.Reason, done bool) {
	if why, done = l.supersede(&k.out.queue, p); why == "" && k.out.queue.Stalled {
		for _, old := range l.withdraw(k, func(old *packet.Packet) bool { return p.Rivals(old) && p.Rank().After(old.Rank()) }) {
			l.replace(old, p)
		}
	}
	return why, done
}

// replace drops old, and gives p its room, so that a refusal cannot lose both.
func (l *reliable) replace(old, p *packet.Packet) {
	p.Inherit(old)
	l.Upper.Drop(old, stats.Superseded)
	l.Pool.Admit(p, 0, 0)
}
