package scenario

import (
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/manet/manet"
	"github.com/manet/manet/examples/internal/sim/flows"
	"github.com/manet/manet/internal/node/simhook"
	"github.com/manet/manet/transport"
)

// breakMemory is how long further failures of a flow on one link count as the
// same break.
const breakMemory = 2 * time.Second

// traffic plays the app on every node. A payload starts with its index in
// the ledger, and is zero after that.
type traffic struct {
	ledger
	sim       *Sim
	freshness freshness
	refusals  []int // by flow
	// A lean run takes the datagrams that a source refuses out of the ledger, and
	// only counts them, by flow and reason.
	struck  map[flowReason]int
	payload []byte
	// collect[i] empties the inbox of node i.
	collect []func()
	broken  map[flowLink]time.Duration
	over    bool

	duplicates, pathBreaks, forwards int
}

type flowReason struct {
	flow   int
	reason string
}

type flowLink struct {
	flow     int
	from, to transport.ID
}

func newTraffic(sim *Sim) *traffic {
	t := &traffic{
		ledger: newLedger(sim.scenario), sim: sim, payload: make([]byte, flows.MaxPayload),
		broken: map[flowLink]time.Duration{}, freshness: freshness{latest: map[int][]time.Duration{}},
	}
	t.refusals, t.struck = make([]int, len(t.flows)), map[flowReason]int{}
	// Receive returns what is queued even under a context that is done.
	noWait, cancel := context.WithCancel(context.Background())
	cancel()
	for node := range sim.scenario.Tracks {
		t.collect = append(t.collect, func() {
			for {
				msg, err := sim.Nodes[node].Receive(noWait)
				if err != nil {
					return
				}
				t.receive(node, msg)
			}
		})
	}
	return t
}

func (t *traffic) start() {
	s := t.sim
	for _, a := range s.scenario.Anycasts {
		for _, node := range a.Providers {
			if s.oracle == nil {
				s.fail(s.Nodes[node].Offer(a.Service))
			}
		}
	}
	for i, f := range t.flows {
		number, count := 0, s.scenario.count(f)
		var next func()
		next = func() {
			t.send(i, number)
			if number++; number < count {
				s.Mesh.After(f.Time(number)-s.Mesh.Now(), next)
			}
		}
		if count > 0 {
			s.Mesh.After(f.Time(0)-s.Mesh.Now(), next)
		}
	}
}

func (t *traffic) send(flow, number int) {
	if t.sim.scenario.isBroadcast(flow) {
		t.broadcast(flow, number)
		return
	}
	source := t.flows[flow].Source
	index := t.add(flow, number, source, t.sim.Mesh.Now())
	if t.offer(flow, index) == nil {
		return
	}
	if t.refusals[flow]++; t.entry(index).fate == underWay {
		t.drop(index, source, refused)
	}
	if t.sim.scenario.Lean {
		t.struck[flowReason{flow, t.datagram(index).Dropped}]++
		t.length--
	}
}

// offer gives a datagram to its source, and returns the error if that refuses it.
func (t *traffic) offer(flow, index int) (err error) {
	s, f := t.sim, t.flows[flow]
	switch anycast := flow - len(s.scenario.Flows); {
	case s.oracle != nil:
		err = s.oracle.offer(flow, index)
	case s.scenario.isBroadcast(flow):
		err = s.Nodes[f.Source].Broadcast(t.payloadOf(index))
	case anycast >= 0:
		err = s.Nodes[f.Source].Anycast(s.scenario.Anycasts[anycast].Service, t.payloadOf(index))
	default:
		err = s.Nodes[f.Source].Send(ID(f.Destination), t.payloadOf(index), manet.WithPriority(s.scenario.Priorities[flow]))
	}
	if t.entry(index).fate < firstReason && (errors.Is(err, manet.ErrInvalid) || errors.Is(err, manet.ErrTooLarge)) {
		s.fail(fmt.Errorf("flow %d: %w", flow, err))
	}
	return err
}

// payloadOf returns a datagram's bytes, which are valid until the next call.
func (t *traffic) payloadOf(index int) []byte {
	flow, _ := t.origin(index)
	binary.BigEndian.PutUint32(t.payload, uint32(index))
	return t.payload[:t.flows[flow].Bytes]
}

func (t *traffic) drop(index, node int, reason string) {
	t.blame(index, reason)
	flow, number := t.origin(index)
	t.sim.scenario.Recorder.Drop(t.sim.Mesh.Now(), flow, number, node, reason)
}

// indexOf reads the index at the start of a payload.
func (t *traffic) indexOf(payload []byte) (index int, ok bool) {
	if len(payload) < flows.MinPayload {
		return 0, false
	}
	n := binary.BigEndian.Uint32(payload)
	return int(n), uint64(n) < uint64(t.length)
}

// follow takes a step from inside a node, and so leaves calling it for later.
func (t *traffic) follow(step simhook.Step) {
	if t.over {
		return
	}
	s, here := t.sim, step.Datagram.Here
	if step.Kind == simhook.Delivered {
		s.Mesh.After(0, t.collect[Index(here)])
	}
	index, ok := t.indexOf(step.Payload)
	if !ok {
		return
	}
	d, now := t.datagram(index), s.Mesh.Now()
	if s.scenario.isBroadcast(d.Flow) {
		return // the loss of one copy says nothing of the rest
	}
	t.see(index, Index(here), now)
	switch step.Kind {
	case simhook.Forwarded:
		t.forwards++
		s.scenario.Recorder.Forward(now, d.Flow, d.Number, Index(here), Index(step.Next))
	case simhook.Dropped:
		t.drop(index, Index(here), step.Reason)
	case simhook.Broke:
		link := flowLink{d.Flow, here, step.Next}
		if last, seen := t.broken[link]; !seen || now-last > breakMemory {
			t.pathBreaks++
		}
		t.broken[link] = now
	}
	if s.scenario.Trace != nil {
		traced := t.datagram(index)
		s.scenario.Trace(now, &traced, step)
	}
}

// receive counts a message only if it is what was sent, from whom and to whom.
func (t *traffic) receive(node int, msg manet.Message) {
	s := t.sim
	index, ok := t.indexOf(msg.Payload)
	if ok {
		flow, _ := t.origin(index)
		f := t.flows[flow]
		meant := slices.Contains(s.scenario.destinations(flow), node)
		if s.scenario.isBroadcast(flow) {
			index, meant = index+node, node != f.Source
		}
		ok = meant && msg.From == ID(f.Source) && slices.Equal(msg.Payload[flows.MinPayload:], t.payload[flows.MinPayload:f.Bytes])
	}
	if !ok {
		s.fail(fmt.Errorf("at %v node %d received a datagram that was not sent to it", s.Mesh.Now(), node))
		return
	}
	t.arrive(index, node, msg.Hops)
}

func (t *traffic) arrive(index, node, hops int) {
	s := t.sim
	if t.entry(index).fate == notOwed {
		return
	}
	if !t.deliver(index, node, hops, s.Mesh.Now()) {
		t.duplicates++
		return
	}
	if d := t.datagram(index); s.scenario.isBroadcast(d.Flow) {
		t.freshness.hear(d)
	} else {
		s.scenario.Recorder.Deliver(d.Arrived, d.Flow, d.Number, node)
	}
}
