package link

import (
	"slices"
	"testing"
	"time"

	"pgregory.net/rapid"

	"github.com/manet/manet/internal/node/stats"
	"github.com/manet/manet/internal/node/wire"
	"github.com/manet/manet/internal/test/seeded"
	"github.com/manet/manet/routing"
	"github.com/manet/manet/transport"
)

func carriesDatagram(f *frame) bool { return f.has(wire.ItemDatagram) }

func TestLightTrafficLeavesAtOnceAndABurstMerges(t *testing.T) {
	w, a, b := pair(t)
	for range 20 {
		serial := a.send(2, a.datagram(50))
		w.await(ms, "datagram", func() bool { return b.has(serial) })
		w.run(50 * ms)
	}
	w.frames, b.arrived = nil, nil
	for range 100 {
		a.send(2, a.datagram(50))
	}
	w.run(100 * ms)
	if frames := w.count(carriesDatagram); frames > 12 || len(b.arrived) != 100 || !slices.IsSorted(b.arrived) {
		t.Errorf("%d frames brought %x", frames, b.arrived)
	}
}

func TestOnlyTheLostFrameIsSentAgain(t *testing.T) {
	w, a, b := pair(t)
	carried := 0
	w.lose = func(f *frame, _ routing.ID) bool {
		if carriesDatagram(f) {
			carried++
			return carried == 2
		}
		return false
	}
	for range 5 {
		a.send(2, a.datagram(1000))
	}
	w.run(200 * ms)
	if len(b.arrived) != 5 || carried != 6 || a.stats.Retransmissions != 1 {
		t.Errorf("%d arrived in %d frames, with %d counted as resent", len(b.arrived), carried, a.stats.Retransmissions)
	}
}

func TestLargestDatagramCrossesInPieces(t *testing.T) {
	for _, mtu := range []int{transport.MinMTU, 1400, transport.MaxMTU} {
		w, a, b := pair(t, transport.Info{MTU: mtu})
		w.lose, w.jitter = func(*frame, routing.ID) bool { return w.rand.IntN(20) == 0 }, 2*ms
		serial := a.send(2, a.datagram(wire.MaxPayload))
		w.run(10 * time.Second)
		if a.wantFate(acknowledged, serial); len(b.arrived) != 1 {
			t.Errorf("MTU %d: %x arrived", mtu, b.arrived)
		}
	}
}

func TestLinkThatLosesLargeFramesCarriesSmallOnes(t *testing.T) {
	w, a, b := pair(t)
	w.lose = func(f *frame, _ routing.ID) bool { return len(f.Data) > 600 }
	large := []uint64{a.send(2, a.datagram(1200)), a.send(2, a.datagram(1200)), a.send(2, a.datagram(5000))}
	w.run(20 * ms)
	command := a.datagram(20)
	command.Priority = wire.PriorityCommand
	serial := a.send(2, command)
	w.await(time.Second, "command", func() bool { return b.has(serial) })
	w.run(10 * time.Second)
	a.wantFate(acknowledged, large...)
}

func TestCommandOvertakesABacklog(t *testing.T) {
	w, a, b := pair(t)
	for range 500 {
		a.send(2, a.datagram(1000))
	}
	w.settle()
	command := a.datagram(20)
	command.Priority = wire.PriorityCommand
	serial := a.send(2, command)
	if w.await(10*ms, "command", func() bool { return b.has(serial) }); len(b.arrived) > 100 {
		t.Errorf("%d datagrams came before it", len(b.arrived)-1)
	}
}

func TestOnlyAppsOrdinaryDataIsNotUrgent(t *testing.T) {
	for priority, want := range map[wire.Priority]bool{wire.PriorityCommand: true, wire.PriorityNormal: false, wire.PriorityBulk: false} {
		w, a, _ := pair(t)
		p := a.datagram(10)
		p.Priority = priority
		serial := a.send(2, p)
		w.run(2 * time.Second)
		a.wantFate(acknowledged, serial)
		for _, f := range w.frames {
			if f.Urgent != (want || !carriesDatagram(f)) {
				t.Errorf("priority %d: Urgent is %t on %x", priority, f.Urgent, f.Data)
			}
		}
	}
}

func TestUnresolvedAddressIsBypassed(t *testing.T) {
	w := newNetwork(t, New, 2, 1)
	a, b := w.nodes[0], w.nodes[1]
	w.run(3 * time.Second)
	w.lose = func(f *frame, _ routing.ID) bool { return !f.Peer.IsBroadcast() }
	for range 5 {
		serial := a.send(2, a.datagram(50))
		w.await(250*ms, "acknowledgement", func() bool { return a.fates[serial] == acknowledged && b.has(serial) })
		w.run(50 * ms)
	}
	a.wantEvents("up")

	w.lose = nil
	for range 40 {
		w.frames = nil
		a.send(2, a.datagram(50))
		w.run(100 * ms)
	}
	if w.count(func(f *frame) bool { return carriesDatagram(f) && f.Peer == addressOf(2) }) != 1 {
		t.Error("the address is not used once it has resolved")
	}
}

