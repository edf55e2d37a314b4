package mesh_test

import (
	"testing"
	"time"

	"github.com/manet/manet/transport/mesh"
)

func TestANewLinkStartsAtTheLowestRateAndSoonGivesUp(t *testing.T) {
	m := mesh.New(mesh.Config{Radio: &mesh.Radio{PathLoss: 2, AdaptRate: true}})
	p := place(t, m, at(0, 0), at(900, 0))
	p[1].send(2, 512)
	m.Run(time.Second)
	equal(t, "air time", m.Usage(1).AirTime, 4*4800*us)
	equal(t, "failures", m.Usage(1).Failures, 1)
}

func TestTheRateFollowsTheLink(t *testing.T) {
	const frames = 1000
	m := mesh.New(mesh.Config{Seed: 1, Radio: &mesh.Radio{PathLoss: 2, AdaptRate: true}})
	p := place(t, m, at(0, 0), at(0, 0))
	stream := func() {
		for range frames {
			p[1].send(2, 512)
			m.Run(10 * ms)
		}
	}
	// A frame takes 114 us at 54 Mbit/s, 222 at 24 and 611 at 11. Samples of the others add to it.
	for _, c := range []struct{ metres, micros float64 }{{10, 114}, {200, 611}, {65, 222}} {
		m.Place(2, at(c.metres, 0))
		stream()
		before, got := m.Usage(1).AirTime, len(p[2].got)
		stream()
		near(t, "time a frame", float64((m.Usage(1).AirTime-before)/us)/frames, 1.25*c.micros, 0.25*c.micros)
		near(t, "frames", float64(len(p[2].got)-got), frames, 10)
	}
}
