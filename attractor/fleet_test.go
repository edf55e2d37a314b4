package attractor_test

import (
	"errors"
	"slices"
	"testing"
	"time"

	"github.com/manet/manet"
	"github.com/manet/manet/attractor"
	"github.com/manet/manet/internal/node/simhook"
	"github.com/manet/manet/internal/test/stacktest"
	"github.com/manet/manet/routing"
	"github.com/manet/manet/routing/aodv"
	"github.com/manet/manet/routing/dsr"
	"github.com/manet/manet/transport"
	"github.com/manet/manet/transport/mesh"
)

var (
	bases   = stacktest.Bases()[:4] // those over which the strategy searches
	doppler = []routing.Strategy{attractor.Doppler{}}
)

// car is a track along the X axis.
type car struct{ x, speed float64 }

func (c car) At(t time.Duration) (position, velocity transport.Vector) {
	return transport.Vector{X: c.x + c.speed*t.Seconds()}, transport.Vector{X: c.speed}
}

// road is a fleet on scripted links, so that movement shows only in what the
// nodes sense. It records what becomes of the app's datagrams.
type road struct {
	*stacktest.Fleet
	relays, receivers []manet.ID
}

func newRoad(t *testing.T, c stacktest.Config, cars ...car) *road {
	r := &road{}
	c.Trace = func(s simhook.Step) {
		switch {
		case s.Kind == simhook.Forwarded && s.Datagram.Hops > 0:
			r.relays = append(r.relays, s.Datagram.Here)
		case s.Kind == simhook.Delivered:
			r.receivers = append(r.receivers, s.Datagram.Here)
		}
	}
	r.Fleet = stacktest.NewFleet(t, c, len(cars))
	for i, c := range cars {
		r.Mesh.Place(manet.ID(i+1), c)
	}
	return r
}

func on(base routing.Protocol, strategies []routing.Strategy) stacktest.Config {
	return stacktest.Config{Stack: stacktest.Stack{Routing: base, Strategies: strategies}}
}

// fork joins 1 to 2 through the oncoming 3, and through 4 and 5, which keep pace.
func fork(t *testing.T, c stacktest.Config) *road {
	r := newRoad(t, c, car{0, 25}, car{300, 25}, car{1150, -25}, car{100, 25}, car{200, 25})
	r.Link(1, 3, 2)
	r.Link(1, 4, 5, 2)
	r.Run(19 * time.Second) // 3 is now between 1 and 2
	return r
}

// flow sends from 1 to 2 for a second, and returns the relays of the last datagram.
func (r *road) flow() []manet.ID {
	for range 5 {
		r.relays = nil
		r.Await(5*time.Second, r.Send(1, 2))
		r.Run(200 * time.Millisecond)
	}
	return r.relays
}

var short, steady = []manet.ID{3}, []manet.ID{4, 5}

func TestLeavesTheShortPathForTheSteadyOneOverEveryClassicBase(t *testing.T) {
	for _, base := range bases {
		alone, with := fork(t, on(base, nil)).flow(), fork(t, on(base, doppler)).flow()
		if !slices.Equal(alone, short) || !slices.Equal(with, steady) {
			t.Errorf("%s goes through %v alone, and through %v with Doppler", base.Name(), alone, with)
		}
	}
}

func TestRadialSpeedFromTheRadioOrElseHopCount(t *testing.T) {
	for _, c := range []struct {
		medium mesh.Config
		want   []manet.ID
	}{{mesh.Config{NoGPS: true, Doppler: true}, steady}, {mesh.Config{NoGPS: true}, short}} {
		for seed := range uint64(10) {
			config := on(dsr.Protocol{}, doppler)
			config.Mesh, config.Mesh.Seed = c.medium, seed
			r := fork(t, config)
			if got := r.flow(); !slices.Equal(got, c.want) || r.Node(1).Stats().Counters["doppler.paths"] != 1 {
				t.Errorf("%+v: through %v, want a path of Doppler's through %v", config.Mesh, got, c.want)
			}
		}
	}
}

// spy counts the requests of the base that its node hears.
type spy struct {
	routing.NopAgent
	requests *int
}

func (spy) Name() string                                   { return "spy" }
func (s spy) NewAgent(routing.Host) (routing.Agent, error) { return s, nil }

func (s spy) Observe(e *routing.Event) {
	if e.Kind == routing.ControlReceived && e.Message == routing.KindRequest {
		*s.requests++
	}
}

func TestOneDatagramStartsOneFlood(t *testing.T) {
	for _, base := range []routing.Protocol{aodv.Protocol{}, dsr.Protocol{}} {
		var alone, with int
		r := fork(t, on(base, []routing.Strategy{spy{requests: &alone}}))
		r.Await(time.Second, r.Send(1, 2))

		r = fork(t, on(base, []routing.Strategy{spy{requests: &with}, attractor.Doppler{}}))
		r.Await(time.Second, r.Send(1, 2))
		r.Run(5 * time.Second)
		if ours := r.Node(1).Stats().Counters["doppler.requests"]; alone == 0 || with != 0 || ours != 1 {
			t.Errorf("%s: %d of its requests were heard alone, and %d beside %d of Doppler's", base.Name(), alone, with, ours)
		}
	}
}

