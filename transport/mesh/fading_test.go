package mesh_test

import (
	"testing"
	"time"

	"github.com/manet/manet/transport/mesh"
)

var presets = map[string]func() *mesh.Radio{"air": mesh.Air, "ground": mesh.Ground, "shadow": mesh.Shadow}

// resolved returns a radio on which no frame waits for ARP.
func resolved(r *mesh.Radio) *mesh.Radio {
	r.ResolveAddresses = false
	return r
}

// delivery returns the share of frames to an address that cross a distance. They
// are far enough apart in time to meet different shadows.
func delivery(t *testing.T, r *mesh.Radio, metres float64, to uint64, size int) float64 {
	const frames = 4000
	m := mesh.New(mesh.Config{Seed: 1, Radio: r})
	p := place(t, m, at(0, 0), at(metres, 0))
	for range frames {
		p[1].send(to, size)
		m.Run(5 * time.Second)
	}
	return float64(len(p[2].got)) / frames
}

// The figures are from ns-3 3.37: cosim -curve on -phy fixed, of 1,000 frames each.
func TestDeliveryFallsWithDistanceAsInNS3(t *testing.T) {
	for _, c := range []struct {
		preset                     string
		metres, broadcast, unicast float64
	}{
		{"air", 150, 0.917, 1}, {"air", 250, 0.472, 0.981}, {"air", 400, 0.028, 0.144},
		{"ground", 150, 0.874, 1}, {"ground", 300, 0.283, 0.911}, {"ground", 450, 0.030, 0.110},
		{"shadow", 100, 0.887, 0.962}, {"shadow", 250, 0.494, 0.675}, {"shadow", 400, 0.270, 0.424},
	} {
		r := resolved(presets[c.preset]())
		near(t, c.preset+" broadcasts", delivery(t, r, c.metres, 0, 100), c.broadcast, 0.05)
		near(t, c.preset+" unicasts", delivery(t, r, c.metres, 2, 512), c.unicast, 0.05)
	}
}
