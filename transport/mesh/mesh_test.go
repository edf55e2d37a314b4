package mesh_test

import (
	"errors"
	"fmt"
	"math"
	"net"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/manet/manet/internal/node/simhook"
	"github.com/manet/manet/transport"
	"github.com/manet/manet/transport/mesh"
	"github.com/manet/manet/transport/mesh/mobility"
	"github.com/manet/manet/transport/transporttest"
)

func TestConformance(t *testing.T) {
	for name, radio := range map[string]*mesh.Radio{"links": nil, "radio": {}} {
		t.Run(name, func(t *testing.T) {
			transporttest.Run(t, func(*testing.T) transporttest.Network {
				m := mesh.New(mesh.Config{Radio: radio})
				network := transporttest.Network{Advance: m.Run}
				for id := transport.ID(1); id <= 3; id++ {
					m.Place(id, mobility.Fixed{X: float64(id)})
					m.Link(id, id%3+1)
					network.Transports = append(network.Transports, m.Attach(id))
				}
				return network
			})
		})
	}
}

func TestAbsentStationIsOff(t *testing.T) {
	late, err := mobility.NewPath(mobility.Waypoint{Absent: true}, mobility.Waypoint{Time: 2 * time.Second})
	must(t, err)
	m := mesh.New(mesh.Config{Radio: &mesh.Radio{}})
	p := place(t, m, at(9, 0), at(0, 0))
	m.Place(2, late)
	for range 3 {
		p[1].send(0, 1)
		m.Run(time.Second)
	}
	equal(t, "frames heard", len(p[2].got), 1)
}

func TestAlarmReplacesThePreviousAndKeepsOrder(t *testing.T) {
	m := mesh.New(mesh.Config{})
	clock := m.Attach(1).Info().Timeline
	var log string
	note := func(name string) func() { return func() { log += fmt.Sprint(name, m.Now(), " ") } }
	clock.SetAlarm(ms, note("stale"))
	m.After(2*ms, note("a"))
	clock.SetAlarm(2*ms, func() { note("b")(); clock.SetAlarm(0, note("d")) })
	m.After(2*ms, note("c"))
	m.After(math.MaxInt64, note("never"))
	m.Run(2 * ms)
	m.Run(-time.Hour)
	equal(t, "calls", log, "a2ms b2ms c2ms d2ms ")
	equal(t, "time", clock.Now(), 2*ms)
}

func TestAttachingAgainStopsTheOldNodeAndGivesANewSeed(t *testing.T) {
	m := mesh.New(mesh.Config{Seed: 7})
	old := attach(t, m, 1)
	clock := old.Info().Timeline
	clock.SetAlarm(ms, func() { t.Error("the crashed node's alarm rang") })
	seeds := map[uint64]bool{clock.Seed(): true}
	for _, tr := range []transport.Transport{m.Attach(1), m.Attach(2), mesh.New(mesh.Config{Seed: 8}).Attach(1)} {
		seeds[tr.Info().Timeline.Seed()] = true
	}
	m.Run(time.Second)
	equal(t, "distinct seeds", len(seeds), 4)
	equal(t, "seed in another run", mesh.New(mesh.Config{Seed: 7}).Attach(1).Info().Timeline.Seed(), clock.Seed())
	equal(t, "old transport closed", errors.Is(old.Send(transport.Frame{}), net.ErrClosed), true)
}

func TestMediaShareTimeAndFaultsButNotLinks(t *testing.T) {
	fast := mesh.New(mesh.Config{})
	slow := fast.AddMedium(mesh.Config{Name: "serial", MTU: 250, Cost: 9})
	a, b := attach(t, fast, 1), attach(t, fast, 2)
	c, d := attach(t, slow, 1), attach(t, slow, 2)
	slow.Link(1, 2)
	a.send(2, 1)
	c.send(2, 1)
	fast.Run(time.Second)
	equal(t, "frames", [2]int{len(b.got), len(d.got)}, [2]int{0, 1})
	info := c.Info()
	equal(t, "info", fmt.Sprint(info.Name, info.MTU, info.Cost), "serial250 9")
	must(t, fast.Misbehave(1, mesh.Fault{DropShare: 0.5, Refuse: true}))
	equal(t, "conduct", info.Timeline.(simhook.FaultSource).RelayFault(), simhook.RelayFault{DropShare: 0.5, Refuse: true})
}

