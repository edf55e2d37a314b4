package dsr

import (
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/manet/manet/internal/routekit"
	"github.com/manet/manet/internal/test/fakehost"
	"github.com/manet/manet/routing"
)

func TestBadSettingIsNamed(t *testing.T) {
	for name, p := range map[string]Protocol{"CacheLifetime": {CacheLifetime: 5}, "MaxBackoff": {MaxBackoff: -time.Second}} {
		if _, err := p.NewRouter(new(fakehost.Host)); err == nil || !strings.Contains(err.Error(), name) {
			t.Errorf("%s: %v", name, err)
		}
	}
}

func TestByDefaultOnlyTheDestinationMayAnswer(t *testing.T) {
	n := newNode(t, false)
	n.settings.CachedReplies = Protocol{}.CachedReplies
	n.NoRoute(&routing.Datagram{Destination: target})
	n.expect(to(0, request{Boot: 7, Number: routing.FirstSeq + 1, Target: target, TTL: maxHops, Path: ids{me}, DestinationOnly: true}))
}

func TestPathInUseGivesWayOnlyToAShorterOne(t *testing.T) {
	n := newNode(t, false)
	for range 10 {
		n.teach(east, far, target)
		n.teach(north, far, target)
		n.teach(east, 99, target)
		n.observe(routing.Forwarded, east, me, me, east, far, target)
		n.h.Run(time.Second)
	}
	n.expectPaths(target, ids{east, far, target}, ids{north, far, target})
	n.teach(west, target)
	n.h.Link(n, target)
	var via ids
	for _, e := range n.h.Events {
		if e.Destination == target {
			via = append(via, e.Neighbour)
		}
	}
	if !slices.Equal(via, ids{east, west, target}) {
		t.Errorf("route changed to %v", via)
	}
}

func TestInvalidMessagesAreRefused(t *testing.T) {
	n := newNode(t, false)
	for _, m := range []message{
		to(me, request{Target: target, TTL: 1}),
		to(me, request{Target: target, TTL: 1, Path: ids{origin, east}}),
		to(me, request{Target: target, TTL: 1, Path: ids{west, origin, west}}),
		to(me, request{Target: target, TTL: 255, Path: ids{west}}),
		to(me, request{Target: target, TTL: 1, Path: ids{west}, Broken: ids{far}}),
		to(me, reply{Path: ids{west, me}}),
		to(me, reply{Path: ids{me, west, 0}}),
		to(me, reply{Path: ids{me, west, target}, Cached: 2}),
		to(me, routeError{}),
		to(me, routeError{Path: ids{me, west}}),
		{Kind: routing.KindReply, Body: []byte{0x93, 1}},
	} {
		if n.Receive(routing.Message{From: west, Kind: m.Kind, Body: m.Body}) == nil {
			t.Errorf("accepted %v", m)
		}
	}
	n.teach(99, target) // not a neighbour
	n.expect()
	n.expectPaths(target)
}

func TestTablesStayBounded(t *testing.T) {
	n := newNode(t, false)
	for i := range routing.ID(maxRecords + 10) {
		give(n, west, routeError{Path: ids{me, west, 30000 + i}})
		n.observe(routing.PathBroken, far, me, 30000+i, west, me, far)
		n.observe(routing.Overheard, west, north, 30000+i, west, north, me)
	}
	for i := range routing.ID(maxNeighbours + 10) {
		n.h.Link(n, 100+i)
		n.teach(100+i, target)
	}
	if got := len(n.AppendRoutes(nil, target)); got > maxPaths {
		t.Errorf("%d paths to one node", got)
	}
	for i := range routing.ID(maxFloods + 10) {
		give(n, 500, request{Target: target, TTL: 1, Path: ids{10000 + i, 500}})
	}
	got := []int{n.cache.neighbours.Len(), n.cache.entries.Len(), n.floods.Len(), n.broken.Len(), n.errors.Len(), n.shortcuts.Len()}
	if want := []int{maxNeighbours, maxDestinations, maxFloods, maxRecords, maxRecords, maxRecords}; !slices.Equal(got, want) {
		t.Errorf("sizes %v, want %v", got, want)
	}
	for _, name := range []string{"links_evicted", "paths_evicted", "floods_evicted"} {
		if n.h.Counts[name] == 0 {
			t.Errorf("%s is not counted", name)
		}
	}
}

// FuzzReceive gives a router two messages. Whatever they are, it must cache
// only sound paths, and send only what its addressee would accept.
func FuzzReceive(f *testing.F) {
	seeds := []message{
		to(me, reply{Path: ids{origin, east, me, west, far, target}, Cached: 1, AgeMillis: 5}),
		to(me, asking(1, west)),
		to(me, request{Target: me, TTL: 1, Path: ids{west}, Broken: ids{far, target}}),
		to(me, routeError{Path: ids{east, me, west, far}}),
	}
	for _, m := range seeds {
		f.Add(false, byte(seeds[0].Kind), seeds[0].Body, byte(m.Kind), m.Body)
	}
	f.Fuzz(func(t *testing.T, plain bool, k1 byte, b1 []byte, k2 byte, b2 []byte) {
		n := newNode(t, plain)
		_ = n.Receive(routing.Message{From: west, Kind: routing.Kind(k1), Body: b1})
		_ = n.Receive(routing.Message{From: west, Kind: routing.Kind(k2), Body: b2})
		for _, dst := range n.Destinations() {
			for _, r := range n.AppendRoutes(nil, dst) {
				if !routekit.ValidPath(append(ids{me}, r.Path...)) || r.Path[len(r.Path)-1] != dst || !n.cache.adjacent(r.NextHop) {
					t.Errorf("route %+v", r)
				}
			}
		}
		for _, s := range n.h.Take() {
			peer := newNode(t, plain)
			peer.self = s.To
			peer.h.Link(peer, me)
			if err := peer.Receive(routing.Message{From: me, Kind: s.Kind, Body: s.Body}); err != nil {
				t.Errorf("sent %v: %v", s, err)
			}
		}
	})
}

func BenchmarkAppendRoutes(b *testing.B) {
	n := newNode(b, false)
	n.teach(east, far, target)
	n.teach(north, far, target)
	routes := make([]routing.Route, 0, 4)
	b.ReportAllocs()
	for b.Loop() {
		routes = n.AppendRoutes(routes[:0], target)
	}
}
