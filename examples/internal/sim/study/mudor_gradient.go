package study

import (
	"math"
	"slices"
	"time"

	"github.com/manet/manet"
	"github.com/manet/manet/attractor"
	"github.com/manet/manet/examples/internal/sim/scenario"
	"github.com/manet/manet/routing"
	"github.com/manet/manet/transport/mesh"
	"github.com/manet/manet/transport/mesh/mobility"
)

func init() {
	register(Study{
		Name: "mudor-gradient", Title: "Doppler over gradient, on a highway", Seeds: 20, Duration: time.Minute,
		Run: holdAll(dopplerWithoutGPS(), dopplerWithGPS()),
	})
}

const highwayNote = "40 vehicles at 22 to 33 m/s on 1.5 km of two-way road, on the air radio, with ten flows of four 512-byte datagrams a second."

var highwayMetrics = []Metric{Prompt, PathBreaks, Hops, AirTime}

// fadingHighway is the scenario of highwayNote, in which nodes sense what medium allows.
func fadingHighway(medium mesh.Config) func(time.Duration, uint64) (scenario.Scenario, error) {
	medium.NoRange = true
	return func(duration time.Duration, seed uint64) (scenario.Scenario, error) {
		s, err := onRadio(mesh.Air(), scenario.Fleet{Model: mobility.Highway{Length: 1500}, Nodes: 40}, duration, seed)
		s.Medium = medium
		return s, err
	}
}

func dopplerWithoutGPS() contest {
	withSpeed := func(name string, of func(float64) float64) Arm {
		return onGradient(name, masked{attractor.Doppler{}, func(n *routing.Neighbour) { n.RadialSpeed = of(n.RadialSpeed) }})
	}
	velocities := onGradient("doppler, from velocities alone", attractor.Doppler{})
	velocities.Adjust = func(s *scenario.Scenario) {
		s.Medium.Doppler = false
		s.Setup = func(sim *scenario.Sim) {
			sim.Every(time.Second, func() {
				for i, node := range sim.Nodes {
					_, velocity := s.Tracks[i].At(sim.Mesh.Now())
					_ = node.SetTelemetry(manet.Telemetry{Velocity: velocity, HasVelocity: true}) // a track's is valid
				}
			})
		}
	}
	return contest{
		title: "Without positions", note: highwayNote + " The radio measures Doppler shift, except in the last row.",
		build: fadingHighway(mesh.Config{NoGPS: true, Doppler: true}), metrics: highwayMetrics,
		arms: slices.Concat([]Arm{onGradient("gradient+doppler", attractor.Doppler{})}, fixedSettings(), []Arm{
			// A negative speed counts once, so these are the Doppler values themselves.
			withSpeed("doppler, receding not doubled", func(v float64) float64 { return -math.Abs(v) }),
			withSpeed("doppler, receding ignored", func(v float64) float64 { return min(v, 0) }),
			withSpeed("doppler, approaching ignored", func(v float64) float64 { return max(v, 0) }),
			velocities,
		}),
	}
}

func dopplerWithGPS() contest {
	return contest{
		title: "With positions", note: "The same road. Doppler surcharges nothing here, unless it is kept from seeing the positions.",
		build: fadingHighway(mesh.Config{}), metrics: highwayMetrics,
		arms: []Arm{
			onGradient("gradient+doppler", attractor.Doppler{}),
			onGradient("doppler, surcharging by GPS", masked{attractor.Doppler{}, func(n *routing.Neighbour) { n.Telemetry.HasPosition = false }}),
		},
	}
}