func TestFlappingStationIsDeafAndDumbWhileDown(t *testing.T) {
	for _, radio := range []*mesh.Radio{nil, {}} {
		lost := drops{}
		m := mesh.New(mesh.Config{Radio: radio, Trace: lost.trace})
		p := place(t, m, at(0, 0), at(100, 0))
		m.Link(1, 2)
		must(t, m.Misbehave(2, mesh.Fault{Up: 3 * time.Second, Down: time.Second}))
		for range 8 {
			p[1].send(2, 1)
			m.Run(500 * ms)
			p[2].send(1, 1)
			m.Run(500 * ms)
		}
		equal(t, "heard, sent and lost", [3]int{len(p[2].got), len(p[1].got), lost[mesh.Off]}, [3]int{6, 6, 4})
	}
}

func TestBadSettingsAreNamed(t *testing.T) {
	start := func(c mesh.Config) error { return mesh.New(c).Attach(1).Start(sink{}) }
	m := mesh.New(mesh.Config{})
	for want, err := range map[string]error{
		"MTU 5":          start(mesh.Config{MTU: 5}),
		"Cost":           start(mesh.Config{Cost: -1}),
		"GPSNoise":       start(mesh.Config{GPSNoise: math.NaN()}),
		"Radio.Range":    start(mesh.Config{Radio: &mesh.Radio{Range: math.Inf(1)}}),
		"Radio.Fading":   start(mesh.Config{Radio: &mesh.Radio{Fading: 2}}),
		"not be zero":    m.Attach(0).Start(sink{}),
		"UnicastLoss 30": m.SetLink(1, 2, mesh.Link{UnicastLoss: 30}),
		"Jitter -1ms":    m.SetLink(1, 2, mesh.Link{Jitter: -ms}),
		"no scripted":    mesh.New(mesh.Config{Radio: &mesh.Radio{}}).SetLink(1, 2, mesh.Link{}),
		"DropShare":      m.Misbehave(1, mesh.Fault{DropShare: -1}),
		"range -1":       m.SetRange(1, -1),
		"no battery":     m.SetBattery(1, 1),
	} {
		if err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want an error naming %q", err, want)
		}
	}
}

func TestSendingWhileAnotherGoroutineRuns(t *testing.T) {
	m := mesh.New(mesh.Config{})
	a, b := attach(t, m, 1), attach(t, m, 2)
	m.Link(1, 2)
	var senders sync.WaitGroup
	for range 4 {
		senders.Go(func() {
			for range 100 {
				a.send(2, 1)
			}
		})
	}
	for range 100 {
		m.Run(ms)
	}
	senders.Wait()
	m.Run(ms)
	equal(t, "frames", len(b.got), 400)
}

func TestSteadyStateDoesNotAllocate(t *testing.T) {
	for _, radio := range []*mesh.Radio{nil, {}} {
		m := mesh.New(mesh.Config{Radio: radio, Trace: func(mesh.Record) {}})
		a, b := m.Attach(1), m.Attach(2)
		must(t, errors.Join(a.Start(sink{}), b.Start(sink{})))
		m.Place(1, at(0, 0))
		m.Place(2, at(9, 0))
		m.Link(1, 2)
		clock, ring, data := a.Info().Timeline, func() {}, make([]byte, 500)
		equal(t, "allocations", testing.AllocsPerRun(50, func() {
			_ = a.Send(transport.Frame{Data: data})
			_ = a.Send(transport.Frame{Peer: transport.Addr{Station: 2}, Data: data})
			clock.SetAlarm(m.Now()+ms, ring)
			m.Run(100 * ms)
		}), 0)
	}
}
