package gradient_test

import (
	"testing"
	"time"

	"github.com/manet/manet/internal/test/stacktest"
	"github.com/manet/manet/routing/gradient"
	"github.com/manet/manet/transport"
	"github.com/manet/manet/transport/mesh"
	"github.com/manet/manet/transport/mesh/mobility"
)

func TestProperties(t *testing.T) { stacktest.Check(t, stacktest.Properties{}) }

func TestColdStartInALine(t *testing.T) {
	for seed := range uint64(20) {
		f := stacktest.NewFleet(t, stacktest.Config{Mesh: mesh.Config{Seed: seed}}, 5)
		f.Link(1, 2, 3, 4, 5)
		f.Await(250*time.Millisecond, f.Send(1, 5))
	}
}

// longestGap sends 50 datagrams a second from node 1 to node 4, none of which may
// be lost, and returns the longest time between arrivals.
func longestGap(f *stacktest.Fleet, d time.Duration) (gap time.Duration) {
	const step = 20 * time.Millisecond
	var datagrams []*stacktest.Datagram
	var idle time.Duration
	for range d / step {
		before := f.Node(4).Stats().Delivered
		datagrams = append(datagrams, f.Send(1, 4))
		if f.Run(step); f.Node(4).Stats().Delivered > before {
			idle = 0
		}
		idle += step
		gap = max(gap, idle)
	}
	f.Await(2*time.Second, datagrams...)
	return gap
}

func TestSilentCutOnADiamond(t *testing.T) {
	for seed := range uint64(10) {
		f := stacktest.NewFleet(t, stacktest.Config{Mesh: mesh.Config{Seed: seed}}, 4)
		f.Link(1, 2, 4, 3, 1)
		longestGap(f, 3*time.Second)
		relay, end := f.Routes(1, 4)[0].NextHop, []stacktest.ID{1, 4}[seed%2]
		if seed >= 6 { // a link that has lately lost a frame is doubted later
			f.Cut(relay, end)
			f.Send(1, 4)
			f.Run(10 * time.Millisecond)
			f.Link(relay, end)
			f.Run(100 * time.Millisecond)
			longestGap(f, 2*time.Second)
		}
		f.Cut(relay, end)
		if gap := longestGap(f, time.Second); gap >= 200*time.Millisecond {
			t.Errorf("seed %d: a gap of %v", seed, gap)
		}
	}
}

// Node 4 flies away from node 1, past node 2 and then node 3.
func TestRouteIsReplacedBeforeItBreaks(t *testing.T) {
	gap := func(p gradient.Protocol) time.Duration {
		f := stacktest.NewFleet(t, stacktest.Config{Stack: stacktest.Stack{Routing: p}, Mesh: mesh.Config{Radio: &mesh.Radio{}}}, 4)
		for i := range stacktest.ID(3) {
			f.Mesh.Place(i+1, mobility.Fixed{X: 180 * float64(i)})
		}
		flight, err := mobility.NewPath(mobility.Waypoint{Position: transport.Vector{X: 100}}, mobility.Waypoint{Time: 20 * time.Second, Position: transport.Vector{X: 550}})
		if err != nil {
			t.Fatal(err)
		}
		f.Mesh.Place(4, flight)
		longestGap(f, time.Second)
		return longestGap(f, 19*time.Second)
	}
	if with, without := gap(gradient.Protocol{}), gap(gradient.Protocol{IgnoreMotion: true}); with > 40*time.Millisecond || without <= with {
		t.Errorf("the longest gap is %v with prediction, and %v without", with, without)
	}
}

func TestIdleFleetOnlyBeacons(t *testing.T) {
	f := stacktest.NewFleet(t, stacktest.Config{Keys: [][]byte{make([]byte, 32)}}, 4)
	f.Link(1, 2, 4, 3, 1)
	longestGap(f, time.Second)
	f.Run(20 * time.Second)
	before := f.Node(2).Stats()
	f.Run(100 * time.Second)
	after := f.Node(2).Stats()
	const headers = 14 + 20 + 8 // Ethernet, IPv4 and UDP
	if rate := (after.BytesSent - before.BytesSent + headers*(after.FramesSent-before.FramesSent)) / 100; rate > 120 {
		t.Errorf("%d bytes a second", rate)
	}
}
