package study

import (
	"fmt"
	"slices"
	"time"

	"github.com/manet/manet/examples/internal/sim/scenario"
	"github.com/manet/manet/fuzzy"
	"github.com/manet/manet/routing"
	"github.com/manet/manet/transport"
	"github.com/manet/manet/transport/mesh"
	"github.com/manet/manet/transport/mesh/mobility"
)

func init() {
	register(Study{
		Name: "flrr-gradient", Title: "Fuzzy grades over gradient, among relays that run flat", Seeds: 30, Duration: time.Minute,
		Run: holdAll(fuzzyOnBatteries()),
	})
}

// failingRelays squeezes the end of a mission into one run: a radio draws about 3 J
// in a minute.
func failingRelays(duration time.Duration, seed uint64) (scenario.Scenario, error) {
	const joules = 8
	model := mobility.RandomWaypoint{Area: transport.Vector{X: 1400, Y: 600}, MaxSpeed: 10}
	s, err := onRadio(mesh.Air(), scenario.Fleet{Model: model, Nodes: 60}, duration, seed)
	chargeUnevenly(&s, joules)
	for _, f := range s.Flows {
		s.Charges[f.Source], s.Charges[f.Destination] = 1, 1
	}
	return s, err
}

func fuzzyOnBatteries() contest {
	without := func(name string, edit func(*routing.Neighbour)) Arm {
		return onGradient(name, masked{fuzzy.Repair{}, edit})
	}
	threshold := func(charge float64) Arm {
		return onGradient(fmt.Sprintf("four hops more below %g%%", 100*charge), rule(func(_ routing.Host, n routing.Neighbour) float64 {
			if n.Telemetry.HasBattery && n.Telemetry.Battery < charge {
				return 4
			}
			return 0
		}))
	}
	return contest{
		note: "60 nodes at up to 10 m/s in 1400 x 600 m, on the air radio, with ten flows of four 512-byte datagrams a second. " +
			"Relays start with 5 to 100% of a battery of 8 J, and the ends of flows with all of it.",
		build: failingRelays, metrics: []Metric{Prompt, Delivery, PathBreaks, AirTime},
		arms: slices.Concat([]Arm{onGradient("gradient+fuzzy", fuzzy.Repair{})}, fixedSettings(), []Arm{
			threshold(0.4), threshold(0.1),
			without("fuzzy, no charge", func(n *routing.Neighbour) { n.Telemetry.HasBattery = false }),
			without("fuzzy, the tables alone", func(n *routing.Neighbour) { n.Telemetry.Battery = max(n.Telemetry.Battery, 0.399) }),
			without("fuzzy, no stability or proximity", func(n *routing.Neighbour) {
				n.Telemetry.HasPosition, n.Telemetry.HasVelocity, n.Age = false, false, time.Hour
			}),
		}),
	}
}
