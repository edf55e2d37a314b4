package study

import (
	"fmt"
	"math"
	"runtime"
	"time"

	"github.com/manet/manet/examples/internal/sim/report"
	"github.com/manet/manet/examples/internal/sim/scenario"
	"github.com/manet/manet/transport"
	"github.com/manet/manet/transport/mesh"
	"github.com/manet/manet/transport/mesh/mobility"
)

func init() {
	register(Study{Name: "scale", Title: "The default stack in larger fleets", Seeds: 1, Duration: time.Minute, Run: defaultAtScale})
}

type scaleCase struct {
	radio        string
	nodes, flows int
}

// scaleCases have a flow for every 20 nodes. Paths grow with the fleet, so that fills the
// middle of the largest, which also run with fewer.
var scaleCases = []scaleCase{
	{"disk", 100, 5}, {"disk", 300, 15}, {"disk", 1000, 50}, {"disk", 5000, 50},
	{"air", 100, 5}, {"air", 300, 15}, {"air", 1000, 25}, {"air", 1000, 50},
}

func (c scaleCase) scenario(duration time.Duration, seed uint64) (scenario.Scenario, error) {
	side := 1000 * math.Sqrt(float64(c.nodes)/50)
	fleet := scenario.Fleet{Model: mobility.RandomWaypoint{Area: transport.Vector{X: side, Y: side}}, Nodes: c.nodes}
	fleet.Flows = c.flows
	s, err := fleet.Scenario(duration, seed)
	if s.Oracle = true; c.radio == "air" {
		s.Radio = *mesh.Air()
	}
	return s, err
}

// defaultAtScale makes one run at a time, so that it can time it and weigh the heap.
func defaultAtScale(b *Bench) error {
	t := report.Table{
		Header: []string{
			"Radio", "Nodes", "Flows", pathExisted.Name, Delivery.Name, Hops.Name, MedianDelay.Name,
			"Control (bytes/s a node)", "Run time (s)", "Heap (kB a node)",
		},
		Note: "Up to 20 m/s, with 50 nodes to the square kilometre. The heap is that of the whole simulation at its end. " + b.Method(),
	}
	var rows []Arm
	var samples []Sample
	b.advance(0, len(scaleCases)*b.Seeds)
	for _, c := range scaleCases {
		var sample Sample
		var took time.Duration
		var heap float64
		for k := range uint64(b.Seeds) {
			s, err := c.scenario(b.Duration, b.SkipSeeds+1+k)
			if err != nil {
				return err
			}
			s.Setup = func(sim *scenario.Sim) { sim.Mesh.After(b.Duration, func() { heap = max(heap, liveHeap()) }) }
			began := time.Now()
			r, err := b.run(s)
			if err != nil {
				return err
			}
			took, sample = max(took, time.Since(began)), append(sample, r)
			b.advance(1, 0)
		}
		nodes := float64(c.nodes)
		t.Rows = append(t.Rows, []string{
			c.radio, fmt.Sprint(c.nodes), fmt.Sprint(c.flows), sample.Cell(pathExisted), sample.Cell(Delivery), sample.Cell(Hops), sample.Cell(MedianDelay),
			fmt.Sprintf("%.0f", 1000*sample.Mean(ControlSent).Mean/nodes/b.Duration.Seconds()),
			fmt.Sprintf("%.1f", took.Seconds()), fmt.Sprintf("%.0f", heap/nodes/1000),
		})
		rows, samples = append(rows, Arm{Name: fmt.Sprintf("%s, %d nodes, %d flows", c.radio, c.nodes, c.flows)}), append(samples, sample)
	}
	b.Table(t)
	b.Plot(Bars(rows, samples, Delivery, MedianDelay)...)
	return nil
}

func liveHeap() float64 {
	runtime.GC()
	var m runtime.MemStats
	runtime.ReadMemStats(&m)
	return float64(m.HeapAlloc)
}
