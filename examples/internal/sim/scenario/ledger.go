package scenario

import (
	"math"
	"slices"
	"time"

	"github.com/manet/manet/examples/internal/sim/flows"
)

// Datagram is the fate of one datagram, or of a broadcast at one node.
type Datagram struct {
	// Flow indexes the scenario's flows, then its anycasts, and then its
	// broadcasts. Number counts within the flow.
	Flow, Number int
	Sent         time.Duration
	// Delivered says that it reached the app on node Receiver, at Arrived.
	Delivered      bool
	Arrived        time.Duration
	Receiver, Hops int
	// Dropped is the last reason that a node gave for discarding a copy of one
	// that is not delivered. In a result, every such datagram has one.
	Dropped string
}

// ledger holds every datagram of a run, in order of sending. A run may have ten
// million, so an entry takes 16 bytes. A broadcast has one for each node.
type ledger struct {
	flows   []flows.Flow
	ends    []int // each flow's serial numbers stop before its end
	pages   []*[pageLength]entry
	length  int
	reasons []string // of the fates from firstReason on
}

// pageLength lets the ledger grow without being copied.
const pageLength = 4096

type entry struct {
	// at and node are when and where it arrived, or was last known to be.
	at     time.Duration
	serial uint32 // counts through all the datagrams of one flow after another
	node   uint16
	hops   uint8
	fate   fate
}

type fate uint8

const (
	underWay fate = iota
	delivered
	notOwed // a broadcast, at its own source or at a node that is absent
	firstReason
)

func newLedger(s *Scenario) ledger {
	l := ledger{flows: s.allFlows()}
	serials := 0
	for _, f := range l.flows {
		serials += s.count(f)
		l.ends = append(l.ends, serials)
	}
	return l
}

func (l *ledger) entry(index int) *entry { return &l.pages[index/pageLength][index%pageLength] }

func (l *ledger) begins(flow int) int {
	if flow == 0 {
		return 0
	}
	return l.ends[flow-1]
}

// add enters a datagram that is at a node, and returns its index.
func (l *ledger) add(flow, number, node int, now time.Duration) int {
	index := l.length
	if l.length++; l.length > len(l.pages)*pageLength {
		l.pages = append(l.pages, new([pageLength]entry))
	}
	*l.entry(index) = entry{at: now, serial: uint32(l.begins(flow) + number), node: uint16(node)}
	return index
}

// origin returns an entry's flow, and its number in that flow.
func (l *ledger) origin(index int) (flow, number int) {
	serial := int(l.entry(index).serial)
	flow, _ = slices.BinarySearch(l.ends, serial+1)
	return flow, serial - l.begins(flow)
}

// see notes where a datagram is, unless it has arrived.
func (l *ledger) see(index, node int, now time.Duration) {
	if e := l.entry(index); e.fate != delivered {
		e.at, e.node = now, uint16(node)
	}
}

// deliver reports whether this is the first copy to arrive.
func (l *ledger) deliver(index, node, hops int, now time.Duration) bool {
	e := l.entry(index)
	if e.fate == delivered {
		return false
	}
	e.at, e.node, e.hops, e.fate = now, uint16(node), uint8(min(hops, math.MaxUint8)), delivered
	return true
}

// blame notes why a copy was lost, unless another has arrived.
func (l *ledger) blame(index int, reason string) {
	e := l.entry(index)
	if e.fate == delivered || e.fate == notOwed {
		return
	}
	i := slices.Index(l.reasons, reason)
	if i < 0 {
		if len(l.reasons) > math.MaxUint8-int(firstReason) {
			return // nodes have a few dozen reasons
		}
		i, l.reasons = len(l.reasons), append(l.reasons, reason)
	}
	e.fate = firstReason + fate(i)
}

func (l *ledger) datagram(index int) Datagram {
	flow, number := l.origin(index)
	d := Datagram{Flow: flow, Number: number, Sent: l.flows[flow].Time(number)}
	switch e := l.entry(index); {
	case e.fate == delivered:
		d.Delivered, d.Arrived, d.Receiver, d.Hops = true, e.at, int(e.node), int(e.hops)
	case e.fate >= firstReason:
		d.Dropped = l.reasons[e.fate-firstReason]
	}
	return d
}

// datagrams yields all that were owed to a receiver.
func (l *ledger) datagrams(yield func(Datagram) bool) {
	for i := range l.length {
		if l.entry(i).fate != notOwed && !yield(l.datagram(i)) {
			return
		}
	}
}
