package scenario

import (
	"math"
	"slices"
	"time"

	"github.com/manet/manet"
)

// Reasons for which a datagram is missing although no node reported dropping it.
const (
	refused   = "refused"      // Send returned an error
	stillHeld = "still_queued" // when the run ended
	lostInAir = "lost_in_air"  // its frame failed, and no node found out
	unreached = "not_reached"  // a broadcast did not get to one of the nodes
)

const (
	ipUDPBytes = 28
	promptness = 250 * time.Millisecond
)

// Result is the measurements of one run, from its start to its end. A ratio or
// delay of no datagrams is NaN. A broadcast counts as a datagram to each other
// node that is present when it is sent.
type Result struct {
	// Sent counts the datagrams that the flows offered, Delivered those that
	// reached the app, and Duplicates the further copies that did.
	Sent, Delivered, Duplicates int
	// PDR is Delivered over Sent.
	PDR float64
	// Prompt is the share of Sent that arrived within a quarter of a second. It
	// tells apart stacks that all deliver in the end.
	Prompt float64
	// The delays run from the offer to the first arrival. Percentiles are by
	// nearest rank.
	DelayMeanMS, DelayMedianMS, DelayP95MS float64
	// AgeMS is how long ago the newest broadcast that a node has from another was
	// sent, as a mean over pairs and time. Until it has one, the first that it
	// missed stands in.
	AgeMS float64
	// Hops is the mean length of the paths that delivered datagrams took.
	Hops float64
	// Drops gives the reason for each datagram that was not delivered.
	Drops map[string]int
	// PathBreaks counts the times that a flow found its next hop gone.
	PathBreaks int
	// Forwards counts the times that a datagram was queued for a hop.
	Forwards int

	// ControlPackets counts the frames without app data that nodes sent while
	// present. ControlBytes is their size with IP and UDP, plus control riding
	// on data.
	ControlPackets, ControlBytes uint64
	// ControlBytesReceived is the same, counted at every node that heard them.
	ControlBytesReceived uint64
	// Stats is the sum of the nodes' counters.
	Stats manet.Stats

	// RadioRetries, RadioFailures, RadioQueueDrops and Joules are the sums of
	// the stations' usage.
	RadioRetries, RadioFailures, RadioQueueDrops uint64
	Joules                                       float64
	// AirTime is the sum of all that any radio sent, with its retries,
	// acknowledgements and address requests.
	AirTime time.Duration

	// OracleConnected is the share of datagrams whose ends were joined by a path
	// when they were sent, and OracleHops the mean length of the shortest. Both
	// are NaN unless the scenario asked for them.
	OracleConnected, OracleHops float64

	// Flows are in the order of [Datagram.Flow].
	Flows []Tally
	// Datagrams are in order of sending. A lean scenario leaves them out.
	Datagrams []Datagram
}

// Tally counts the datagrams of one flow.
type Tally struct {
	// Refused are those of Sent that the source did not take, and Timely those
	// that arrived within a second.
	Sent, Refused, Timely int
}

func (s *Sim) result() Result {
	t := s.traffic
	r := Result{
		Duplicates: t.duplicates, PathBreaks: t.pathBreaks, Forwards: t.forwards,
		AgeMS: t.freshness.sum / float64(t.freshness.samples), OracleConnected: math.NaN(), OracleHops: math.NaN(),
		Stats: manet.Stats{
			Drops: map[manet.DropReason]uint64{}, Discards: map[manet.DropReason]uint64{}, Counters: map[string]uint64{},
		},
	}
	for _, n := range s.Nodes {
		addStats(&r.Stats, n.Stats())
	}
	for node := range s.scenario.Tracks {
		u := s.Mesh.Usage(ID(node))
		r.AirTime += u.AirTime
		r.RadioRetries += u.Retries
		r.RadioFailures += u.Failures
		r.RadioQueueDrops += u.QueueDrops
		r.Joules += u.Joules
	}
	r.ControlPackets = r.Stats.ControlFramesSent - s.attendance.unsent.frames
	r.ControlBytes = r.Stats.ControlBytesSent - s.attendance.unsent.bytes + ipUDPBytes*r.ControlPackets
	r.ControlBytesReceived = r.Stats.ControlBytesReceived + ipUDPBytes*r.Stats.ControlFramesReceived
	r.measureDelivery(t)
	r.explainLosses(t)
	if !s.scenario.Lean {
		r.Datagrams = slices.AppendSeq(make([]Datagram, 0, r.Sent), t.datagrams)
	}
	if s.scenario.Oracle {
		r.OracleConnected, r.OracleHops = s.scenario.Connectivity()
	}
	return r
}

