package engine_test

import (
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/manet/manet/internal/node/engine"
	"github.com/manet/manet/internal/node/simhook"
	"github.com/manet/manet/internal/node/stats"
	"github.com/manet/manet/internal/node/wire"
	"github.com/manet/manet/routing"
)

func TestDatagramCrossesALineUnchanged(t *testing.T) {
	for _, size := range []int{0, 100, wire.MaxPayload} {
		w, payload := newLine(t, 4), strings.Repeat("0123456", size)[:size]
		d := datagram(4, payload)
		d.FromPort, d.ToPort = 7, 9
		w.node(1).send(d)
		clear(d.Payload)
		w.run(ample)
		if !slices.Equal(w.node(4).inbox, []delivery{{1, payload, 3, 7, 9}}) {
			t.Fatalf("%d bytes arrived as %.40v", size, w.node(4).inbox)
		}
		for i, want := range [][3]uint64{{1, 0, 0}, {0, 1, 0}, {0, 1, 0}, {0, 0, 1}} {
			n := w.nodes[i]
			if got := [3]uint64{n.Stats.Sent, n.Stats.Relayed, n.Stats.Delivered}; got != want || n.Queued() > 0 {
				t.Errorf("node %d sent, relayed and delivered %v and keeps %d, want %v", n.id, got, n.Queued(), want)
			}
		}
	}
}

func TestDatagramForTheNodeItselfNeedsNoNetwork(t *testing.T) {
	n := newLine(t, 1).node(1)
	n.send(datagram(1, "home"))
	n.expect("home")
}

func TestHopLimitCountsLinks(t *testing.T) {
	w := newLine(t, 4)
	for limit, payload := range []string{2: "short", 3: "enough"} {
		if d := datagram(4, payload); payload != "" {
			d.HopLimit = limit
			w.node(1).send(d)
		}
	}
	w.run(ample)
	w.node(4).expect("enough")
	if got := w.node(3).Stats.Drops[stats.HopLimit]; got != 1 {
		t.Errorf("node 3 dropped %d for their hop limit, want 1", got)
	}
}

// newDiamond has two paths from 1 to 4, through 2 and through 3.
func newDiamond(t *testing.T, first engine.Config) *network {
	w := newNetwork(t, 4, 1)
	first.ID = 1
	w.start(1, first)
	w.join(1, 2, 4, 3, 1)
	w.meet()
	return w
}

func TestWhatABrokenLinkHeldTakesAnotherRoute(t *testing.T) {
	w := newDiamond(t, engine.Config{})
	w.node(1).routes[4] = ids{2, 3}
	w.cut(1, 2)
	w.node(1).send(datagram(4, "a"))
	w.node(1).send(datagram(4, "b"))
	w.run(ample)
	w.node(4).expect("a", "b")
	if !w.node(1).noticed(engine.NeighbourDown, 2) {
		t.Errorf("the app heard only of %v", w.node(1).notices)
	}
}

func TestDatagramOutlastsAPassingLoop(t *testing.T) {
	w := newLine(t, 3)
	w.node(2).routes[3] = ids{1}
	d := datagram(3, "patient")
	d.HopLimit = 32 // which would last a moment, at the speed of the wires
	w.node(1).send(d)
	w.run(time.Second)
	w.node(3).expect()
	clear(w.node(2).routes)
	w.run(ample)
	w.node(3).expect("patient")
}

func TestLastingLoopEndsAtTheHopLimit(t *testing.T) {
	w := newLine(t, 3)
	w.node(2).routes[3] = ids{1}
	d := datagram(3, "lost")
	d.HopLimit = 6
	w.node(1).send(d)
	w.run(ample)
	if got := w.drops(stats.HopLimit); got != 1 || w.node(1).Queued()+w.node(2).Queued() > 0 {
		t.Errorf("%d were dropped for their hop limit, want 1 and none left", got)
	}
}

// steering is a strategy that fills the Steer slot.
type steering struct {
	routing.NopAgent
	steer func(*routing.Datagram) routing.Verdict
}

