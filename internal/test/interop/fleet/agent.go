package fleet

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/manet/manet"
)

const (
	// Period is the time between the datagrams of Reach and of a flow.
	Period       = 20 * time.Millisecond
	datagramSize = 128
	maxRecords   = 1 << 16
)

// The kinds of datagram.
const (
	request = iota + 1
	answer
	flow
)

// datagram repeats its header to its end, so that any damage shows.
func datagram(kind uint32, from manet.ID, number, requestHops int) []byte {
	var header []byte
	for _, field := range []uint32{kind, uint32(from), uint32(number), uint32(requestHops)} {
		header = binary.BigEndian.AppendUint32(header, field)
	}
	return bytes.Repeat(header, datagramSize/len(header))
}

// Target is where to send, and for how long at most.
type Target struct {
	To    manet.ID
	Limit time.Duration
}

// Arrival is a datagram that came.
type Arrival struct {
	// Number counts from 0 in a flow.
	Number int
	// At is on the clock that all the hosts share.
	At time.Time
	// Hops is how many links it crossed. RequestHops is the same for the
	// request that it answers.
	Hops, RequestHops int
}

// State is what a node knows.
type State struct {
	Neighbours []manet.ID
	Events     []manet.EventKind
	Stats      manet.Stats
	// Damaged counts datagrams that were not as sent.
	Damaged int
}

// Agent is the service in each process. [Host] wraps its methods.
type Agent struct {
	id      manet.ID
	node    *manet.Node // nil if another daemon routes
	carrier carrier
	answers chan Arrival
	reaches atomic.Int32

	mu       sync.Mutex
	arrivals []Arrival
	events   []manet.EventKind
	damaged  int
	stopFlow func() int
}

func (a *Agent) listen() {
	for {
		payload, hops, err := a.carrier.receive()
		if err != nil {
			return
		}
		if len(payload) != datagramSize || !bytes.Equal(payload[16:], payload[:datagramSize-16]) {
			a.locked(func() { a.damaged++ })
			continue
		}
		field := func(i int) uint32 { return binary.BigEndian.Uint32(payload[4*i:]) }
		arrival := Arrival{Number: int(field(2)), At: time.Now(), Hops: hops, RequestHops: int(field(3))}
		switch field(0) {
		case request:
			_ = a.carrier.send(manet.ID(field(1)), datagram(answer, a.id, arrival.Number, hops)) // it will ask again
		case answer:
			select {
			case a.answers <- arrival:
			default:
			}
		case flow:
			a.locked(func() { a.arrivals = appendBounded(a.arrivals, arrival) })
		}
	}
}

func (a *Agent) recordEvents() {
	for e := range a.node.Events() {
		a.locked(func() { a.events = appendBounded(a.events, e.Kind) })
	}
}

func appendBounded[T any](records []T, record T) []T {
	if len(records) == maxRecords {
		return records
	}
	return append(records, record)
}

func (a *Agent) locked(f func()) {
	a.mu.Lock()
	defer a.mu.Unlock()
	f()
}

// Reach serves [Host.Reach]. Answers to earlier calls do not count.
func (a *Agent) Reach(t Target, first *Arrival) error {
	call := int(a.reaches.Add(1))
	tick, limit := time.NewTicker(Period), time.After(t.Limit)
	defer tick.Stop()
	refusal := a.carrier.send(t.To, datagram(request, a.id, call, 0))
	for {
		select {
		case *first = <-a.answers:
			if first.Number == call {
				return nil
			}
		case <-tick.C:
			refusal = a.carrier.send(t.To, datagram(request, a.id, call, 0))
		case <-limit:
			return errors.Join(fmt.Errorf("node %d had no answer from node %d in %v", a.id, t.To, t.Limit), refusal)
		}
	}
}

// StartFlow serves [Host.StartFlow].
func (a *Agent) StartFlow(t Target, _ *bool) error {
	stop, offered := make(chan struct{}), make(chan int, 1)
	a.locked(func() { a.stopFlow = sync.OnceValue(func() int { close(stop); return <-offered }) })
	go func() {
		tick, number := time.NewTicker(Period), 0
		defer func() { tick.Stop(); offered <- number }()
		for ; number < int(t.Limit/Period); number++ {
			select {
			case <-tick.C:
				_ = a.carrier.send(t.To, datagram(flow, a.id, number, 0)) // a refusal shows as a loss
			case <-stop:
				return
			}
		}
	}()
	return nil
}

// StopFlow serves [Host.StopFlow].
func (a *Agent) StopFlow(_ bool, offered *int) error {
	var stop func() int
	if a.locked(func() { stop = a.stopFlow }); stop == nil {
		return errors.New("no flow was started")
	}
	*offered = stop()
	return nil
}

// Arrivals serves [Host.Arrivals].
func (a *Agent) Arrivals(_ bool, arrivals *[]Arrival) error {
	a.locked(func() { *arrivals = slices.Clone(a.arrivals) })
	return nil
}

// State serves [Host.State].
func (a *Agent) State(_ bool, s *State) error {
	a.locked(func() { s.Events, s.Damaged = slices.Clone(a.events), a.damaged })
	if a.node != nil {
		s.Stats = a.node.Stats()
		for _, n := range a.node.Neighbours() {
			s.Neighbours = append(s.Neighbours, n.ID)
		}
	}
	return nil
}
