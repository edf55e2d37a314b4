package fakehost_test

import (
	"reflect"
	"slices"
	"testing"
	"time"

	"github.com/manet/manet/internal/test/fakehost"
	"github.com/manet/manet/routing"
	"github.com/manet/manet/routing/aodv"
	"github.com/manet/manet/swarm"
)

type body struct{ N int }

func encoded(n int) []byte { return routing.Encode(&body{n}) }

func TestTimersFireInOrderAtTheirOwnTimes(t *testing.T) {
	h := new(fakehost.Host)
	var fired []time.Duration
	note := func() { fired = append(fired, h.Now()) }
	h.Every(routing.Sensing, 4, func(time.Duration) { note() })
	h.NewTimer(note).Reset(5)
	stopped := h.NewTimer(note)
	stopped.Reset(6)
	stopped.Stop()
	if h.Run(9); !slices.Equal(fired, []time.Duration{4, 5, 8}) || h.Now() != 9 {
		t.Errorf("by %v timers fired at %v", h.Now(), fired)
	}
}

func TestEachWayOfSendingIsRecorded(t *testing.T) {
	h, path := new(fakehost.Host), []routing.ID{4, 5}
	h.Broadcast(routing.KindHello, encoded(1), time.Second)
	h.Unicast(2, routing.KindReply, encoded(2))
	h.SendTo(3, routing.KindError, encoded(3))
	h.SendAlong(path, routing.KindReply, encoded(4))
	clear(path)
	want := []fakehost.Sent{
		{Kind: routing.KindHello, Body: encoded(1)},
		{To: 2, Kind: routing.KindReply, Body: encoded(2)},
		{To: 3, Routed: true, Kind: routing.KindError, Body: encoded(3)},
		{To: 5, Path: []routing.ID{4, 5}, Kind: routing.KindReply, Body: encoded(4)},
	}
	if !reflect.DeepEqual(h.Sent, want) {
		t.Errorf("sent %v, want %v", h.Sent, want)
	}
	bodies, to := fakehost.Bodies[body](t, h.Take(), routing.KindReply)
	if !slices.Equal(bodies, []body{{2}, {4}}) || !slices.Equal(to, []routing.ID{2, 5}) || len(h.Sent) > 0 {
		t.Errorf("the replies are %v to %v, and %v is left", bodies, to, h.Sent)
	}
}

func TestScriptedRoutesAndNeighbours(t *testing.T) {
	h := &fakehost.Host{
		Up: []routing.ID{2, 3}, LinkAge: time.Minute, States: map[routing.ID]routing.Neighbour{3: {Suspect: true}},
		Routes: []routing.Route{{Destination: 8, NextHop: 2}, {Destination: 9, NextHop: 3}, {NextHop: 4}},
	}
	if got := fakehost.NextHops(h.AppendRoutes(nil, 9)); !slices.Equal(got, []routing.ID{3, 4}) {
		t.Errorf("the next hops are %v", got)
	}
	want := []routing.Neighbour{{ID: 2, Cost: 1, Quality: 1, Age: time.Minute}, {ID: 3, Suspect: true}}
	if got := h.AppendNeighbours(nil); !reflect.DeepEqual(got, want) {
		t.Errorf("the neighbours are %+v, want %+v", got, want)
	}
}

// fatal is a T that unwinds with itself.
type fatal struct{}

func (fatal) Helper()               {}
func (fatal) Fatalf(string, ...any) { panic(fatal{}) }

func TestHelpersFailWhenTheyShould(t *testing.T) {
	sent := fakehost.Sent{To: 2, Kind: routing.KindReply, Body: encoded(1)}
	for name, check := range map[string]func(*fakehost.Host){
		"an extra message":  func(h *fakehost.Host) { h.Expect(fatal{}) },
		"a missing message": func(h *fakehost.Host) { h.Expect(fatal{}, sent, sent) },
		"another addressee": func(h *fakehost.Host) { h.Expect(fatal{}, fakehost.Sent{To: 3, Kind: sent.Kind, Body: sent.Body}) },
		"another kind":      func(h *fakehost.Host) { h.Expect(fatal{}, fakehost.Sent{To: 2, Body: sent.Body}) },
		"another body":      func(h *fakehost.Host) { h.Expect(fatal{}, fakehost.Sent{To: 2, Kind: sent.Kind}) },
		"an empty body":     func(*fakehost.Host) { fakehost.Decode[body](fatal{}, fakehost.Sent{}) },
		"a bad base":        func(h *fakehost.Host) { fakehost.NewRouter[routing.Router](fatal{}, h, aodv.Protocol{NetDiameter: -1}) },
		"a bad strategy":    func(h *fakehost.Host) { fakehost.NewAgent[routing.Agent](fatal{}, h, swarm.Termite{Prior: -1}) },
		"a refused message": func(h *fakehost.Host) {
			fakehost.Deliver(fatal{}, fakehost.NewAgent[routing.Agent](t, h, swarm.Termite{}), routing.Message{Kind: routing.KindError})
		},
	} {
		t.Run(name, func(t *testing.T) {
			defer func() {
				if v := recover(); v != (fatal{}) {
					t.Errorf("the helper ended with %v, want a call of Fatalf", v)
				}
			}()
			check(&fakehost.Host{Sent: []fakehost.Sent{sent}})
		})
	}
}