func (steering) Name() string                                   { return "steering" }
func (s steering) NewAgent(routing.Host) (routing.Agent, error) { return s, nil }
func (s steering) Steer(d *routing.Datagram) routing.Verdict    { return s.steer(d) }

func TestStrategySteersBeforeTheBase(t *testing.T) {
	for name, c := range map[string]struct {
		pin     ids
		verdict routing.Verdict
		want    []delivery
		queued  int
	}{
		"no opinion":           {want: []delivery{{from: 1, hops: 1}}},
		"a whole path":         {pin: ids{3, 4, 2}, want: []delivery{{from: 1, hops: 3}}},
		"a path that is stale": {pin: ids{9, 2}, want: []delivery{{from: 1, hops: 1}}},
		"hold":                 {verdict: routing.Hold, queued: 1},
		"drop":                 {verdict: routing.Drop},
	} {
		w := newDiamond(t, engine.Config{Strategies: []routing.Strategy{steering{steer: func(d *routing.Datagram) routing.Verdict {
			d.Pin(c.pin)
			return c.verdict
		}}}})
		w.node(1).send(datagram(2, ""))
		w.run(ample)
		if got, queued := w.node(2).inbox, w.node(1).Queued(); !slices.Equal(got, c.want) || queued != c.queued {
			t.Errorf("%s: %v arrived and %d wait, want %v and %d", name, got, queued, c.want, c.queued)
		}
	}
}

type faulty simhook.RelayFault

func (f faulty) RelayFault() simhook.RelayFault { return simhook.RelayFault(f) }

func TestFaultyRelayDropsOnlyTheDatagramsOfOthers(t *testing.T) {
	for _, fault := range []faulty{{DropShare: 1}, {Refuse: true}} {
		w := newNetwork(t, 3, 1)
		w.start(2, engine.Config{ID: 2, FaultSource: fault})
		w.join(1, 2, 3)
		w.meet()
		w.node(1).send(datagram(3, "relayed"))
		w.node(2).send(datagram(3, "own"))
		w.run(ample)
		w.node(3).expect("own")
		if got := w.drops(stats.SimulatedFault); got != 1 {
			t.Errorf("%+v dropped %d, want 1", fault, got)
		}
	}
}

func TestTraceFollowsADatagram(t *testing.T) {
	w := newNetwork(t, 3, 1)
	var got []string
	trace := func(s simhook.Step) {
		kind := map[simhook.StepKind]string{simhook.Accepted: "accepted", simhook.Forwarded: "forwarded", simhook.Dropped: "dropped"}[s.Kind]
		got = append(got, fmt.Sprintf("%d %s %s %d (%s)", s.Datagram.Here, kind, s.Payload, s.Next, s.Reason))
	}
	for i := range id(3) {
		w.start(i+1, engine.Config{ID: i + 1, Hooks: simhook.Hooks{Trace: trace}})
	}
	w.join(1, 2, 3)
	w.meet()
	w.node(3).refuse = stats.NoListener
	w.node(1).send(datagram(3, "x"))
	w.run(ample)
	if want := []string{"1 accepted x 0 ()", "1 forwarded x 2 ()", "2 forwarded x 3 ()", "3 dropped x 0 (no_listener)"}; !slices.Equal(got, want) {
		t.Errorf("the trace is %q, want %q", got, want)
	}
}

func TestFaultyRelayDropsRoutedControlOnlyIfToldTo(t *testing.T) {
	for _, control := range []bool{false, true} {
		w := newNetwork(t, 3, 1)
		w.start(2, engine.Config{ID: 2, FaultSource: faulty{DropShare: 1, DropControl: control}})
		w.join(1, 2, 3)
		w.meet()
		through, to := w.node(1).ping(3), w.node(1).ping(2)
		w.run(ample)
		to.expect(t, true)
		if answered := len(through.answers) > 0 && through.answers[0].Answered; answered == control {
			t.Errorf("with DropControl %v, a ping through the relay was answered: %v", control, answered)
		}
	}
}
