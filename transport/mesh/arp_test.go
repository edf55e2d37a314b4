package mesh_test

import (
	"testing"
	"time"

	"github.com/manet/manet/transport/mesh"
)

// On a disk an ARP request takes 704 us, a reply 448, and an acknowledgement 248.
func arpPair(t *testing.T) (*mesh.Mesh, []*peer, drops) {
	lost := drops{}
	m := mesh.New(mesh.Config{Radio: &mesh.Radio{ResolveAddresses: true}, Trace: lost.trace, ReportFailures: true, Overhear: true})
	return m, place(t, m, at(0, 0), at(100, 0), at(50, 0)), lost
}

func TestOneExchangeResolvesBothWaysUnseen(t *testing.T) {
	m, p, _ := arpPair(t)
	p[1].send(2, 0)
	m.Run(time.Second)
	p[2].send(1, 0)
	m.Run(time.Second)
	equal(t, "the asker's air time", m.Usage(1).AirTime, (704+248+448+248)*us)
	equal(t, "the other's air time", m.Usage(2).AirTime, (448+248+448)*us)
	equal(t, "frames sent", m.Usage(1).Frames+m.Usage(2).Frames, 2)
	equal(t, "frames received", len(p[1].got)+len(p[2].got), 2)
	equal(t, "frames overheard", len(p[3].got), 2)
}

func TestAMissedRequestCostsASecondAndKeepsTheOrder(t *testing.T) {
	m, p, _ := arpPair(t)
	m.Cut(1, 2)
	p[1].send(2, 1)
	p[1].send(2, 2)
	m.Run(100 * ms)
	m.Link(1, 2)
	m.Run(2 * time.Second)
	near(t, "arrival", p[2].got[0].at.Seconds(), 1, 0.01)
	equal(t, "sizes", [2]int{len(p[2].got[0].Data), len(p[2].got[1].Data)}, [2]int{1, 2})
}

func TestUnresolvedFramesAreBoundedAndThenDropped(t *testing.T) {
	m, p, lost := arpPair(t)
	for range 110 {
		p[1].send(9, 10)
	}
	m.Run(3*time.Second - ms)
	equal(t, "shed", lost[mesh.QueueFull], 9)
	equal(t, "given up early", lost[mesh.Unresolved], 0)
	m.Run(time.Minute)
	equal(t, "given up", lost[mesh.Unresolved], 101)
	equal(t, "reported", len(p[1].failed), 101)
	equal(t, "air time", m.Usage(1).AirTime, 3*704*us)
}

func TestQueriesAreBounded(t *testing.T) {
	m, p, lost := arpPair(t)
	for to := range uint64(1100) {
		p[1].send(10+to, 10)
	}
	m.Run(time.Minute)
	equal(t, "shed and given up", [2]int{lost[mesh.QueueFull], lost[mesh.Unresolved]}, [2]int{1100 - 1024, 1024})
}

func TestAnAddressIsForgottenOnlyAfterSilence(t *testing.T) {
	for beacons, want := range map[bool]time.Duration{true: 448 * us, false: (704 + 248 + 448) * us} {
		m, p, _ := arpPair(t)
		p[1].send(2, 0)
		for range 3 {
			m.Run(time.Minute)
			if beacons {
				p[2].send(0, 0)
			}
		}
		m.Run(time.Second)
		before := m.Usage(1).AirTime
		p[1].send(2, 0)
		m.Run(time.Second)
		equal(t, "air time", m.Usage(1).AirTime-before, want)
	}
}