func (r *Result) measureDelivery(t *traffic) {
	r.Flows = make([]Tally, len(t.flows))
	for flow, n := range t.refusals {
		r.Flows[flow].Refused = n
	}
	for struck, n := range t.struck {
		r.Sent += n
		r.Flows[struck.flow].Sent += n
	}
	for i := range t.length {
		if t.entry(i).fate == delivered {
			r.Delivered++
		}
	}
	delays := make([]float64, 0, r.Delivered)
	var sum, hops, prompt float64
	for d := range t.datagrams {
		r.Sent++
		r.Flows[d.Flow].Sent++
		if !d.Delivered {
			continue
		}
		delay := d.Arrived - d.Sent
		delays, sum, hops = append(delays, milliseconds(delay)), sum+milliseconds(delay), hops+float64(d.Hops)
		if delay <= promptness {
			prompt++
		}
		if delay <= time.Second {
			r.Flows[d.Flow].Timely++
		}
	}
	slices.Sort(delays)
	n := float64(len(delays))
	r.PDR, r.Prompt, r.Hops = n/float64(r.Sent), prompt/float64(r.Sent), hops/n
	r.DelayMeanMS, r.DelayMedianMS, r.DelayP95MS = sum/n, percentile(delays, 50), percentile(delays, 95)
}

func milliseconds(d time.Duration) float64 { return float64(d) / float64(time.Millisecond) }

func percentile(sorted []float64, percent int) float64 {
	if len(sorted) == 0 {
		return math.NaN()
	}
	return sorted[(len(sorted)*percent+99)/100-1]
}

// explainLosses takes the youngest unexplained datagrams for those still queued.
func (r *Result) explainLosses(t *traffic) {
	r.Drops = map[string]int{}
	s, held := t.sim.scenario, r.Stats.Queued
	for struck, n := range t.struck {
		r.Drops[struck.reason] += n
	}
	for i := t.length - 1; i >= 0; i-- {
		e := t.entry(i)
		if e.fate == delivered || e.fate == notOwed {
			continue
		}
		d := t.datagram(i)
		switch {
		case d.Dropped != "":
		case s.isBroadcast(d.Flow):
			d.Dropped = unreached
		case held > 0:
			d.Dropped, held = stillHeld, held-1
		default:
			d.Dropped = lostInAir
		}
		t.blame(i, d.Dropped)
		r.Drops[d.Dropped]++
		if !s.isBroadcast(d.Flow) {
			s.Recorder.Drop(e.at, d.Flow, d.Number, int(e.node), d.Dropped)
		}
	}
}

func addStats(sum *manet.Stats, s manet.Stats) {
	sum.Sent += s.Sent
	sum.Delivered += s.Delivered
	sum.Relayed += s.Relayed
	sum.Queued += s.Queued
	sum.FramesSent += s.FramesSent
	sum.FramesReceived += s.FramesReceived
	sum.BytesSent += s.BytesSent
	sum.BytesReceived += s.BytesReceived
	sum.Retransmissions += s.Retransmissions
	sum.ControlFramesSent += s.ControlFramesSent
	sum.ControlBytesSent += s.ControlBytesSent
	sum.ControlFramesReceived += s.ControlFramesReceived
	sum.ControlBytesReceived += s.ControlBytesReceived
	sum.EventsDropped += s.EventsDropped
	addCounts(sum.Drops, s.Drops)
	addCounts(sum.Discards, s.Discards)
	addCounts(sum.Counters, s.Counters)
}

func addCounts[K comparable](sum, counts map[K]uint64) {
	for name, n := range counts {
		sum[name] += n
	}
}
