package routekit

import (
	"slices"
	"testing"
	"time"

	"github.com/manet/manet/internal/test/fakehost"
	"github.com/manet/manet/routing"
)

// relay carries a flow from neighbour 3 to node 9, through neighbour 2.
type relay struct {
	*fakehost.Host
	*Detours
	searched []time.Duration
}

func newRelay(price float64) *relay {
	h, m := priced(price, 1)
	r, start := &relay{Host: h}, h.Now()
	r.Detours = NewDetours(m, func(routing.ID) { r.searched = append(r.searched, h.Now()-start) })
	return r
}

func (r *relay) raise(kind routing.EventKind) {
	e := &routing.Event{Kind: kind, Neighbour: 2, Datagram: &routing.Datagram{Previous: 3, Destination: 9}}
	r.metric.Observe(e)
	r.Observe(e)
}

func (r *relay) flow(d time.Duration) {
	for range d / (100 * time.Millisecond) {
		r.raise(routing.Forwarded)
		r.Run(100 * time.Millisecond)
	}
}

func TestSearchesRoundADearLinkBackOff(t *testing.T) {
	const ms = time.Millisecond
	r := newRelay(5)
	r.flow(50 * time.Second)
	if want := []time.Duration{0, 500 * ms, 1500 * ms, 3500 * ms, 7500 * ms, 15500 * ms, 31500 * ms, 47500 * ms}; !slices.Equal(r.searched, want) {
		t.Errorf("searched at %v", r.searched)
	}
	r.Warn(0)
	r.Expect(t, fakehost.Sent{Kind: KindLengths, Body: routing.Encode(&lengthsReport{Lengths{{2, 6}}})})
}

func TestTheSourceIsAskedFirst(t *testing.T) {
	r := newRelay(5)
	r.FromSource = true
	r.flow(time.Second)
	r.Expect(t, fakehost.Sent{To: 3, Kind: KindDetour, Body: routing.Encode(&detourRequest{9})})
	if !slices.Equal(r.searched, []time.Duration{firstDetourWait}) {
		t.Errorf("the relay searched at %v", r.searched)
	}
}

func TestARequestGoesBackOnceAndOnlyAlongAFlow(t *testing.T) {
	r := newRelay(1)
	r.flow(time.Second)
	for _, dst := range []routing.ID{8, 9, 9} {
		if err := r.Receive(routing.Message{From: 2, Body: routing.Encode(&detourRequest{dst})}); err != nil {
			t.Fatal(err)
		}
	}
	r.Expect(t, fakehost.Sent{To: 3, Kind: KindDetour, Body: routing.Encode(&detourRequest{9})})
}

func TestASuspectLinkIsLeftOnlyByAFlowWithNoOtherWay(t *testing.T) {
	for name, c := range map[string]struct {
		meanwhile func(*relay)
		searches  int
	}{
		"it stays silent":       {func(*relay) {}, 1},
		"it answers":            {func(r *relay) { r.States[2] = routing.Neighbour{} }, 0},
		"there is a second way": {func(r *relay) { r.Routes = []routing.Route{{Destination: 9, NextHop: 3}} }, 0},
		"a strategy repairs it": {func(r *relay) { r.raise(Repairing) }, 0},
	} {
		r := newRelay(1)
		r.flow(time.Second)
		r.States[2] = routing.Neighbour{Suspect: true}
		r.raise(routing.NeighbourSuspect)
		c.meanwhile(r)
		if r.Run(suspectGrace); len(r.searched) != c.searches || r.metric.Dear(2) != (c.searches > 0) {
			t.Errorf("%s: %d searches, and the length %d", name, len(r.searched), r.metric.Length(2))
		}
	}
}
