package link

import (
	"slices"
	"testing"
	"time"

	"github.com/manet/manet/internal/node/stats"
	"github.com/manet/manet/internal/node/wire"
	"github.com/manet/manet/routing"
	"github.com/manet/manet/transport"
)

func TestNeighboursMeetQuicklyAndStay(t *testing.T) {
	for seed := range uint64(10) {
		w := newNetwork(t, New, 4, seed)
		w.await(250*ms, "full mesh", func() bool {
			return !slices.ContainsFunc(w.nodes, func(n *node) bool { return n.Degree() < 3 })
		})
		w.run(30 * time.Second)
		n := w.nodes[2]
		n.wantEvents("up", "up", "up")
		if ids := n.AppendIDs(nil); !slices.Equal(ids, []routing.ID{1, 2, 4}) {
			t.Fatalf("the neighbours are %v", ids)
		}
		if unicasts := w.count(func(f *frame) bool { return f.To.ID != 0 }); unicasts > 0 || len(w.frames) > 4*50 {
			t.Fatalf("an idle fleet sent %d frames, %d of them unicasts", len(w.frames), unicasts)
		}
	}
}

func TestOneWayLinkNeverComesUp(t *testing.T) {
	w := newNetwork(t, New, 2, 1)
	a, b := w.nodes[0], w.nodes[1]
	w.lose = func(_ *frame, to routing.ID) bool { return to == 1 }
	w.run(time.Second)
	a.Broadcast(wire.Control{Body: []byte("hello")}, 0)
	w.run(time.Minute)
	a.wantEvents()
	b.wantEvents()
	b.wantFate(refused, b.send(1, b.datagram(1)))
	if beacons := w.count(func(f *frame) bool { return f.From.ID == 2 }); beacons > 90 || len(b.controls) > 0 {
		t.Errorf("the node that hears sent %d beacons, and took %q", beacons, b.controls)
	}
}

func TestLinkThatBecomesOneWayGoesDownAtBothEnds(t *testing.T) {
	w, a, b := pair(t)
	w.lose = func(_ *frame, to routing.ID) bool { return to == 1 }
	w.run(30 * time.Second)
	a.wantEvents("up", "down")
	b.wantEvents("up", "down")
	w.lose = nil
	w.await(4*time.Second, "link", func() bool { return a.sound(2) && b.sound(1) })
}

func TestRecordedFramesAreRefused(t *testing.T) {
	for name, then := range map[string]func(*network){
		"at once":                     func(*network) {},
		"after the receiver forgets":  func(w *network) { w.nodes[1].Forget() },
		"after the receiver restarts": func(w *network) { w.boot(2); w.run(time.Second) },
		"after the sender restarts":   func(w *network) { w.boot(1); w.run(time.Second) },
		"after the link has lapsed":   func(w *network) { w.lose = loseAll; w.run(time.Minute) },
	} {
		t.Run(name, func(t *testing.T) {
			w := newNetwork(t, New, 2, 1)
			w.run(time.Second)
			a := w.nodes[0]
			serial := a.send(2, a.datagram(10))
			a.Broadcast(wire.Control{Body: []byte("once")}, 0)
			w.run(time.Second)
			a.wantFate(acknowledged, serial)
			recording := slices.Clone(w.frames)

			then(w)
			b := w.nodes[1]
			b.arrived, b.controls, b.events, w.lose = nil, nil, nil, loseAll
			discards := func() uint64 { return b.stats.Discards[stats.Replayed] + b.stats.Discards[stats.Unconfirmed] }
			want := discards()
			for _, f := range recording {
				if f.From.ID == 1 {
					w.carry(f, 2)
					want++
				}
			}
			w.run(10 * ms)
			if b.wantEvents(); len(b.arrived)+len(b.controls) > 0 || discards() != want {
				t.Errorf("took %x and %q, and counts %d discards, want %d", b.arrived, b.controls, discards(), want)
			}
		})
	}
}

