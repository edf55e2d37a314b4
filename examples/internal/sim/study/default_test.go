package study

import (
	"testing"
	"time"

	"github.com/manet/manet/examples/internal/sim/scenario"
)

// These keep the run of every study quick.
func init() { scaleCases, swarmCases = []scaleCase{{"disk", 20, 1}, {"air", 20, 1}}, swarmCases[:1] }

func TestDefaultStackDeliversWhatCanBeDelivered(t *testing.T) {
	for i, c := range []struct {
		name   string
		adjust func(*scenario.Scenario)
		share  float64
	}{{"with GPS", func(*scenario.Scenario) {}, 0.99}, {"without", noGPS, 0.97}, {"noise and fading", roughAir, 0.97}} {
		s, err := scenario.Fleet{Nodes: 40}.Scenario(40*time.Second, uint64(i+1))
		if err != nil {
			t.Fatal(err)
		}
		s.Oracle = true
		c.adjust(&s)
		r, err := s.Run()
		if err != nil {
			t.Fatal(err)
		}
		if r.PDR < c.share*r.OracleConnected || r.Duplicates > 0 || r.DelayMedianMS > 20 {
			t.Errorf("%s: delivered %.3f of %.3f, with %d duplicates and a median delay of %.0f ms", c.name, r.PDR, r.OracleConnected, r.Duplicates, r.DelayMedianMS)
		}
		if perNode := r.ControlBytes / 40 / 40; i == 0 && perNode > 200 {
			t.Errorf("%s: %d control bytes a second for each node", c.name, perNode)
		}
	}
}
