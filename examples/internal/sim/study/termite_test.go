package study

import (
	"slices"
	"testing"
	"time"

	"github.com/manet/manet/examples/internal/sim/scenario"
)

func TestRecoveryRunsFromTheLostLinkToTheNextArrival(t *testing.T) {
	const s = time.Second
	datagrams := []scenario.Datagram{
		{Number: 0, Delivered: true, Arrived: 9 * s}, // meets a break, and is overtaken
		{Number: 1}, // meets the same break
		{Flow: 1, Delivered: true, Arrived: 2 * s},
		{Number: 2, Delivered: true, Arrived: 4 * s},
		{Number: 3}, // the flow never resumes
	}
	met := map[datagramKey]time.Duration{{0, 0}: s, {0, 1}: 2 * s, {0, 3}: 10 * s}
	if got := recoveries(datagrams, 30*s, met); !slices.Equal(got, []time.Duration{3 * s, 20 * s}) {
		t.Errorf("recoveries = %v", got)
	}
}

func TestSilenceCountsAFlowThatNeverResumes(t *testing.T) {
	datagrams := []scenario.Datagram{{Delivered: true, Arrived: 10}, {Sent: 20, Delivered: true, Arrived: 50}, {Sent: 60}}
	if got := silence(datagrams); got != 40 {
		t.Errorf("silence = %d, want 40", got)
	}
	if got := silence(append(datagrams, scenario.Datagram{Sent: 200})); got != 150 {
		t.Errorf("silence = %d, want 150", got)
	}
}

func TestTermiteRecoversSoonerThanAODV(t *testing.T) {
	arms, err := Arms("plain aodv", "plain swarm", "aodv", "aodv+termite")
	if err != nil {
		t.Fatal(err)
	}
	b := &Bench{Options: Options{Seeds: 2, SkipSeeds: 300}}
	samples, err := b.Compare(arms, func(seed uint64) (scenario.Scenario, error) { return outageScenario(30*time.Second, seed) })
	if err != nil {
		t.Fatal(err)
	}
	for i := 0; i < len(arms); i += 2 {
		if base, ours := samples[i].Mean(outageSilence).Mean, samples[i+1].Mean(outageSilence).Mean; !(ours < base) {
			t.Errorf("%s is silent for %.0f ms, and %s for %.0f ms", arms[i+1].Name, ours, arms[i].Name, base)
		}
	}
}
