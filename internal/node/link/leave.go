package link

import (
	"slices"

	"github.com/manet/manet/internal/node/wire"
	"github.com/manet/manet/routing"
	"github.com/manet/manet/transport"
)

func (l *reliable) Hasten(on bool) {
	l.PromptAcks = on || l.alwaysPrompt
	for _, k := range l.all {
		if o := k.out; on && o != nil && k.state.Usable() && !o.timing && len(o.InFlight()) > 0 {
			o.ask = true
			l.markDirty(k)
		}
	}
}

// lastFrames is the most that a closing node sends on a link without waiting its turn.
const lastFrames = 2

// sendLast gives one chance to a little of what waits for k. A relay has acknowledged
// it, so nobody else will send it again.
func (l *reliable) sendLast(k *link) {
	for range lastFrames {
		if k.out != nil && k.state.Usable() && k.out.Room(false) > 0 {
			l.sendNew(k, wire.PriorityBulk)
		}
	}
	l.dropStale()
}

// Leave tells each neighbour that it is no longer heard, which every version takes as
// the end of the link. All are told by broadcast, and those with traffic on the link
// by unicast as well, which the radio repeats.
func (l *reliable) Leave(letDown []routing.ID) {
	farewell := func(b []byte, k *link) []byte {
		if k.in != nil && k.in.Sending(l.now()) && !slices.Contains(letDown, k.key.ID) {
			b = l.appendAck(b, k, k.iface.room-wire.EchoSize)
		}
		return wire.AppendLost(b, k.key.station())
	}
	for _, m := range l.media {
		var all []byte
		for _, k := range l.all {
			if k.medium != m || !k.state.Usable() {
				continue
			}
			items := farewell(nil, k)
			if k.in != nil && k.in.Sending(l.now()) {
				l.emit(m.iface, k.key.station(), k.addr, items, true)
			}
			if len(all)+len(items) > m.room {
				l.emit(m.iface, wire.Station{}, transport.Addr{}, all, true)
				all = all[:0]
			}
			all = append(all, items...)
		}
		if len(all) > 0 {
			l.emit(m.iface, wire.Station{}, transport.Addr{}, all, true)
		}
	}
}
