package faults

import (
	"testing"
	"time"

	"github.com/manet/manet/routing"
	"github.com/manet/manet/transport/mesh"
	"github.com/manet/manet/transport/mesh/mobility"
)

// fadingGrid has two rows of six nodes on a fading radio. Each hears others up to three
// columns away, and only the next column well.
func fadingGrid(t *testing.T, base routing.Protocol) *world {
	w := newWorld(t, base, 12, mesh.Config{Radio: mesh.Air(), NoRange: true})
	for i := range 12 {
		w.Place(id(i+1), mobility.Fixed{X: float64(i / 2 * 120), Y: float64(i % 2 * 60)})
	}
	w.run(15 * time.Second)
	return w
}

func TestFlowsKeepToGoodLinksOnAFadingRadio(t *testing.T) {
	onEveryBase(t, func(t *testing.T, base routing.Protocol) {
		w := fadingGrid(t, base)
		w.stream(1, 12, 5*time.Second)
		clear(w.carried)
		w.expect(time.Second, w.stream(1, 12, 10*time.Second)...)
		var all, long int
		for ends, n := range w.carried {
			if columns := (int(ends[0])-1)/2 - (int(ends[1])-1)/2; max(columns, -columns) > 1 {
				long += n
			}
			all += n
		}
		if long > all/10 {
			t.Errorf("%d of %d transmissions took a link of 240 m or more", long, all)
		}
	})
}

func TestNoBaseCollapsesUnderLoad(t *testing.T) {
	onEveryBase(t, func(t *testing.T, base routing.Protocol) {
		w := fadingGrid(t, base)
		// load has every node send so many datagrams a second to node 1, and returns how many
		// arrive, and the control frames sent, in the last three seconds.
		load := func(rate int) (delivered, control uint64) {
			for second := range 5 {
				if second == 2 {
					delivered, control = w.nodes[1].Stats().Delivered, w.controlFrames()
				}
				for range 40 {
					for i := range id(11 * rate / 40) {
						_, _ = w.offer(2+i%11, 1, 500) // most may be refused
					}
					w.run(time.Second / 40)
				}
			}
			return w.nodes[1].Stats().Delivered - delivered, w.controlFrames() - control
		}
		full, usual := load(40)
		over, control := load(400)
		if full < 700 || over < full*9/10 || control > 2*usual {
			t.Errorf("%d arrive for %d control frames, and %d for %d at ten times the load", full, usual, over, control)
		}
	})
}