// greeter has node 2 answer each datagram with a message, as a receipt does.
type greeter struct {
	routing.NopAgent
	host    routing.Host
	answers *int
}

func (greeter) Name() string { return "greeter" }

func (g greeter) NewAgent(h routing.Host) (routing.Agent, error) {
	g.host = h
	return g, nil
}

func (g greeter) Observe(e *routing.Event) {
	if e.Kind == routing.Received && !e.Datagram.Control && g.host.ID() == 2 {
		g.host.SendTo(e.Datagram.Source, routing.KindPrivate, nil)
	}
}

func (g greeter) Receive(routing.Message) error {
	*g.answers++
	return nil
}

func TestAReceiptStartsNoSecondFlood(t *testing.T) {
	var requests, answers int
	r := fork(t, on(aodv.Protocol{}, []routing.Strategy{spy{requests: &requests}, greeter{answers: &answers}, attractor.Doppler{}}))
	r.Send(1, 2)
	if r.Run(time.Second); answers != 1 || requests != 0 {
		t.Errorf("%d answers, after %d requests of the base", answers, requests)
	}
}

func TestAnycastPrefersTheStableProviderToTheNearOne(t *testing.T) {
	for _, base := range bases {
		receiver := func(r *road) manet.ID {
			r.receivers = nil
			if err := r.Node(1).Anycast("map", []byte("tile"), manet.WithPort(1)); err != nil {
				t.Fatal(err)
			}
			if r.Run(time.Second); len(r.receivers) != 1 {
				t.Fatalf("%s: the anycast reached %v", base.Name(), r.receivers)
			}
			return r.receivers[0]
		}
		start := func(strategies []routing.Strategy) *road {
			r := fork(t, on(base, strategies))
			for _, id := range []manet.ID{2, 3} {
				_, err := r.Node(id).ListenPacket(1)
				if err := errors.Join(err, r.Node(id).Offer("map")); err != nil {
					t.Fatal(err)
				}
			}
			return r
		}
		r := start(doppler)
		if alone, with := receiver(start(nil)), receiver(r); alone != 3 || with != 2 {
			t.Errorf("%s sends to %d alone, and to %d with Doppler", base.Name(), alone, with)
		}
		r.Node(2).Withdraw("map")
		r.Run(5 * time.Second)
		receiver(r) // this one asks whether 2 still provides
		if got := receiver(r); got != 3 {
			t.Errorf("%s sends to %d after it has withdrawn", base.Name(), got)
		}
	}
}

func TestABreakLosesNothingAndMovesThePath(t *testing.T) {
	for _, base := range bases {
		r := fork(t, on(base, doppler))
		r.flow()
		r.Cut(5, 2)
		r.flow()
		if got, n := r.flow(), r.Node(1).Stats().Counters; !slices.Equal(got, short) || n["doppler.breaks"] != 1 {
			t.Errorf("%s: through %v, with the counters %v", base.Name(), got, n)
		}
	}
}

func TestPredictionMovesThePathBeforeItBreaks(t *testing.T) {
	breaks := func(lead time.Duration) (n uint64) {
		for seed := range uint64(4) { // by chance, the attractor may pick a path that outlasts the run
			c := on(aodv.Protocol{}, []routing.Strategy{attractor.Doppler{Lead: lead}})
			c.Mesh.Radio, c.Mesh.Seed = &mesh.Radio{}, seed
			// Only the relays 3 to 6, which pass one after another, join 1 and 2.
			r := newRoad(t, c, car{0, 0}, car{300, 0}, car{150, 10}, car{50, 10}, car{-50, 10}, car{-150, 10})
			r.Run(2 * time.Second)
			for range 28 {
				r.flow()
			}
			n += r.Node(1).Stats().Counters["doppler.breaks"]
		}
		return n
	}
	if with, without := breaks(0), breaks(-1); with != 0 || without == 0 {
		t.Errorf("%d paths broke with prediction, and %d without", with, without)
	}
}

func TestWorksBesideNodesWithoutIt(t *testing.T) {
	for _, base := range bases {
		for _, c := range []struct {
			lacks manet.ID
			want  []manet.ID
		}{{2, nil}, {3, steady}, {4, short}} {
			r := fork(t, stacktest.Config{StackOf: func(id manet.ID) stacktest.Stack {
				if id == c.lacks {
					return stacktest.Stack{Routing: base}
				}
				return stacktest.Stack{Routing: base, Strategies: doppler}
			}})
			if got := r.flow(); c.want != nil && !slices.Equal(got, c.want) {
				t.Errorf("%s: through %v when node %d lacks Doppler", base.Name(), got, c.lacks)
			}
		}
	}
}

func TestProperties(t *testing.T) {
	for i, base := range stacktest.Bases() {
		t.Run(base.Name(), func(t *testing.T) {
			stacktest.Check(t, stacktest.Properties{Config: on(base, doppler), Cases: 10, Seed: i})
		})
	}
}
