package main

import (
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"sync"
	"time"

	"github.com/manet/manet/examples/interop/fleet"
)

// limit is how long a router may take to find a path.
const limit = 90 * time.Second

func compareColdStarts(s settings) error {
	all, err := contenders(s)
	if err != nil {
		return err
	}
	seconds := make([][]float64, len(all))
	for range s.repeats { // one at a time, since starting processes takes both cores
		for i, c := range all {
			if err := c.with(5, func(t *trial) error {
				took, err := coldStart(t)
				seconds[i] = append(seconds[i], took.Seconds())
				return err
			}); err != nil {
				return err
			}
		}
	}
	printHeader(fmt.Sprintf("Five hosts in a line, from launching the routers to the first answer from end to end. Median (range) of %d.", s.repeats),
		"Router", "Cold start, s")
	for i, c := range all {
		printRow(c.name, spread("%.2f", seconds[i]))
	}
	fmt.Println()
	return nil
}

func coldStart(t *trial) (time.Duration, error) {
	if err := t.radio.Line(1, 2, 3, 4, 5); err != nil {
		return 0, err
	}
	launched := time.Now()
	if err := t.start(); err != nil {
		return 0, err
	}
	answer, err := t.hosts[1].Reach(5, limit)
	return answer.At.Sub(launched), err
}

// cutSamples holds a contender's results, one of each per repeat. A flow that
// never resumed has an infinite gap and loss.
type cutSamples struct{ gapMilliseconds, lost, idleBytesPerSecond []float64 }

func compareCuts(s settings) error {
	all, err := contenders(s)
	if err != nil {
		return err
	}
	// The trials mostly wait, so they overlap. Starting them apart keeps the
	// work of setting one up from delaying the others.
	var trials sync.WaitGroup
	samples, errs := make([]cutSamples, len(all)), make([]error, len(all)*s.repeats)
	for i := range samples {
		samples[i] = cutSamples{make([]float64, s.repeats), make([]float64, s.repeats), make([]float64, s.repeats)}
	}
	for repeat := range s.repeats {
		for i, c := range all {
			trials.Go(func() {
				errs[i*s.repeats+repeat] = c.with(4, func(t *trial) error { return samples[i].take(repeat, t, s) })
			})
			time.Sleep(500 * time.Millisecond)
		}
	}
	trials.Wait()
	if err := errors.Join(errs...); err != nil {
		return err
	}
	printHeader(fmt.Sprintf("A diamond of four hosts: %v idle, then a silent cut of the link in use under 50 datagrams/s. Median (range) of %d.", s.idle, s.repeats),
		"Router", "Longest gap, ms", "Datagrams lost", "Idle Ethernet bytes/s per node")
	for i, c := range all {
		printRow(c.name, spread("%.0f", samples[i].gapMilliseconds), spread("%.0f", samples[i].lost), spread("%.0f", samples[i].idleBytesPerSecond))
	}
	fmt.Println()
	return nil
}

func (c cutSamples) take(repeat int, t *trial, s settings) error {
	if err := errors.Join(fleet.Diamond(t.radio), t.start()); err != nil {
		return err
	}
	if _, err := t.hosts[1].Reach(4, limit); err != nil {
		return err
	}
	time.Sleep(s.settle)
	before, errBefore := t.sentByAll()
	time.Sleep(s.idle)
	after, errAfter := t.sentByAll()
	if err := errors.Join(errBefore, errAfter); err != nil {
		return err
	}
	c.idleBytesPerSecond[repeat] = float64(after-before) / float64(t.size) / s.idle.Seconds()

	lead := 3*time.Second + rand.N(4*time.Second) // at any phase of the hello timers
	outage, err := fleet.CutDiamond(t.radio, t.hosts[1], t.hosts[4], lead, 3*time.Second, limit)
	c.gapMilliseconds[repeat], c.lost[repeat] = outage.Gap.Seconds()*1000, float64(outage.Lost)
	if errors.Is(err, fleet.ErrNoRecovery) {
		c.gapMilliseconds[repeat], c.lost[repeat], err = math.Inf(1), math.Inf(1), nil
	}
	return err
}

func (t *trial) sentByAll() (total int, err error) {
	for host := 1; host <= t.size; host++ {
		sent, err := t.radio.Sent(host)
		if err != nil {
			return 0, err
		}
		total += sent
	}
	return total, nil
}
