package link

import (
	"github.com/manet/manet/internal/node/wire"
	"github.com/manet/manet/routing"
	"github.com/manet/manet/transport"
)

// strand takes from k every packet that is not known to have arrived.
func (l *Layer) strand(k *link) []*Packet {
	s := k.out
	if s == nil {
		return nil
	}
	packets := s.returned
	take := func(p *Packet) {
		if p != nil && p.frames > 0 {
			p.frames = 0
			packets = append(packets, p)
		}
	}
	for _, f := range s.inFlight {
		for _, p := range f.packets {
			take(p)
		}
		l.recycle(f)
	}
	for i := range s.queues {
		q := &s.queues[i]
		take(q.splitting)
		q.splitting, q.item, q.piece = nil, nil, wire.Piece{}
	}
	s.inFlight, s.returned, s.timeouts, s.counted, s.window = nil, nil, 0, false, minWindow
	s.timer.Stop()
	return s.drainQueues(packets)
}

// recall takes back the data queued for a link that is about to go. The route was
// chosen when the wait began, and a better one may be known by now.
func (l *Layer) recall(k *link, own transport.Telemetry) {
	s := k.out
	if s == nil || len(s.queues[wire.PriorityNormal].flows)+len(s.queues[wire.PriorityBulk].flows) == 0 {
		return
	}
	if left, known := routing.LinkLifetime(own, l.telemetryOf(k)); !k.absent && !s.suspect() && (!known || left > safeFor) {
		return
	}
	var packets []*Packet
	for i := wire.PriorityNormal; i < wire.Priorities; i++ {
		packets = s.queues[i].drain(packets)
	}
	l.Upper.Reroute(packets)
}

// drainQueues appends the packets that have not begun to leave.
func (s *sender) drainQueues(packets []*Packet) []*Packet {
	if s == nil {
		return packets
	}
	for i := range s.queues {
		packets = s.queues[i].drain(packets)
	}
	return packets
}
