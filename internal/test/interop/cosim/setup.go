package main

import (
	"cmp"
	"fmt"
	"math"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/manet/manet/examples/internal/sim/flows"
	"github.com/manet/manet/examples/internal/sim/scenario"
	"github.com/manet/manet/internal/stacks"
	"github.com/manet/manet/transport/mesh/mobility"
)

const (
	rangeMetres = 250
	drain       = 5 * time.Second // flows stop this long before the run does
	oracle      = "oracle"
	maxCopies   = 100
)

// setup is one run, for either simulator. The flags explain its fields.
type setup struct {
	radio, stack, phy, arp, gps string
	trace, flows                string
	told, rate                  float64
	bytes, copies, sink         int
	duration                    time.Duration
	seed                        uint64
}

// inNS3 reports whether the routers are ns-3's own.
func (s setup) inNS3() bool { return s.stack == "ns3-aodv" || s.stack == "ns3-olsr" }

// hasNodes reports whether the routers are manet nodes.
func (s setup) hasNodes() bool { return !s.inNS3() && s.stack != oracle }

func (s setup) validate() error {
	for _, choice := range [][]string{
		{"radio", s.radio, "disk", "air", "ground", "shadow"}, {"phy", s.phy, "fixed", "g", "a"},
		{"arp", s.arp, "real", "filled"}, {"gps", s.gps, "on", "off"},
	} {
		if name, value, allowed := choice[0], choice[1], choice[2:]; !slices.Contains(allowed, value) {
			return fmt.Errorf("-%s %q is not one of %s", name, value, strings.Join(allowed, ", "))
		}
	}
	switch {
	case s.duration <= drain:
		return fmt.Errorf("-duration %v must be over %v", s.duration, drain)
	case s.copies < 1 || s.copies > maxCopies:
		return fmt.Errorf("-copies %d is not from 1 to %d", s.copies, maxCopies)
	case !(s.told >= 0 && s.rate >= 0) || s.bytes < 0:
		return fmt.Errorf("-range %v, -rate %v and -bytes %d must not be negative", s.told, s.rate, s.bytes)
	case s.hasNodes():
		_, err := stacks.Parse(s.stack)
		return err
	}
	return nil
}

// load reads the movement and makes the traffic, which both simulators share.
func (s setup) load() (scenario.Scenario, error) {
	sc := scenario.Scenario{Duration: s.duration}
	trace, err := mobility.ReadFile(s.trace)
	if err != nil {
		return sc, err
	}
	if trace.Format != mobility.NS2 || !slices.Equal(trace.Names, flows.Numbered(len(trace.Names))) {
		return sc, fmt.Errorf("%s: ns-3 needs an ns-2 trace whose nodes count from 0", s.trace)
	}
	sc.Tracks = trace.Tracks
	if sc.Flows, err = s.pairs(trace.Names); err != nil {
		return sc, err
	}
	sent := 0
	for i := range sc.Flows {
		f := &sc.Flows[i]
		f.Stop, f.Bytes = min(f.Stop, s.duration-drain), cmp.Or(s.bytes, f.Bytes)
		if s.rate > 0 {
			f.Interval = time.Duration(float64(time.Second) / s.rate)
		}
		sent += f.Count()
	}
	if err := sc.Validate(); err != nil || sent > 0 {
		return sc, err
	}
	return sc, fmt.Errorf("no flow starts by %v: raise -duration", s.duration-drain)
}

// pairs returns the flows of -sink, or those of the file with their -copies.
func (s setup) pairs(names []string) ([]flows.Flow, error) {
	var list []flows.Flow
	n := len(names)
	if s.sink >= 0 {
		for source := range n {
			// The golden ratio spreads the starts evenly over two seconds.
			start := time.Duration((20 + math.Mod(float64(source)/math.Phi, 2)) * float64(time.Second))
			if source != s.sink {
				list = append(list, flows.Flow{
					Source: source, Destination: s.sink, Start: start, Stop: s.duration, Interval: time.Second / 4, Bytes: 512,
				})
			}
		}
		return list, nil
	}
	rows, err := flows.ReadFile(cmp.Or(s.flows, strings.TrimSuffix(s.trace, filepath.Ext(s.trace))+".flows.csv"), names)
	for _, f := range rows {
		for range s.copies {
			list = append(list, f)
			f.Source, f.Destination, f.Start = (f.Source+1)%n, (f.Destination+1)%n, f.Start+37*time.Millisecond
		}
	}
	return list, err
}
