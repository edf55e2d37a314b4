package study

import (
	"time"

	"github.com/manet/manet/examples/internal/sim/report"
	"github.com/manet/manet/examples/internal/sim/scenario"
	"github.com/manet/manet/transport/mesh"
	"github.com/manet/manet/transport/mesh/mobility"
)

func init() {
	register(Study{Name: "fading", Title: "The default stack beside the oracle, on radios that fade", Seeds: 5, Duration: time.Minute, Run: defaultInFading})
}

// fadingFleet is the number of nodes in all the study's cases but the dense one.
var fadingFleet = 50

// fadingCase says how a row differs from 50 nodes with GPS at up to 20 m/s.
type fadingCase struct {
	name                          string
	radio                         func() *mesh.Radio
	noGPS, fast, adaptRate, dense bool
}

var fadingCases = []fadingCase{
	{name: "air", radio: mesh.Air},
	{name: "ground", radio: mesh.Ground},
	{name: "air, no GPS", radio: mesh.Air, noGPS: true},
	{name: "air, 40 m/s", radio: mesh.Air, fast: true},
	{name: "air, rate adaptation", radio: mesh.Air, adaptRate: true},
	{name: "shadow", radio: mesh.Shadow},
	{name: "air, 100 nodes", radio: mesh.Air, dense: true},
}

// scenario follows the recipe of the scenarios that ns-3 ran.
func (c fadingCase) scenario(duration time.Duration, seed uint64) (scenario.Scenario, error) {
	fleet := scenario.Fleet{Nodes: fadingFleet, Traffic: scenario.Traffic{Warmup: min(duration/3, 20*time.Second)}}
	if c.fast {
		fleet.Model = mobility.RandomWaypoint{MaxSpeed: 40}
	}
	if c.dense {
		fleet.Nodes, fleet.Flows = 2*fadingFleet, 15
	}
	s, err := fleet.Scenario(duration, seed)
	s.Radio, s.Medium = *c.radio(), mesh.Config{NoRange: true, NoGPS: c.noGPS}
	s.Radio.AdaptRate = c.adaptRate
	return s, err
}

func defaultInFading(b *Bench) error {
	b.Lean = true
	arms, err := Arms("default", Oracle)
	if err != nil {
		return err
	}
	grid, err := b.Sweep(len(fadingCases), arms, func(point int, seed uint64) (scenario.Scenario, error) {
		return fadingCases[point].scenario(b.Duration, seed)
	})
	if err != nil {
		return err
	}
	t := report.Table{
		Header: []string{"Case", "Default (%)", "Oracle (%)", "Difference", "Default's air (s)", "Oracle's air (s)", "Ratio of air"},
		Note: "Shares delivered within 0.25 s, and air time. Unless a row says otherwise: 50 nodes at up to 20 m/s in 1000 x 1000 m, " +
			"which are not told their range, with ten flows (15 among 100 nodes). Differences and ratios are paired by seed. " + b.Method(),
	}
	var rows []Arm
	var ours []Sample
	for point, c := range fadingCases {
		stack, oracle := grid[point][0], grid[point][1]
		t.Rows = append(t.Rows, []string{
			c.name, stack.Cell(Prompt), oracle.Cell(Prompt), stack.Minus(oracle, Prompt).Format(1),
			stack.Cell(AirTime), oracle.Cell(AirTime), stack.Ratio(oracle, AirTime).Format(2),
		})
		rows, ours = append(rows, Arm{Name: c.name}), append(ours, stack)
	}
	b.Table(t)
	b.Plot(Bars(rows, ours, Prompt, AirTime)...)
	return nil
}