func TestRestartIsReportedAndReturnsWhatWaited(t *testing.T) {
	w, a, _ := pair(t)
	b := w.boot(2)
	lost := a.send(2, a.datagram(10))
	w.await(300*ms, "new link", func() bool { return b.sound(1) && a.fates[lost] != waiting })
	a.wantFate(returned, lost)
	a.events = slices.DeleteFunc(a.events, func(e string) bool { return e == "suspect" })
	a.wantEvents("up", "down", "up")
	next := a.send(2, a.datagram(10))
	w.await(10*ms, "datagram", func() bool { return b.has(next) })
}

func TestRestartIsSeenOnAnotherRadio(t *testing.T) {
	w := newNetwork(t, New, 1, 1)
	w.run(time.Second)
	n := w.nodes[0]
	p := n.puppet(9)
	p.greet(wire.Beacon{Interval: time.Second})
	w.run(time.Second)
	p.From.Radio, p.Epoch = 1, p.Epoch+1
	p.greet(wire.Beacon{Interval: time.Second})
	n.wantEvents("up", "down", "up")
}

func TestNodesThatCannotJoinAreReported(t *testing.T) {
	for want, join := range map[stats.Reason]func(*node){
		stats.OtherBase: func(n *node) { n.puppet(9).greet(wire.Beacon{Base: 5}) },
		stats.Duplicate: func(n *node) { n.puppet(n.id).greet(wire.Beacon{}) },
		stats.OtherVersion: func(n *node) {
			data := n.puppet(9).Append(nil)
			data[1]++
			n.Receive(0, &transport.Frame{Peer: addressOf(9), Data: data})
		},
	} {
		w := newNetwork(t, New, 1, 1)
		w.run(time.Second)
		n := w.nodes[0]
		if join(n); n.Degree() > 0 || !slices.Equal(n.rejected, []stats.Reason{want}) {
			t.Errorf("%s: %d neighbours, and rejected %q", want, n.Degree(), n.rejected)
		}
	}
}

func TestForgetDropsEveryLinkAndMeetsAgain(t *testing.T) {
	w, a, b := pair(t)
	queued := a.send(2, a.datagram(10))
	a.BroadcastPacket(a.datagram(10))
	a.Forget()
	a.wantEvents("up", "down")
	a.wantFate(returned, queued)
	if a.stats.Drops[stats.Expired] != 1 {
		t.Errorf("the drops are %v", a.stats.Drops)
	}
	w.await(1500*ms, "link", func() bool { return a.sound(2) })
	there, back := a.send(2, a.datagram(10)), b.send(1, b.datagram(10))
	w.run(2 * time.Second)
	a.wantFate(acknowledged, there)
	b.wantFate(acknowledged, back)
	if !b.has(there) || !a.has(back) {
		t.Errorf("%x and %x arrived", b.arrived, a.arrived)
	}
}

func TestKeysRotateWithoutLoss(t *testing.T) {
	w := newNetwork(t, New, 2, 1)
	a, b := w.nodes[0], w.nodes[1]
	a.useKeys(1)
	b.useKeys(1)
	w.run(time.Second)
	for _, keys := range [][]byte{{1, 2}, {2, 1}, {2}} {
		for _, n := range w.nodes {
			serial := a.send(2, a.datagram(10))
			w.settle()
			n.useKeys(keys...)
			w.run(2 * time.Second)
			a.wantFate(acknowledged, serial)
		}
	}
	if bad := a.stats.Discards[stats.Unauthentic] + b.stats.Discards[stats.Unauthentic]; bad > 0 || w.count(func(f *frame) bool { return !f.Sealed }) > 0 {
		t.Fatalf("%d frames did not open, or some were not sealed", bad)
	}
	b.useKeys(3)
	w.run(15 * time.Second)
	if a.wantEvents("up", "down"); a.stats.Discards[stats.Unauthentic] == 0 {
		t.Error("frames under another key are not counted")
	}
}
