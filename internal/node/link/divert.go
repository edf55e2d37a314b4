package link

import (
	"slices"

	"github.com/manet/manet/internal/node/link/delivery"
	"github.com/manet/manet/internal/node/link/liveness"
	"github.com/manet/manet/internal/node/packet"
)

// withdraw takes from k the packets that match and are not known to have arrived.
// A frame that is left with none is not sent again.
func (l *reliable) withdraw(k *link, match func(*packet.Packet) bool) []*packet.Packet {
	o := k.out
	if o == nil {
		return nil
	}
	packets := o.Packets(o.queue.Splitting(nil))
	packets = slices.DeleteFunc(packets, func(p *packet.Packet) bool { return !match(p) })
	for _, p := range packets {
		p.Frames = 0
		o.queue.Abandon(p)
	}
	for _, f := range o.Remove(nil, func(f *delivery.Frame) bool {
		f.Packets = slices.DeleteFunc(f.Packets, func(p *packet.Packet) bool { return p.Frames == 0 })
		return len(f.Packets) == 0
	}) {
		l.recycle(f)
	}
	k.recount()
	return o.queue.Withdraw(packets, match, l.now())
}

// dropExpired spares what is in flight, unless no answer is coming.
func (l *reliable) dropExpired(k *link) {
	expired := func(p *packet.Packet) bool {
		return p.Expires <= l.now() && (p.Frames == 0 || k.state == liveness.Suspect)
	}
	l.stale = append(l.stale, l.withdraw(k, expired)...)
	l.dropStale()
}

// divert hands back what waits on a suspect link and has another way to go. The rest
// stays, since the link may only have stalled.
func (l *reliable) divert(k *link) {
	if packets := l.withdraw(k, func(p *packet.Packet) bool { return l.Upper.CanDivert(p, k.key.ID) }); len(packets) > 0 {
		l.Upper.Divert(packets, k.key.ID)
	}
}

func (l *reliable) Divert() {
	for _, k := range l.suspects {
		l.divert(k)
	}
}

// divertWaiting lets a backlog follow its route to another link, so that a flow has one queue.
func (l *reliable) divertWaiting(k *link) {
	now := l.now()
	moved := func(p *packet.Packet) bool { return now-p.Queued > upkeepPeriod && l.Upper.CanDivert(p, k.key.ID) }
	if packets := k.out.queue.Withdraw(nil, moved, now); len(packets) > 0 {
		l.Upper.Divert(packets, k.key.ID)
	}
}
