package mesh_test

import (
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/manet/manet/transport"
	"github.com/manet/manet/transport/mesh"
)

func TestTraceSaysWhyEachFrameIsDropped(t *testing.T) {
	var lines []string
	m := mesh.New(mesh.Config{Trace: func(r mesh.Record) {
		if r.Kind != mesh.Sent {
			lines = append(lines, r.String())
		}
	}})
	a, b := attach(t, m, 1), attach(t, m, 2)
	for _, step := range []func(){
		func() { a.send(2, 1) },
		func() { m.Link(1, 2); a.send(2, 2) },
		func() { a.send(9, 3) },
		func() { m.Partition(2); a.send(0, 4) },
		func() { m.Heal(); a.send(2, 5); m.Cut(1, 2) },
		func() { must(t, m.SetLink(1, 2, mesh.Link{UnicastLoss: 1})); a.send(2, 6); a.send(0, 7); b.send(1, 8) },
		func() { must(t, b.Close()); a.send(0, 9) },
		func() { attach(t, m, 2); a.send(0, 10) },
	} {
		step()
		m.Run(time.Second)
	}
	equal(t, "trace", strings.Join(lines, "\n"), `1ms dropped 1>2 1 bytes: no link
1.001s received 1>2 2 bytes
2.001s dropped 1>0 3 bytes: no such station
3.001s dropped 1>2 4 bytes: partitioned
4.001s dropped 1>2 5 bytes: no link
5.001s dropped 1>2 6 bytes: lost
5.001s received 1>2 7 bytes
5.001s dropped 2>1 8 bytes: no link
6.001s dropped 1>2 9 bytes: off
7.001s received 1>2 10 bytes`)
}

func TestLinkLosesRepeatsAndReorders(t *testing.T) {
	const frames = 2000
	m := mesh.New(mesh.Config{Seed: 1, ReportFailures: true})
	a, b := attach(t, m, 1), attach(t, m, 2)
	must(t, m.SetLink(1, 2, mesh.Link{UnicastLoss: 0.1, BroadcastLoss: 0.5}))
	must(t, m.SetLink(2, 1, mesh.Link{Delay: 20 * ms, Jitter: 5 * ms, Duplication: 0.25}))
	for i := range frames {
		a.send(2, 1)
		a.send(0, 2)
		b.send(1, i/2)
	}
	m.Run(time.Second)
	var bySize [3]float64
	for _, f := range b.got {
		bySize[len(f.Data)]++
	}
	near(t, "unicasts", bySize[1]/frames, 0.9, 0.03)
	near(t, "broadcasts", bySize[2]/frames, 0.5, 0.04)
	equal(t, "failures reported", len(a.failed), frames-int(bySize[1]))
	near(t, "copies", float64(len(a.got))/frames, 1.25, 0.04)
	near(t, "least delay", a.got[0].at.Seconds(), 0.0201, 0.0001)
	near(t, "greatest delay", a.got[len(a.got)-1].at.Seconds(), 0.0249, 0.0001)
	equal(t, "in order", slices.IsSortedFunc(a.got, func(x, y arrival) int { return len(x.Data) - len(y.Data) }), false)
}

func TestSlowMediumSendsInTurnAndBoundsItsBacklog(t *testing.T) {
	lost := drops{}
	m := mesh.New(mesh.Config{BitsPerSecond: 8000, Trace: lost.trace})
	a, b := attach(t, m, 1), attach(t, m, 2)
	m.Link(1, 2)
	for range 20 {
		a.send(2, 1000)
	}
	m.Run(time.Minute)
	equal(t, "second arrival", b.got[1].at, 2*time.Second+ms)
	equal(t, "arrivals", len(b.got), 11)
	equal(t, "shed", lost[mesh.QueueFull], 9)
}

func TestOverhearingIsOptional(t *testing.T) {
	for overhear, want := range map[bool]int{false: 0, true: 1} {
		for _, radio := range []*mesh.Radio{nil, {}} {
			m := mesh.New(mesh.Config{Overhear: overhear, Radio: radio})
			p := place(t, m, at(0, 0), at(100, 0), at(0, 100))
			m.Link(1, 2)
			m.Link(1, 3)
			p[1].send(2, 10)
			m.Run(time.Second)
			equal(t, "frames at the addressee", len(p[2].got), 1)
			equal(t, "frames at the bystander", len(p[3].got), want)
		}
	}
}

func TestReaddress(t *testing.T) {
	lost := drops{}
	m := mesh.New(mesh.Config{Trace: lost.trace})
	a, b := attach(t, m, 1), attach(t, m, 2)
	m.Link(1, 2)
	equal(t, "taking another's address fails", m.Readdress(2, 1) != nil, true)
	must(t, m.Readdress(2, 1<<40+1))
	a.send(2, 1)
	a.send(1<<40+1, 2)
	b.send(1, 3)
	m.Run(time.Second)
	equal(t, "frames to the old address", lost[mesh.NoStation], 1)
	equal(t, "frames to the new one", len(b.got), 1)
	equal(t, "sender", a.got[0].Peer, transport.Addr{Station: 1<<40 + 1})
}
