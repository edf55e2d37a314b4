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

// Datagram is the fate of one datagram.
type Datagram struct {
	// Flow indexes the scenario's flows and then its anycasts. Number counts
	// within the flow.
	Flow, Number int
	Sent         time.Duration
	// Delivered says that it reached the app on node Receiver, at Arrived.
	Delivered      bool
	Arrived        time.Duration
	Receiver, Hops int
	// Dropped is the last reason that a node gave for discarding a copy of it.
	// In a result, every datagram that was not delivered has one.
	Dropped string

	// Where and when it was last known to be.
	seenBy int
	seenAt time.Duration
}

// breakMemory is how long further failures of a flow on one link count as the
// same break.
const breakMemory = 2 * time.Second

// traffic plays the app on every node. A payload starts with its index in
// datagrams, and is zero after that.
type traffic struct {
	sim       *Sim
	flows     []flows.Flow
	datagrams []Datagram
	payload   []byte
	// collect[i] empties the inbox of node i.
	collect []func()
	broken  map[flowLink]time.Duration
	over    bool

	duplicates, pathBreaks, forwards int
}

type flowLink struct {
	flow     int
	from, to transport.ID
}

func newTraffic(sim *Sim) *traffic {
	t := &traffic{
		sim: sim, flows: sim.scenario.allFlows(), payload: make([]byte, flows.MaxPayload),
		broken: map[flowLink]time.Duration{},
	}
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
				t.arrive(node, msg)
			}
		})
	}
	return t
}

func (t *traffic) start() {
	s := t.sim
	for _, a := range s.scenario.Anycasts {
		for _, node := range a.Providers {
			s.fail(s.Nodes[node].Offer(a.Service))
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
	s, f, index, now := t.sim, t.flows[flow], len(t.datagrams), t.sim.Mesh.Now()
	t.datagrams = append(t.datagrams, Datagram{Flow: flow, Number: number, Sent: now, seenBy: f.Source, seenAt: now})
	binary.BigEndian.PutUint32(t.payload, uint32(index))
	var err error
	if anycast := flow - len(s.scenario.Flows); anycast >= 0 {
		err = s.Nodes[f.Source].Anycast(s.scenario.Anycasts[anycast].Service, t.payload[:f.Bytes])
	} else {
		err = s.Nodes[f.Source].Send(ID(f.Destination), t.payload[:f.Bytes])
	}
	switch d := &t.datagrams[index]; {
	case err == nil || d.Dropped != "":
	case errors.Is(err, manet.ErrInvalid) || errors.Is(err, manet.ErrTooLarge):
		s.fail(fmt.Errorf("flow %d: %w", flow, err))
	default:
		t.drop(d, f.Source, refused)
	}
}

func (t *traffic) drop(d *Datagram, node int, reason string) {
	d.Dropped = reason
	t.sim.scenario.Recorder.Drop(t.sim.Mesh.Now(), d.Flow, d.Number, node, reason)
}

// indexOf reads the index at the start of a payload.
func (t *traffic) indexOf(payload []byte) (index int, ok bool) {
	if len(payload) < flows.MinPayload {
		return 0, false
	}
	n := binary.BigEndian.Uint32(payload)
	return int(n), uint64(n) < uint64(len(t.datagrams))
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
	d, now := &t.datagrams[index], s.Mesh.Now()
	d.seenBy, d.seenAt = Index(here), now
	switch step.Kind {
	case simhook.Forwarded:
		t.forwards++
		s.scenario.Recorder.Forward(now, d.Flow, d.Number, Index(here), Index(step.Next))
	case simhook.Dropped:
		t.drop(d, Index(here), step.Reason)
	case simhook.Broke:
		link := flowLink{d.Flow, here, step.Next}
		if last, seen := t.broken[link]; !seen || now-last > breakMemory {
			t.pathBreaks++
		}
		t.broken[link] = now
	}
	if s.scenario.Trace != nil {
		s.scenario.Trace(now, d, step)
	}
}

// arrive counts a message only if it is what was sent, from whom and to whom.
func (t *traffic) arrive(node int, msg manet.Message) {
	s := t.sim
	index, ok := t.indexOf(msg.Payload)
	if ok {
		flow := t.datagrams[index].Flow
		f := t.flows[flow]
		ok = msg.From == ID(f.Source) && slices.Contains(s.scenario.destinations(flow), node) &&
			slices.Equal(msg.Payload[flows.MinPayload:], t.payload[flows.MinPayload:f.Bytes])
	}
	if !ok {
		s.fail(fmt.Errorf("at %v node %d received a datagram that was not sent to it", s.Mesh.Now(), node))
		return
	}
	d := &t.datagrams[index]
	if d.Delivered {
		t.duplicates++
		return
	}
	d.Delivered, d.Arrived, d.Receiver, d.Hops = true, s.Mesh.Now(), node, msg.Hops
	s.scenario.Recorder.Deliver(d.Arrived, d.Flow, d.Number, node)
}
