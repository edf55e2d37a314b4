package gradient

import (
	"testing"
	"time"

	"github.com/manet/manet/internal/test/fakehost"
	"github.com/manet/manet/routing"
)

var advertOfNine = advert{destination: 9, distance: distance{Metric: hopCost, Hops: 1}}.append(nil)

func TestSlowAdvertStandsUntilTheNext(t *testing.T) {
	n := start(t, 1)
	n.h.States[2] = routing.Neighbour{Cost: 1, Price: 1, Interval: slowestInterval}
	n.h.Link(n, 2)
	fakehost.Deliver(t, n, routing.Message{Kind: routing.KindUpdate, Body: routing.Encode(&adverts{advertOfNine, true}), From: 2, Origin: 2})
	if n.h.Run(slowestInterval); !n.tended(n.destination(9)) {
		t.Error("the node left the corridor between two beacons")
	}
	if n.h.Run(slowestInterval); len(n.AppendRoutes(nil, 9)) == 0 {
		t.Error("the offer did not survive one lost beacon")
	}
}

func TestAdvertsStayFrequentBesideTheFirstRelease(t *testing.T) {
	type released struct{ Packed []byte }
	for want, body := range map[time.Duration][]byte{
		slowestInterval: routing.Encode(&adverts{advertOfNine, true}),
		busyInterval:    routing.Encode(&released{advertOfNine}),
	} {
		n := start(t, 1)
		n.link(2, 1)
		fakehost.Deliver(t, n, routing.Message{Kind: routing.KindUpdate, Body: body, From: 2, Origin: 2})
		if got := n.Interval(routing.Sensing, time.Minute); got != want {
			t.Errorf("beacons go every %v, want %v", got, want)
		}
	}
}
