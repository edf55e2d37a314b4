package fleet

import (
	"errors"
	"fmt"
	"time"

	"github.com/manet/manet/examples/interop/netns"
)

// Diamond links host 1 to host 4 through both host 2 and host 3.
func Diamond(radio *netns.Radio) error { return radio.Line(1, 2, 4, 3, 1) }

// Outage is what a cut did to a flow.
type Outage struct {
	// Gap is the longest time between two arrivals, from just before the cut.
	// It is never much less than Period.
	Gap time.Duration
	// Offered, Lost and Duplicates count datagrams over the whole flow.
	Offered, Lost, Duplicates int
}

// ErrNoRecovery says that a flow did not resume in the time allowed.
var ErrNoRecovery = errors.New("the flow did not resume")

// CutDiamond starts a flow across a Diamond, and after lead silently cuts the
// link from host 1 to the relay in use. The flow ends once it has run again for
// tail, and the stragglers have a second to arrive.
func CutDiamond(radio *netns.Radio, source, sink *Host, lead, tail, limit time.Duration) (Outage, error) {
	if err := source.StartFlow(4, lead+tail+limit); err != nil {
		return Outage{}, err
	}
	const watch = 500 * time.Millisecond
	time.Sleep(lead - watch)
	relay, err := radio.Busiest(func() { time.Sleep(watch) }, 2, 3)
	if err != nil {
		return Outage{}, err
	}
	beforeCut := time.Now()
	if err := radio.Cut(1, relay); err != nil {
		return Outage{}, err
	}
	afterCut := time.Now()
	_, resumed, err := sink.awaitArrivals(limit+tail, func(arrivals []Arrival) bool {
		// Counting distinct moments keeps a burst of held datagrams from
		// passing for a running flow.
		moments := map[time.Duration]bool{}
		for _, a := range arrivals {
			if a.At.After(afterCut) {
				moments[a.At.Sub(afterCut)/Period] = true
			}
		}
		return len(moments) >= int(tail/Period)
	})
	if err != nil {
		return Outage{}, err
	}
	if !resumed {
		return Outage{}, fmt.Errorf("%w within %v of losing relay %d", ErrNoRecovery, limit, relay)
	}
	offered, err := source.StopFlow()
	if err != nil {
		return Outage{}, err
	}
	arrivals, _, err := sink.awaitArrivals(time.Second, func(arrivals []Arrival) bool { return len(arrivals) >= offered })
	return summarise(arrivals, offered, beforeCut), err
}

func (h *Host) awaitArrivals(limit time.Duration, enough func([]Arrival) bool) (arrivals []Arrival, ok bool, err error) {
	for end := time.Now().Add(limit); ; time.Sleep(250 * time.Millisecond) {
		if arrivals, err = h.Arrivals(); err != nil {
			return nil, false, err
		}
		if ok = enough(arrivals); ok || time.Now().After(end) {
			return arrivals, ok, nil
		}
	}
}

func summarise(arrivals []Arrival, offered int, cut time.Time) Outage {
	o, seen := Outage{Offered: offered}, map[int]bool{}
	for i, a := range arrivals {
		seen[a.Number] = true
		if i > 0 && a.At.After(cut) {
			o.Gap = max(o.Gap, a.At.Sub(arrivals[i-1].At))
		}
	}
	o.Lost, o.Duplicates = offered-len(seen), len(arrivals)-len(seen)
	return o
}
