package study

import (
	"math/rand/v2"
	"slices"
	"time"

	"github.com/manet/manet/examples/internal/sim/flows"
	"github.com/manet/manet/examples/internal/sim/scenario"
	"github.com/manet/manet/routing"
	"github.com/manet/manet/swarm"
	"github.com/manet/manet/transport"
	"github.com/manet/manet/transport/mesh"
	"github.com/manet/manet/transport/mesh/mobility"
)

func init() {
	register(Study{
		Name: "termite-gradient", Title: "Termite over gradient: passing traffic, vanishing relays and a busy site", Seeds: 20, Duration: time.Minute,
		Run: holdAll(termiteOnHighway(), termiteAtFadingOutages(), termiteBesideBusySite()),
	})
}

var multipathArm = onGradient("gradient+termite, Multipath", swarm.Termite{Multipath: true})

func termiteOnHighway() contest {
	decaying := func(name string, perSecond float64) Arm {
		return onGradient(name, swarm.Termite{Pheromone: swarm.Pheromone{DecayPerSecond: perSecond}})
	}
	return contest{
		title: "A highway, with no positions and no Doppler shift", note: highwayNote,
		build: fadingHighway(mesh.Config{NoGPS: true}), metrics: highwayMetrics,
		arms: slices.Concat([]Arm{onGradient("gradient+termite", swarm.Termite{})}, fixedSettings(), []Arm{
			decaying("termite, memory of 2 s", 0.5), decaying("termite, no decay", 1e-9),
			onGradient("termite, blind to lost beacons", masked{swarm.Termite{}, func(n *routing.Neighbour) { n.Silence = 0 }}),
			multipathArm,
		}),
	}
}

func termiteAtFadingOutages() contest {
	return contest{
		title: "Relays that vanish", note: "The air radio, with positions. " + outageNote,
		build: func(duration time.Duration, seed uint64) (scenario.Scenario, error) {
			s, err := outageScenario(duration, seed)
			s.Radio, s.Medium.NoRange = *mesh.Air(), true
			return s, err
		},
		metrics: []Metric{outageSilence, Prompt, AirTime},
		arms:    append([]Arm{multipathArm}, fixedSettings()...),
	}
}

// Light flows cross the field from end to end, past a site at which heavy ones fill the channel.
const (
	crossingFlows, siteFlows = 4, 3
	// siteRadius is about as far as the site's frames disturb others, in metres.
	siteRadius = 600
)

var busyField, busySite = transport.Vector{X: 1400, Y: 1100}, transport.Vector{X: 700, Y: 275}

func busySiteScenario(duration time.Duration, seed uint64) (scenario.Scenario, error) {
	duration = duration * 2 / 3 // a full channel is dear to simulate
	s, err := onRadio(mesh.Ground(), scenario.Fleet{Model: mobility.RandomWaypoint{Area: busyField, MaxSpeed: 5}, Nodes: 60}, duration, seed)
	if err != nil {
		return s, err
	}
	r := rand.New(rand.NewPCG(seed, 0))
	around := func(centre, width float64) float64 { return centre + width*(r.Float64()-0.5) }
	s.Flows = s.Flows[:crossingFlows+siteFlows]
	for i, drawn := range s.Flows {
		f := flows.Flow{Source: 2*i + i%2, Destination: 2*i + 1 - i%2, Start: drawn.Start, Stop: drawn.Stop, Interval: time.Second / 5, Bytes: 200}
		for end, x := range []float64{0.05, 0.95} {
			s.Tracks[2*i+end] = mobility.Fixed{X: x * busyField.X, Y: around(busyField.Y/2, 330)}
			if i >= crossingFlows {
				s.Tracks[2*i+end] = mobility.Fixed{X: around(busySite.X, 120), Y: around(busySite.Y, 120)}
				f.Interval, f.Bytes = time.Second/120, 1200
			}
		}
		s.Flows[i] = f
	}
	return s, nil
}

var crossingTimely = Metric{"Crossing flows within 1 s (%)", 1, func(r *scenario.Result) float64 {
	var sent, timely int
	for _, f := range r.Flows[:crossingFlows] {
		sent, timely = sent+f.Sent, timely+f.Timely
	}
	return 100 * float64(timely) / float64(sent)
}}

func termiteBesideBusySite() contest {
	return contest{
		title: "A busy site",
		note: "60 nodes in 1400 x 1100 m, on the ground radio. Four light flows cross the field, past a site where three others send 3.5 Mbit/s in all. " +
			"The last row is told where the site is, and adds up to eight hops to the links round it. These runs are two thirds as long.",
		build: busySiteScenario, metrics: []Metric{crossingTimely, AirTime},
		arms: []Arm{onGradient("gradient"), multipathArm, onGradient("a surcharge round the site", rule(func(h routing.Host, _ routing.Neighbour) float64 {
			return 8 * (1 - h.Telemetry().Position.Sub(busySite).Length()/siteRadius)
		}))},
	}
}
