package routekit

import (
	"slices"
	"testing"
	"time"

	"github.com/manet/manet/internal/test/fakehost"
	"github.com/manet/manet/routing"
)

// priced returns node 1 with the neighbours 2 and up at the given prices, which its Metric has read.
func priced(prices ...float64) (*fakehost.Host, *Metric) {
	h := &fakehost.Host{Self: 1, States: map[routing.ID]routing.Neighbour{}}
	for i, price := range prices {
		h.Up = append(h.Up, routing.ID(i+2))
		h.States[routing.ID(i+2)] = routing.Neighbour{Cost: 1, Price: price, Age: time.Minute}
	}
	m := NewMetric(h, nil)
	h.Run(pricePeriod)
	return h, m
}

func TestLengthsFollowPricesWithHysteresis(t *testing.T) {
	h, m := priced(1)
	for _, step := range []struct {
		price  float64
		length int
	}{{1.9, 1}, {2, 3}, {1.6, 3}, {1.4, 1}, {9, 12}, {6.5, 12}, {5, 6}, {500, MaxLength}, {1, 1}} {
		h.States[2] = routing.Neighbour{Cost: 10, Price: 10 * step.price}
		if h.Run(pricePeriod); m.Length(2) != step.length {
			t.Errorf("at the price %v the length is %d, want %d", step.price, m.Length(2), step.length)
		}
	}
}

func TestNoLinkIsDearOnAPlainNode(t *testing.T) {
	h := &fakehost.Host{IsPlain: true, Up: []routing.ID{2}, States: map[routing.ID]routing.Neighbour{2: {Price: 100}}}
	m := NewMetric(h, nil)
	m.Observe(&routing.Event{Kind: routing.NeighbourUp, Neighbour: 2})
	if h.Run(time.Minute); !m.Sound(2) {
		t.Errorf("the length is %d", m.Length(2))
	}
}

func TestRoutesAreSortedBySpan(t *testing.T) {
	_, m := priced(2, 1, 1)
	routes := []routing.Route{{NextHop: 2, Hops: 1}, {NextHop: 3, Hops: 4}, {NextHop: 4, Hops: 3}}
	if m.Sort(routes); !slices.Equal(fakehost.NextHops(routes), []routing.ID{4, 2, 3}) {
		t.Errorf("sorted to %v", routes)
	}
}

func TestBadReportsAreRefused(t *testing.T) {
	_, m := priced(1)
	for _, links := range []Lengths{{{1, 0}}, {{1, MaxLength + 1}}, slices.Repeat(Lengths{{1, 3}}, maxReported+1)} {
		if m.Receive(routing.Message{From: 2, Body: routing.Encode(&lengthsReport{links})}) == nil || m.Reported(2) != nil {
			t.Errorf("%v was taken", links)
		}
	}
}

func TestRace(t *testing.T) {
	for name, c := range map[string]struct {
		meanwhile func(h *fakehost.Host, enter func(routing.ID))
		want      []routing.ID
	}{
		"a dear link is the only way": {func(*fakehost.Host, func(routing.ID)) {}, []routing.ID{2}},
		"a sound one overtakes it":    {func(_ *fakehost.Host, enter func(routing.ID)) { enter(3) }, []routing.ID{3}},
		"so does a less dear one":     {func(_ *fakehost.Host, enter func(routing.ID)) { enter(4) }, []routing.ID{4}},
		"not one reported as dearer":  {func(_ *fakehost.Host, enter func(routing.ID)) { enter(5) }, []routing.ID{2}},
		"its sender restarts":         {func(h *fakehost.Host, _ func(routing.ID)) { h.States[2] = routing.Neighbour{} }, nil},
	} {
		h, m := priced(4, 1, 2, 1)
		floods := NewFloods[bool](h, 8, time.Minute)
		race := NewRace(m, floods)
		var got []routing.ID
		enter := func(from routing.ID) {
			race.Enter(from, Flood{Origin: 9}, func() {
				floods.See(Flood{Origin: 9})
				got = append(got, from)
			})
		}
		if err := m.Receive(routing.Message{From: 5, Body: routing.Encode(&lengthsReport{Lengths{{1, 12}}})}); err != nil {
			t.Fatal(err)
		}
		enter(2)
		h.Run(hopDelay)
		c.meanwhile(h, enter)
		if h.Run(time.Second); !slices.Equal(got, c.want) {
			t.Errorf("%s: the copies from %v were handled, want %v", name, got, c.want)
		}
	}
}
