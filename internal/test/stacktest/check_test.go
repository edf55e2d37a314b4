package stacktest

import (
	"errors"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/manet/manet/routing"
	"github.com/manet/manet/routing/olsr"
)

// broken is OLSR with one fault put in.
type broken struct {
	olsr.Protocol
	routes func(h routing.Host, routes []routing.Route, dst ID) []routing.Route
	start  func(h routing.Host)
}

type brokenRouter struct {
	routing.Router
	broken
	host routing.Host
}

func (b broken) NewRouter(h routing.Host) (routing.Router, error) {
	if b.start != nil {
		b.start(h)
	}
	r, err := b.Protocol.NewRouter(h)
	return brokenRouter{r, b, h}, err
}

func (r brokenRouter) AppendRoutes(routes []routing.Route, dst ID) []routing.Route {
	if routes = r.Router.AppendRoutes(routes, dst); r.routes != nil {
		return r.routes(r.host, routes, dst)
	}
	return routes
}

func TestEachPropertyCanFail(t *testing.T) {
	var shared time.Duration // state that outlives a run
	anyNeighbour := func(h routing.Host, routes []routing.Route, dst ID) []routing.Route {
		for _, n := range h.AppendNeighbours(nil) {
			routes = append(routes, routing.Route{Destination: dst, NextHop: n.ID})
		}
		return routes
	}
	unlike := on(olsr.Protocol{}, nil, nil)
	unlike.Twin = &Config{Stack: Stack{Routing: olsr.Protocol{HelloInterval: time.Second}}}
	for want, p := range map[string]Properties{
		"the twin gave another trace": unlike,
		"have not arrived": on(broken{routes: func(_ routing.Host, routes []routing.Route, _ ID) []routing.Route {
			return slices.DeleteFunc(routes, func(r routing.Route) bool { return r.Hops > 2 })
		}}, nil, nil),
		"two different traces": on(broken{start: func(h routing.Host) {
			shared += time.Millisecond
			h.NewTimer(func() { h.Broadcast(routing.KindPrivate, []byte{1}, 0) }).Reset(shared)
		}}, nil, nil),
		"loop": on(broken{routes: anyNeighbour}, LoopFree, nil),
		"the shortest has": on(broken{routes: func(_ routing.Host, routes []routing.Route, _ ID) []routing.Route {
			for i := range routes {
				routes[i].Hops++
			}
			return routes
		}}, nil, Shortest),
	} {
		err := p.try(history{nodes: 4, links: [][2]ID{{1, 2}, {2, 3}, {3, 4}}}, true)
		if err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

func on(base routing.Protocol, always, finally func(*Fleet) error) Properties {
	return Properties{Config: Config{Stack: Stack{Routing: base}}, Quiet: 3 * time.Second, Always: always, Finally: finally}
}

type lastWords struct{ format string }

func (*lastWords) Helper()                          {}
func (w *lastWords) Fatalf(format string, _ ...any) { w.format = format }

func TestAFleetNoticesCopiesAndChanges(t *testing.T) {
	for want, change := range map[string]byte{"twice": 0, "never sent": 1} {
		w := &lastWords{}
		f := NewFleet(w, Config{Stack: Stack{Routing: olsr.Protocol{}}}, 2)
		f.Link(1, 2)
		f.Await(5*time.Second, f.Send(1, 2), f.Send(1, 2))
		payload := slices.Clone(f.datagrams[1].payload)
		payload[len(payload)-1] += change
		if err := f.Node(1).Send(2, payload); err != nil || w.format != "" {
			t.Fatal(err, w.format)
		}
		if f.Run(time.Second); !strings.Contains(w.format, want) {
			t.Errorf("got %q, want %q", w.format, want)
		}
	}
}

func TestAFailingHistoryIsCutToItsCause(t *testing.T) {
	p := on(olsr.Protocol{}, func(f *Fleet) error {
		if f.Linked(1, 3) {
			return errors.New("linked")
		}
		return nil
	}, nil)
	cause := step{action: join, a: 1, b: 3}
	h, err := p.shrink(history{nodes: 3, steps: []step{{action: restart, a: 2}, cause, {action: send, a: 1, b: 2}}})
	if err == nil || !slices.Equal(h.steps, []step{cause}) {
		t.Errorf("%v\n%v", err, h)
	}
}
