package study

import (
	"math"
	"slices"
	"time"

	"github.com/manet/manet/examples/internal/sim/flows"
	"github.com/manet/manet/examples/internal/sim/scenario"
	"github.com/manet/manet/internal/node/simhook"
	"github.com/manet/manet/transport"
)

// runTimingBreaks adds these to the counters of a run.
const breakCount, recoveryMicros = "study.breaks", "study.recovery_us"

var (
	mendableBreaks = Metric{"Breaks", 0, func(r *scenario.Result) float64 { return float64(r.Stats.Counters[breakCount]) }}
	medianRecovery = Metric{"Median recovery (ms)", 0, func(r *scenario.Result) float64 {
		if r.Stats.Counters[breakCount] == 0 {
			return math.NaN()
		}
		return float64(r.Stats.Counters[recoveryMicros]) / 1000
	}}
)

// datagramKey is a datagram's flow and number.
type datagramKey [2]int

// runTimingBreaks runs s, and times its recovery from the breaks that left a path
// between the ends of the flow. The others last as long as the partition does.
func runTimingBreaks(s scenario.Scenario) (scenario.Result, error) {
	type hop struct {
		from, to transport.ID
		since    time.Duration
	}
	last, met := map[datagramKey]hop{}, map[datagramKey]time.Duration{}
	s.Trace = func(now time.Duration, d *scenario.Datagram, step simhook.Step) {
		key := datagramKey{d.Flow, d.Number}
		if h := last[key]; h.from != step.Datagram.Here || h.to != step.Next {
			last[key] = hop{step.Datagram.Here, step.Next, now}
		}
		if _, again := met[key]; step.Kind == simhook.Broke && !again && joined(s, s.Flows[d.Flow], now) {
			met[key] = last[key].since
		}
	}
	r, err := s.Run()
	if err != nil {
		return r, err
	}
	if times := recoveries(r.Datagrams, s.Duration, met); len(times) > 0 {
		r.Stats.Counters[breakCount] = uint64(len(times))
		r.Stats.Counters[recoveryMicros] = uint64(times[len(times)/2].Microseconds())
	}
	return r, nil
}

// joined reports whether a path lies between the ends of f at one instant.
func joined(s scenario.Scenario, f flows.Flow, at time.Duration) bool {
	f.Start, f.Stop = at, at+f.Interval/2
	s.Flows = []flows.Flow{f}
	connected, _ := s.Connectivity()
	return connected > 0
}

// recoveries returns, in rising order, how long each break held up its flow. met
// says when a datagram was first handed to a link that had gone. Datagrams in a
// row count as one break, and a flow that never resumes counts until the end.
func recoveries(datagrams []scenario.Datagram, end time.Duration, met map[datagramKey]time.Duration) (times []time.Duration) {
	for i, d := range datagrams {
		began, broke := met[datagramKey{d.Flow, d.Number}]
		if _, same := met[datagramKey{d.Flow, d.Number - 1}]; !broke || same {
			continue
		}
		resumed := end
		for _, later := range datagrams[i:] {
			if later.Flow == d.Flow && later.Delivered && later.Arrived >= began {
				resumed = min(resumed, later.Arrived)
			}
		}
		times = append(times, resumed-began)
	}
	slices.Sort(times)
	return times
}
