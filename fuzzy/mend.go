package fuzzy

import (
	"slices"
	"time"

	"github.com/manet/manet/routing"
)

const (
	// rest is how long a break that could not be repaired is left to the base.
	rest = time.Second
	// maxGone bounds the relays that one mend may wear out.
	maxGone = 8
)

// mend is the repair of the way from this node to one destination.
type mend struct {
	question
	state state
	// pinned says that the broken path was written in the datagram.
	pinned bool
	// gone lists the next hops that it stands in for: the lost one, and then the
	// relays that have been lost in their turn.
	gone    []routing.ID
	splices []splice     // offered so far
	way     []routing.ID // of the one elected

	began time.Duration // when the first hop was lost
	since time.Duration // when the state was entered
	due   time.Duration // when it ends
}

type state uint8

const (
	asking state = iota
	bridging
	resting
)

// current returns the mend for dst, or nil. One that has outlived its Lifetime
// rests, so that the base hears of the break at last.
func (g *agent) current(dst routing.ID) *mend {
	if g.mends.Len() == 0 {
		return nil
	}
	m, ok := g.mends.Get(dst)
	if !ok || m.state == asking || g.host.Now() < m.due {
		return m
	}
	if m.state == resting || g.host.Now() >= m.due+g.settings.Lifetime {
		g.mends.Delete(dst)
		return nil
	}
	g.giveUp(m, "expired")
	return m
}

// begin starts a repair, and reports whether there was room for it.
func (g *agent) begin(dg *routing.Datagram, later []routing.ID, hops int) bool {
	old, replaces := g.mends.Get(dg.Destination)
	if !replaces && g.mends.Full() {
		g.mends.DeleteFunc(func(_ routing.ID, m *mend) bool { return m.state != asking && g.host.Now() >= m.due })
	}
	if !replaces && g.mends.Full() || !g.rate.Allow(g.host.Now()) {
		g.host.Count("refused", 1)
		return false
	}
	if replaces {
		g.retire(old)
	}
	m := &mend{pinned: len(dg.Ahead()) > 0, gone: []routing.ID{later[0]}, began: g.host.Now(), question: question{
		Asker: g.host.ID(), Destination: dg.Destination, Policy: g.settings.Policy,
		WindowMillis: uint16(g.settings.Window.Milliseconds()),
		Later:        slices.Clone(later), Hops: uint8(min(hops, routing.MaxPath)),
	}}
	if dg.At > 0 {
		m.Earlier = slices.Clone(dg.Path[max(dg.At-maxEarlier, 0):dg.At])
	} else if dg.Previous != 0 && !slices.Contains(later, dg.Previous) {
		m.Earlier = []routing.ID{dg.Previous}
	}
	g.mends.Put(dg.Destination, m)
	g.ask(m)
	return true
}

// renew asks again because the first link of the splice has broken too.
func (g *agent) renew(m *mend) bool {
	if len(m.gone) == maxGone || !g.rate.Allow(g.host.Now()) {
		g.giveUp(m, "refused")
		return false
	}
	g.retire(m)
	m.gone = append(m.gone, m.way[0])
	g.ask(m)
	return true
}

func (g *agent) ask(m *mend) {
	m.Number, m.Motion = g.host.Rand().Uint32(), motionOf(g.host.Telemetry())
	m.state, m.since, m.due = asking, g.host.Now(), g.host.Now()+patienceWindows*g.settings.Window
	g.host.Count("questions", 1)
	g.host.Broadcast(routing.KindRequest, routing.Encode(&m.question), 0)
	g.decideDue()
}

// onOffer takes an offer that has come along path, from the join to this node.
func (g *agent) onOffer(path []routing.ID, o offer) {
	m, ok := g.mends.Get(o.Destination)
	if !ok || m.state != asking || m.Number != o.Number || len(m.splices) == maxSplices {
		return
	}
	if join := path[0]; !m.hopByHop() && !slices.Contains(m.Later, join) {
		return
	}
	way := slices.Clone(path[:len(path)-1])
	slices.Reverse(way)
	if m.splices = append(m.splices, splice{o, way}); len(m.splices) > 1 {
		return
	}
	if m.due = g.host.Now(); m.Policy == FLRR {
		m.due += g.settings.Window
	}
	g.decideDue()
}

// decideDue ends the questions whose time is up, and sets the timer for the next.
func (g *agent) decideDue() {
	now, next := g.host.Now(), time.Duration(0)
	for _, m := range g.mends.All() {
		switch wait := m.due - now; {
		case m.state != asking:
		case wait <= 0:
			g.decide(m)
		case next == 0 || wait < next:
			next = wait
		}
	}
	if next > 0 {
		g.timer.Reset(next)
	}
}

func (g *agent) decide(m *mend) {
	g.host.Wake(m.Destination)
	if len(m.splices) == 0 {
		g.giveUp(m, "unanswered")
		return
	}
	now := g.host.Now()
	g.host.Count("repairs", 1)
	g.host.Count("repair_ms", uint64((now - m.since).Milliseconds()))
	m.way, m.splices = elect(m.splices).way, nil
	m.state, m.since, m.due = bridging, now, max(m.began+g.settings.Lifetime, now+rest)
}

// onWithdrawal takes word from the relay or the join that it cannot go on.
func (g *agent) onWithdrawal(sender routing.ID, w withdrawal) {
	if m := g.current(w.Destination); m != nil && m.state == bridging && slices.Contains(m.way, sender) {
		g.giveUp(m, "withdrawn")
	}
}

// giveUp leaves the break to the base, and counts why.
func (g *agent) giveUp(m *mend, reason string) {
	g.retire(m)
	g.host.Count(reason, 1)
	m.state, m.since, m.due = resting, g.host.Now(), g.host.Now()+rest
}

// retire counts how long the splice in use, if there is one, has stood.
func (g *agent) retire(m *mend) {
	if m.state == bridging {
		g.host.Count("splices_ended", 1)
		g.host.Count("splice_ms", uint64((min(g.host.Now(), m.due) - m.since).Milliseconds()))
	}
}

// covers reports whether m is about the link to next.
func (m *mend) covers(next routing.ID) bool {
	return slices.Contains(m.gone, next) || m.state != asking && len(m.way) > 0 && m.way[0] == next
}

// pin puts the splice into the path of dg, and reports whether it fits there.
func (m *mend) pin(dg *routing.Datagram) bool {
	if slices.Contains(dg.Path[:dg.At], m.way[0]) {
		return false
	}
	ahead, join := dg.Ahead(), m.way[len(m.way)-1]
	var onward []routing.ID
	switch i := slices.Index(ahead, join); {
	case i >= 0:
		onward = ahead[i+1:]
	case !m.pinned || m.hopByHop():
	case ahead[0] != m.Later[0]: // it was on an earlier splice, which joined further on
		onward = m.Later[slices.Index(m.Later, join)+1:]
	default:
		return false
	}
	var space [routing.MaxPath + 2]routing.ID
	return dg.Pin(append(append(space[:0], m.way...), onward...))
}
