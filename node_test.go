package manet_test

import (
	"context"
	"errors"
	"log/slog"
	"math"
	"slices"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/benbjohnson/clock"

	"github.com/manet/manet"
	"github.com/manet/manet/internal/test/memnet"
	"github.com/manet/manet/routing"
	"github.com/manet/manet/routing/gradient"
	"github.com/manet/manet/transport"
	"github.com/manet/manet/transport/mesh"
)

func TestBadSettingsNameTheirCause(t *testing.T) {
	simulated := mesh.New(mesh.Config{}).Attach(1)
	for cause, edit := range map[string]func(*manet.Config){
		"ID is 0":         func(c *manet.Config) { c.ID = 0 },
		"0 entries":       func(c *manet.Config) { c.Transports = nil },
		"9 entries":       func(c *manet.Config) { c.Transports = slices.Repeat(c.Transports, 9) },
		"0 is nil":        func(c *manet.Config) { c.Transports[0] = nil },
		"transport 0 is":  func(c *manet.Config) { c.Transports[0] = transport.WithCost((*transport.Stream)(nil), 2) },
		"cost of -1":      func(c *manet.Config) { c.Transports[0] = transport.WithCost(c.Transports[0], -1) },
		"mixes simulated": func(c *manet.Config) { c.Transports = append(c.Transports, simulated) },
		"no Keys":         func(c *manet.Config) { c.Keys = nil },
		"Keys and Open":   func(c *manet.Config) { c.Open = true },
		"has 5 bytes":     func(c *manet.Config) { c.Keys = [][]byte{[]byte("short")} },
		"9 keys":          func(c *manet.Config) { c.Keys = slices.Repeat(c.Keys, 9) },
		"nil pointer":     func(c *manet.Config) { c.Routing = (*gradient.Protocol)(nil) },
		"Corridor":        func(c *manet.Config) { c.Routing = gradient.Protocol{Corridor: 99} },
		"holds a nil":     func(c *manet.Config) { c.Strategies = []routing.Strategy{nil} },
		"twice":           func(c *manet.Config) { c.Strategies = []routing.Strategy{avoid{}, avoid{}} },
	} {
		cfg := manet.Config{ID: 1, Transports: []transport.Transport{memnet.NewLine(1).Attach(1)}, Keys: testKeys}
		edit(&cfg)
		if _, err := manet.New(cfg); !errors.Is(err, manet.ErrInvalid) || !strings.Contains(err.Error(), cause) {
			t.Errorf("want ErrInvalid with %q, got %v", cause, err)
		}
	}
}

func TestErrorsAreDistinct(t *testing.T) {
	_, nodes := line(t, 2, nil)
	var full error
	for i := 0; full == nil && i < 10_000; i++ {
		full = nodes[1].Send(9, nil)
	}
	must(t, nodes[2].Close())
	_, afterClose := nodes[2].Receive(t.Context())
	cases := map[error][]error{
		manet.ErrInvalid: {
			nodes[1].Send(0, nil), nodes[1].Anycast("", nil), nodes[1].Offer(""), nodes[1].SetKeys(nil),
			nodes[1].Send(2, nil, manet.WithHopLimit(0)), nodes[1].Send(2, nil, manet.WithPriority(9)),
			nodes[1].Send(2, nil, manet.WithLifetime(-time.Second)), nodes[1].SendConfirmed(t.Context(), 0, nil),
		},
		manet.ErrTooLarge:  {nodes[1].Send(2, make([]byte, manet.MaxPayload+1))},
		manet.ErrQueueFull: {full},
		manet.ErrClosed:    {nodes[2].Send(1, nil), nodes[2].SetTelemetry(manet.Telemetry{}), afterClose},
	}
	for want, errs := range cases {
		for i, err := range errs {
			for sentinel := range cases {
				if errors.Is(err, sentinel) != (sentinel.Error() == want.Error()) {
					t.Errorf("case %d of %q is %v", i, want, err)
				}
			}
		}
	}
	if s := nodes[1].Stats(); s.Sent != s.Queued || len(s.Drops) > 0 {
		t.Errorf("a refusal lost something else: %+v", s)
	}
}

func TestEventsAndViews(t *testing.T) {
	var log strings.Builder
	m := mesh.New(mesh.Config{})
	node := start(t, manet.Config{ID: 1, Logger: slog.New(slog.NewTextHandler(&log, &slog.HandlerOptions{Level: slog.LevelDebug}))}, m.Attach(1))
	start(t, manet.Config{ID: 2}, m.Attach(2))
	start(t, manet.Config{ID: 3}, m.Attach(3))
	m.Link(1, 2)
	m.Link(2, 3)
	must(t, node.Send(3, nil))
	m.Run(time.Second)
	if r := node.Routes(); len(r) != 2 || r[1].Destination != 3 || r[1].NextHop != 2 || r[1].Hops != 2 {
		t.Errorf("routes %+v", r)
	}
	m.Cut(1, 2)
	must(t, node.Send(3, nil, manet.WithLifetime(2*time.Second)))
	m.Run(3 * time.Second)
	must(t, node.Close())

	var got []string
	for e := range node.Events() {
		got = append(got, e.String())
	}
	want := []string{"neighbour up: node 2", "route changed: node 3 via 2", "neighbour down: node 2", "no route: node 3"}
	if !slices.Equal(got, want) {
		t.Errorf("events %q, want %q", got, want)
	}
	if !strings.Contains(log.String(), `level=WARN msg="no route" self=1 node=3`) {
		t.Errorf("log:\n%s", &log)
	}
}

