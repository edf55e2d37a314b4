package link

import (
	"slices"
	"testing"
	"time"

	"github.com/manet/manet/internal/node/packet"
	"github.com/manet/manet/internal/node/wire"
	"github.com/manet/manet/routing"
	"github.com/manet/manet/transport"
)

func TestOneBroadcastAcknowledgesACrowd(t *testing.T) {
	w := newNetwork(t, New, 9, 1)
	w.run(5 * time.Second)
	w.frames = nil
	for range 20 {
		for _, n := range w.nodes[1:] {
			n.send(1, n.datagram(50))
			w.run(ms)
		}
		w.run(50 * ms)
	}
	w.run(2 * time.Second)
	for _, n := range w.nodes[1:] {
		for serial := range n.fates {
			n.wantFate(acknowledged, serial)
		}
		if n.stats.Retransmissions > 1 { // before it has been told of the hold
			t.Errorf("node %d sent %d frames again", n.id, n.stats.Retransmissions)
		}
	}
	shared := w.count(func(f *frame) bool { return f.To.ID == 0 && len(f.items(wire.ItemAck)) > 2 })
	if answers := w.count(func(f *frame) bool { return f.From.ID == 1 }); shared == 0 || answers > 80 {
		t.Errorf("160 datagrams took %d answers, %d of them shared", answers, shared)
	}
}

func TestPauseGoesOnTheLinkThatTheNeighbourUses(t *testing.T) {
	// Each node finds a different transport cheaper.
	w := newNetwork(t, func(c Config) Layer {
		c.Interfaces = []transport.Info{{MTU: 1400, Cost: 5}, {MTU: 1400, Cost: 5}}
		c.Interfaces[c.ID-1].Cost = 1
		return New(c)
	}, 2, 1, cheapAndDear...)
	a, b := w.nodes[0], w.nodes[1]
	w.run(3 * time.Second)
	a.send(2, a.datagram(10))
	w.run(20 * ms)
	b.Pause(1, far, time.Second)
	w.run(20 * ms)
	held := a.send(2, a.datagram(10))
	if w.run(100 * ms); b.has(held) {
		t.Error("the pause was not kept")
	}
}

func TestPauseHoldsOnlyDataForItsDestination(t *testing.T) {
	w, a, b := pair(t)
	b.Pause(1, far, 500*ms)
	w.run(20 * ms)
	other, command := a.datagram(10), a.datagram(10)
	other.Destination, command.Priority = far+1, wire.PriorityCommand
	held, free := a.send(2, a.datagram(10)), []uint64{a.send(2, other), a.send(2, command)}
	if w.run(450 * ms); b.has(held) || !b.has(free[0]) || !b.has(free[1]) {
		t.Fatalf("%x arrived", b.arrived)
	}
	w.await(50*ms, "end of the pause", func() bool { return b.has(held) })
}

func TestPauseForNoDestinationHidesNoOther(t *testing.T) {
	w, a, b := pair(t)
	b.Pause(1, 0, time.Second) // as a backlog of fleet broadcasts that were asked for again
	b.Pause(1, far, time.Second)
	w.run(20 * ms)
	held := a.send(2, a.datagram(10))
	if w.run(100 * ms); b.has(held) {
		t.Error("the pause was not kept")
	}
}

func TestNeighbourThatReadsNoPausesIsToldOfABacklog(t *testing.T) {
	for _, measures := range []bool{false, true} {
		w := newNetwork(t, New, 1, 1)
		w.run(time.Second)
		n := w.nodes[0]
		p := n.puppet(9)
		p.greet(wire.Beacon{Interval: time.Second, Measures: measures})
		p.say(false, wire.Sequence{Number: 1, Attempt: 1}.Append(nil))
		n.Pause(9, far, time.Second)
		w.await(10*ms, "acknowledgement", func() bool { return w.frames[len(w.frames)-1].has(wire.ItemAck) })
		ack, _ := wire.ParseAck(w.frames[len(w.frames)-1].items(wire.ItemAck)[0])
		if ack.Backlog == measures || ack.Pauses[0].Destination == far != measures {
			t.Errorf("a neighbour with Measures %t got %+v", measures, ack)
		}
	}
}

func TestRelayPausesItsSenderAsTheBacklogGrows(t *testing.T) {
	w := newNetwork(t, New, 3, 1)
	source, relay := w.nodes[0], w.nodes[1]
	relay.relay = func(p *packet.Packet) { relay.send(3, p) }
	w.run(3 * time.Second)
	source.send(2, source.datagram(10))
	w.run(upkeepPeriod)
	w.nodes[2].Pause(2, far, time.Second)
	w.run(20 * ms)
	for range 20 { // all before the next upkeep
		source.send(2, source.datagram(1000))
		w.run(10 * ms)
	}
	pauses := func(body []byte) bool {
		a, _ := wire.ParseAck(body)
		return a.For.ID == 1 && a.Pauses[0].Destination == far
	}
	if w.count(func(f *frame) bool { return slices.ContainsFunc(f.items(wire.ItemAck), pauses) }) == 0 {
		t.Errorf("no pause was sent, with %d datagrams at the relay", relay.pool.Queued())
	}
}

// Node 2 relays for node 1, to node 3 over a link with a long queue, and to node 4.
func TestSlowBranchPushesBackToItsSourceAlone(t *testing.T) {
	w := newNetwork(t, New, 4, 1)
	source, relay := w.nodes[0], w.nodes[1]
	relay.relay = func(p *packet.Packet) { relay.send(p.Destination, p) }
	w.run(3 * time.Second)
	outcomes := map[routing.ID][]uint64{}
	for step := range 400 {
		if step%50 != 0 {
			w.nodes[2].Pause(2, 3, 400*ms)
		}
		for _, to := range []routing.ID{3, 4} {
			p := source.datagram(1000)
			p.Destination = to
			outcomes[to] = append(outcomes[to], source.send(2, p))
		}
		w.run(10 * ms)
	}
	if fast, held := len(w.nodes[3].arrived), relay.pool.Queued(); fast < 390 || held > 200 {
		t.Errorf("%d of 400 took the fast branch, and the relay holds %d", fast, held)
	}
	w.run(5 * time.Second)
	source.wantFate(acknowledged, outcomes[4]...)
	for serial := range relay.fates {
		relay.wantFate(acknowledged, serial)
	}
}

func TestACrowdIsToldItsSizeThoughNoneAsksForAnAnswer(t *testing.T) {
	_, a, _ := pair(t)
	a.w.run(time.Second)
	var last *puppet
	for id := range routing.ID(manySenders) {
		last = a.puppet(10 + id)
		last.greet(wire.Beacon{Interval: time.Second, Measures: true})
		last.say(false, wire.Sequence{Number: 1}.Append(nil))
	}
	a.w.run(2 * time.Second)
	told := 0
	for _, f := range a.w.frames {
		for _, body := range f.items(wire.ItemAck) {
			if ack, _ := wire.ParseAck(body); ack.For == last.From && ack.Hold == 0 {
				told = max(told, ack.Senders)
			}
		}
	}
	if told != manySenders {
		t.Errorf("they were told of %d", told)
	}
}
