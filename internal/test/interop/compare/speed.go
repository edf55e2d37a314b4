package main

import (
	"errors"
	"fmt"
	"os"
	"runtime"
	"runtime/pprof"
	"slices"
	"time"
)

const hops = 4

// contest is one of our chains, and the peer's that it is compared with.
type contest struct{ ours, peer *meter }

// race is all the chains of one run.
type race struct {
	meters   []*meter
	contests []contest
	oneHop   *meter // in memory, to tell the relays' allocations from the ends'
	inMemory *meter
	err      error
}

func (r *race) add(name string, build func(*chain) error) *meter {
	m := &meter{name: name}
	r.meters, r.err = append(r.meters, m), errors.Join(r.err, build(&m.chain))
	return m
}

func newRace(s settings) *race {
	r := new(race)
	var overTCP, overPipes *meter
	if s.peers && (s.wants("udp") || s.wants("udp1472")) {
		overTCP = r.add("ironwood, loopback TCP", func(c *chain) error { return c.buildIronwood(hops, tcpPair) })
	}
	if s.wants("udp") {
		ours := r.add("manet, loopback UDP", func(c *chain) error { return c.buildUDP(s.stack, hops, 0) })
		r.contests = append(r.contests, contest{ours, overTCP})
	}
	if s.wants("udp1472") {
		ours := r.add("manet, loopback UDP, MTU 1472", func(c *chain) error { return c.buildUDP(s.stack, hops, 1472) })
		r.contests = append(r.contests, contest{ours, overTCP})
	}
	if s.wants("memory") {
		if s.peers {
			overPipes = r.add("ironwood, in memory", func(c *chain) error { return c.buildIronwood(hops, pipePair) })
		}
		r.inMemory = r.add("manet, in memory", func(c *chain) error { return c.buildManet(s.stack, memoryLine(hops)) })
		r.oneHop = r.add("manet, in memory, one hop", func(c *chain) error { return c.buildManet(s.stack, memoryLine(1)) })
		r.contests = append(r.contests, contest{r.inMemory, overPipes})
	}
	return r
}

func compareChains(s settings) error {
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(1))
	r := newRace(s)
	for _, m := range r.meters {
		defer m.close()
	}
	if r.err != nil || len(r.meters) == 0 {
		return r.err
	}
	if s.peers {
		time.Sleep(8 * time.Second) // ironwood can stall if it is written to before its tree settles
	}
	for _, m := range r.meters {
		m.listen()
		if err := m.warm(); err != nil {
			return err
		}
	}
	for range s.repeats { // in turns, so that other load on the machine hits all alike
		for _, m := range r.meters {
			if err := m.sample(s.pump); err != nil {
				return err
			}
		}
	}
	r.print(s)
	if s.profile == "" {
		return nil
	}
	return r.profile(s)
}

func (r *race) print(s settings) {
	printHeader(fmt.Sprintf("Encrypted %d-byte datagrams over %d hops on one core: %d in flight for speed and allocations, one for delay. Median (range) of %d.",
		datagramSize, hops, window, s.repeats),
		"Chain", "Datagrams/s", "Times ironwood", "Allocations each", "One way, median µs", "One way, p99 µs")
	for _, m := range r.meters {
		if m == r.oneHop {
			continue
		}
		ratio := ""
		if i := slices.IndexFunc(r.contests, func(c contest) bool { return c.ours == m && c.peer != nil }); i >= 0 {
			ratio = fmt.Sprintf("%.1f", median(m.perSecond)/median(r.contests[i].peer.perSecond))
		}
		printRow(m.name, spread("%.0f", m.perSecond), ratio, fmt.Sprintf("%.2f", median(m.allocations)),
			fmt.Sprintf("%.0f", median(m.medianMicroseconds)), fmt.Sprintf("%.0f", median(m.p99Microseconds)))
	}
	if r.oneHop != nil {
		long, short := median(r.inMemory.allocations), median(r.oneHop.allocations)
		fmt.Printf("\nOver one hop in memory a datagram takes %.2f allocations, so each relay adds %.2f.\n", short, max(long-short, 0)/(hops-1))
	}
}

func (r *race) profile(s settings) (err error) {
	file, err := os.Create(s.profile)
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, file.Close()) }()
	if err := pprof.StartCPUProfile(file); err != nil {
		return err
	}
	defer pprof.StopCPUProfile()
	for _, c := range r.contests {
		if err := c.ours.pump(window, time.Duration(s.repeats)*s.pump, func(time.Duration) {}); err != nil {
			return err
		}
	}
	return nil
}
