package main

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"strings"
	"time"

	"github.com/manet/manet/transport"
	"github.com/manet/manet/transport/mesh"
	"github.com/manet/manet/transport/mesh/mobility"
)

// point is the share of frames that cross a distance on an idle channel: of
// broadcasts of 100 bytes, and of unicasts of 512 after the MAC's retries.
type point struct{ Metres, Broadcast, Unicast float64 }

func compareCurves(ctx context.Context, peer *ns3, setups []setup, out io.Writer) error {
	fmt.Fprintln(out, "| Radio | Metres | Broadcasts, ns-3 | Mesh | Unicasts, ns-3 | Mesh |\n|---|---|---|---|---|---|")
	for _, s := range setups {
		if !s.fitsMesh() {
			return errors.New("-curve needs settings that the mesh has too")
		}
		p, err := peer.run(ctx, s, nil, true)
		if err != nil {
			return err
		}
		for line := range strings.Lines(p.Text) {
			var theirs point
			if err := json.Unmarshal([]byte(line), &theirs); err != nil {
				return fmt.Errorf("ns-3 printed %q: %w", line, err)
			}
			ours, err := meshPoint(s, theirs.Metres)
			if err != nil {
				return err
			}
			fmt.Fprintf(out, "| %s | %.0f | %.1f%% | %.1f%% | %.1f%% | %.1f%% |\n", s.radio, theirs.Metres,
				100*theirs.Broadcast, 100*ours.Broadcast, 100*theirs.Unicast, 100*ours.Unicast)
		}
	}
	return nil
}

// meshPoint sends a frame of each kind a second, as ns-3 does, but for longer.
func meshPoint(s setup, metres float64) (point, error) {
	const rounds = 20_000
	s.arp = "filled"
	m := mesh.New(mesh.Config{Seed: s.seed, Radio: s.meshRadio()})
	m.Place(1, mobility.Fixed{})
	m.Place(2, mobility.Fixed{X: metres})
	sender, heard := m.Attach(1), bySize{}
	if err := m.Attach(2).Start(heard); err != nil {
		return point{}, err
	}
	broadcast := transport.Frame{Data: make([]byte, 100)}
	unicast := transport.Frame{Peer: transport.Addr{Station: 2}, Data: make([]byte, 512)}
	for range rounds {
		for _, f := range []transport.Frame{broadcast, unicast} {
			if err := sender.Send(f); err != nil {
				return point{}, err
			}
			m.Run(time.Second / 2)
		}
	}
	return point{metres, heard[len(broadcast.Data)] / rounds, heard[len(unicast.Data)] / rounds}, nil
}

// bySize is a receiver that counts frames by their size.
type bySize map[int]float64

func (b bySize) Receive(frames []transport.Frame) {
	for _, f := range frames {
		b[len(f.Data)]++
	}
}

func (bySize) Failed(transport.Frame) {}
