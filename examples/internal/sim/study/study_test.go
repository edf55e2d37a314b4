package study

import (
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/manet/manet/examples/internal/sim/scenario"
	"github.com/manet/manet/internal/stacks"
)

const referenceDir = "../../../../internal/test/interop/ns3/reference"

func TestEveryStudyRunsAndDraws(t *testing.T) {
	if testing.Short() {
		t.Skip("runs every study")
	}
	for _, name := range Names() {
		t.Run(name, func(t *testing.T) {
			var done float64
			var total int
			s := studies[name]
			if name == "matrix" { // a corner of it
				s.Run = (&matrix{bases: []string{"aodv"}, strategies: stacks.Strategies()[:min(1, len(stacks.Strategies()))]}).run
			}
			page, err := s.Conduct(Options{
				Seeds: 1, Duration: 3 * time.Second, Reference: referenceDir,
				Progress: func(d float64, n int) { done, total = d, n },
			})
			if err != nil {
				t.Fatal(err)
			}
			if len(page.Tables) == 0 || len(page.Plots) == 0 || done == 0 || done != float64(total) {
				t.Errorf("%d tables and %d plots after %v of %d runs", len(page.Tables), len(page.Plots), done, total)
			}
			for _, table := range page.Tables {
				for _, row := range table.Rows {
					if len(row) != len(table.Header) {
						t.Errorf("row %q does not fit header %q", row, table.Header)
					}
				}
			}
			if err := page.Write(io.Discard); err != nil {
				t.Error(err)
			}
		})
	}
}

func TestSweepGivesEachArmTheSameScenarios(t *testing.T) {
	arms, err := Arms("aodv", "plain aodv")
	if err != nil {
		t.Fatal(err)
	}
	b := &Bench{Options: Options{Seeds: 2, SkipSeeds: 4}}
	grid, err := b.Sweep(2, arms, func(point int, seed uint64) (scenario.Scenario, error) {
		s, err := scenario.Fleet{Nodes: 3}.Scenario(2*time.Second, seed)
		s.Flows = s.Flows[:1]
		s.Flows[0].Stop = s.Flows[0].Start + time.Duration(10*point+int(seed))*time.Millisecond
		s.Flows[0].Interval = time.Millisecond
		return s, err
	})
	if err != nil {
		t.Fatal(err)
	}
	for point, samples := range grid {
		for arm, sample := range samples {
			if sample[0].Sent != 10*point+5 || sample[1].Sent != 10*point+6 {
				t.Errorf("point %d, arm %d has the runs that sent %d and %d", point, arm, sample[0].Sent, sample[1].Sent)
			}
		}
	}
}

func TestPairingRemovesTheScenariosLuck(t *testing.T) {
	base, better := Sample{{PDR: 0.2}, {PDR: 0.8}}, Sample{{PDR: 0.3}, {PDR: 0.9}}
	if got := better.Minus(base, Delivery).Format(1) + ", " + better.Change(base, Delivery).Format(1); got != "10.0 ± 0.0, 20.0 ± 0.0" {
		t.Errorf("difference and change = %s", got)
	}
}

func TestRatiosArePairedBySeed(t *testing.T) {
	base, twice := Sample{{AirTime: time.Second}, {AirTime: time.Minute}, {}}, Sample{{AirTime: 2 * time.Second}, {AirTime: 2 * time.Minute}, {AirTime: 1}}
	if got := twice.Ratio(base, AirTime).Format(1); got != "2.0 ± 0.0" {
		t.Errorf("ratio = %s", got)
	}
}

func TestProgressMovesWithinARun(t *testing.T) {
	var seen []float64
	b := &Bench{Options: Options{Seeds: 1, Progress: func(done float64, _ int) { seen = append(seen, done) }}}
	_, err := b.Compare([]Arm{{Oracle: true}}, func(seed uint64) (scenario.Scenario, error) {
		return scenario.Fleet{Nodes: 2}.Scenario(time.Second, seed)
	})
	if err != nil || !slices.IsSorted(seen) || !slices.Contains(seen, 0.5) || seen[len(seen)-1] != 1 {
		t.Errorf("got %v, %v", seen, err)
	}
}

func TestRankTradesOnlyAPointOfDelivery(t *testing.T) {
	most, cheapest := rank([]Sample{{{Prompt: 0.5, ControlBytes: 1}}, {{Prompt: 0.9, ControlBytes: 9}}, {{Prompt: 0.895, ControlBytes: 5}}})
	if most[0] != 1 || len(cheapest) != 2 || cheapest[0] != 2 {
		t.Errorf("most = %v, cheapest = %v", most, cheapest)
	}
}

func TestBadReferenceIsNamed(t *testing.T) {
	const header = "scenario,protocol,status,duration_s,sent,pdr,delay_median_ms,ctrl_packets,oracle_connected,ctrl_bytes,delay_p95_ms\n"
	for want, content := range map[string]string{
		"no column":   "scenario,status\nx,ok\n",
		`pdr is "hi"`: header + "x,aodv,ok,1,1,hi,1,1,1,1,1\n",
		"outside":     header + "../x,aodv,ok,1,1,1,1,1,1,1,1\n",
		"no scenario": header + "x,aodv,ok,1,1,1,1,1,1,1,1\ny,aodv,exit-1,,,,,,,,\n",
	} {
		dir := t.TempDir()
		if err := os.WriteFile(filepath.Join(dir, "ns3.csv"), []byte(content), 0o600); err != nil {
			t.Fatal(err)
		}
		if _, err := readReferences(dir, 50); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want an error naming %q", err, want)
		}
	}
}