func TestExpiredDatagramIsDroppedUnsent(t *testing.T) {
	w, a, _ := pair(t)
	p := a.datagram(10)
	p.Expires = w.timers.Now()
	serial := a.send(2, p)
	w.run(10 * ms)
	if a.wantFate(fate(stats.Expired), serial); w.count(carriesDatagram) > 0 {
		t.Error("it was sent")
	}
}

func TestQueueAtABottleneckDoesNotCreepUp(t *testing.T) {
	w, a, _ := pair(t)
	var freeAt, longest time.Duration
	w.lose = func(f *frame, to routing.ID) bool {
		if !carriesDatagram(f) {
			return false
		}
		now := w.timers.Now()
		longest, freeAt = max(longest, freeAt-now), max(freeAt, now)+8*ms
		w.timers.New(func() { w.carry(f, to) }).Reset(freeAt - now)
		return true
	}
	var waits [6]time.Duration
	for i := range waits {
		longest, w.frames = 0, nil
		for range 2000 {
			a.send(2, a.datagram(1200))
			w.run(5 * ms)
		}
		waits[i] = longest
	}
	if waits[len(waits)-1] > 120*ms {
		t.Errorf("the longest waits in each ten seconds are %v", waits)
	}
}

func TestSlowMediumIsNotOverrun(t *testing.T) {
	const speed = 20_000
	w, a, b := pair(t, transport.Info{MTU: 250, BitsPerSecond: speed})
	var last uint64
	for range 100 {
		p := a.datagram(100)
		p.Expires = w.timers.Now() + 4*time.Second
		last = a.send(2, p)
	}
	a.wantFate(refused, last)
	before := a.stats.Out.Bytes
	w.run(time.Second)
	if bytes := a.stats.Out.Bytes - before; bytes > speed/8+4*250 || len(b.arrived) < 10 {
		t.Errorf("%d bytes in a second brought %d datagrams", bytes, len(b.arrived))
	}
}

func TestEveryPacketEndsOnce(t *testing.T) {
	radios := rapid.SampledFrom([]transport.Info{{MTU: 1400}, {MTU: 300}, {MTU: transport.MinMTU, BitsPerSecond: 200_000}})
	seeded.Check(t, 40, func(t *rapid.T) {
		w := newNetwork(t, New, rapid.IntRange(2, 4).Draw(t, "nodes"), rapid.Uint64().Draw(t, "seed"), rapid.SliceOfN(radios, 1, 2).Draw(t, "radios")...)
		w.jitter, w.repeated = time.Duration(rapid.IntRange(0, 30).Draw(t, "jitter"))*ms, 0.05
		loss, closing := rapid.Float64Range(0, 0.5).Draw(t, "loss"), rapid.Bool().Draw(t, "closing")
		var deaf wire.Station
		w.lose = func(f *frame, to routing.ID) bool {
			return w.rand.Float64() < loss || deaf == wire.Station{ID: to, Radio: f.From.Radio}
		}
		w.run(time.Second)
		pick := func() *node { return w.nodes[w.rand.IntN(len(w.nodes))] }
		forgot := false
		for range 200 {
			switch n, roll := pick(), w.rand.IntN(100); {
			case roll < 60:
				p := n.datagram([]int{0, 30, 30, 200, 1200, 4000}[w.rand.IntN(6)])
				p.Priority, p.Expires = wire.Priority(w.rand.IntN(wire.Priorities)), w.timers.Now()+100*ms<<w.rand.IntN(8)
				n.send(pick().id, p)
			case roll < 85:
				w.run(ms << w.rand.IntN(10))
			case roll < 88:
				deaf = wire.Station{ID: routing.ID(w.rand.IntN(6)), Radio: uint8(w.rand.IntN(2))}
			case roll < 91:
				n.canDivert = !n.canDivert
				n.Divert()
			case roll < 94:
				n.Pause(pick().id, far, 300*ms)
			case roll < 96:
				n.Broadcast(wire.Control{Body: make([]byte, w.rand.IntN(500))}, 10*ms)
			case roll < 98:
				n.Overflow(0)
			case roll == 99:
				n.Forget()
				forgot = true
			}
		}
		if !closing {
			w.lose = nil
			w.run(20 * time.Second)
		}
		arrivals, missing := map[uint64]int{}, 0
		for _, n := range w.nodes {
			// The pieces of a packet cannot be joined if the link was forgotten between them.
			missing -= int(n.stats.Drops[stats.Incomplete]) + n.Layer.(*reliable).partial.Len()
			for _, serial := range n.arrived {
				arrivals[serial]++
			}
		}
		for _, n := range w.nodes {
			if closing {
				n.Close()
			} else if n.Degree() != len(w.nodes)-1 {
				t.Fatalf("node %d has %d neighbours on a clean channel", n.id, n.Degree())
			}
			for serial, how := range n.fates {
				// A frame may arrive again on another link, or on one that was forgotten.
				once := !forgot && len(w.radios) == 1 && loss < 0.1
				times := arrivals[serial]
				if how == acknowledged && times == 0 {
					missing++
				}
				if how == waiting || how == acknowledged && times == 0 && (!forgot || missing > 0) || once && times > 1 {
					t.Fatalf("packet %x is %q, and arrived %d times", serial, how, times)
				}
			}
			if n.pool.Queued() != 0 {
				t.Fatalf("the pool of node %d counts %d", n.id, n.pool.Queued())
			}
		}
	})
}