func TestUnreadEventsAreCounted(t *testing.T) {
	m, nodes := line(t, 1, nil)
	for dst := range manet.ID(300) {
		must(t, nodes[1].Send(dst+2, nil, manet.WithLifetime(time.Millisecond)))
	}
	m.Run(time.Second)
	if held, dropped := len(nodes[1].Events()), nodes[1].Stats().EventsDropped; held != 256 || dropped != 44 {
		t.Errorf("%d events held and %d dropped, want 256 and 44", held, dropped)
	}
}

func TestMockClock(t *testing.T) {
	onEveryBase(t, func(t *testing.T, base routing.Protocol) {
		// The bubble only spares the mock's own sleeps, and awaits its goroutines.
		synctest.Test(t, func(t *testing.T) {
			mock := clock.NewMock()
			nodes := realLine(t, 3, manet.Config{Clock: mock, Routing: base})
			must(t, nodes[1].Send(3, []byte("hi")))
			if time.Sleep(time.Minute); nodes[1].Stats().FramesSent > 0 {
				t.Fatal("the node moved while its clock stood still")
			}
			for range 100 {
				mock.Add(50 * time.Millisecond)
			}
			synctest.Wait()
			if got := payloads(nodes[3]); !slices.Equal(got, []string{"hi"}) {
				t.Errorf("received %q", got)
			}
		})
	})
}

func TestCloseEndsWaitingCalls(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		node := realLine(t, 1, manet.Config{Logger: slog.New(slog.DiscardHandler)})[1]
		socket, err := node.ListenPacket(0)
		must(t, err)
		errs := make(chan error)
		for _, call := range []func() error{
			func() error { _, err := node.Receive(context.Background()); return err },
			func() error { _, err := node.Ping(context.Background(), 2); return err },
			func() error { _, _, err := socket.ReadFrom(nil); return err },
			func() error { return node.SendConfirmed(context.Background(), 2, nil) },
		} {
			go func() { errs <- call() }()
		}
		time.Sleep(time.Second)
		must(t, node.Close())
		for range 4 {
			if err := <-errs; !errors.Is(err, manet.ErrClosed) {
				t.Errorf("got %v, want ErrClosed", err)
			}
		}
		if s := node.Stats(); s.Drops[manet.DropClosed] != 1 || s.Queued != 0 {
			t.Errorf("the waiting datagram was not counted: %+v", s)
		}
	})
}

func TestGPS(t *testing.T) {
	// WGS 84: the equatorial and polar radii, and a minute of latitude at 45 degrees.
	if p := (manet.GPS{Altitude: 100}).Telemetry().Position; p != (manet.Vector{X: 6378237}) {
		t.Errorf("the equator is at %v", p)
	}
	if p := (manet.GPS{Latitude: 90}).Telemetry().Position; math.Abs(p.Z-6356752.314) > 0.001 {
		t.Errorf("the pole is at %v", p)
	}
	south := manet.GPS{Latitude: 45 - 1.0/120, Longitude: 8, North: 10, East: 3, HasVelocity: true}.Telemetry()
	north := manet.GPS{Latitude: 45 + 1.0/120, Longitude: 8, Down: 2, HasVelocity: true}.Telemetry()
	distance, _ := routing.Distance(south, north)
	speed, _ := routing.RadialSpeed(south, north)
	if math.Abs(distance-1852.2) > 0.1 || math.Abs(speed+10) > 0.01 {
		t.Errorf("%v m apart at %v m/s, want 1852.2 and -10", distance, speed)
	}

	m, nodes := line(t, 2, nil)
	must(t, nodes[1].SetTelemetry(south))
	must(t, nodes[1].SetTelemetry(manet.Telemetry{Battery: 0.4, HasBattery: true}))
	m.Run(2 * time.Second)
	got := nodes[2].Neighbours()[0].Telemetry
	if miss := got.Position.Sub(south.Position.Add(south.Velocity.Scale(2))).Length(); miss > 0.3 || !got.EarthCentred || got.Battery != 0.4 {
		t.Errorf("the neighbour has %+v, which is %v m off", got, miss)
	}
}

// bomb is a strategy whose timer panics.
type bomb struct{ routing.NopAgent }

func (bomb) Name() string { return "bomb" }

func (bomb) NewAgent(h routing.Host) (routing.Agent, error) {
	h.NewTimer(func() { panic("bang") }).Reset(time.Second)
	return bomb{}, nil
}

func TestAnAgentsPanicReachesTheAppAndCloseStillReturns(t *testing.T) {
	m := mesh.New(mesh.Config{})
	node, err := manet.New(manet.Config{ID: 1, Transports: []transport.Transport{m.Attach(1)}, Strategies: []routing.Strategy{bomb{}}})
	must(t, err)
	defer func() {
		if got := recover(); got != "bang" {
			t.Errorf("recovered %v", got)
		}
	}()
	defer node.Close()
	m.Run(2 * time.Second)
}
