package main

import (
	"encoding/binary"
	"fmt"
	"runtime"
	"slices"
	"time"
)

const (
	datagramSize = 512
	window       = 64 // datagrams in flight
)

// Datagrams carry the time since epoch at which they were sent.
var epoch = time.Now()

// meter measures one chain.
type meter struct {
	chain
	name   string
	delays chan time.Duration
	failed chan error

	perSecond, allocations, medianMicroseconds, p99Microseconds []float64
}

func (m *meter) listen() {
	m.delays, m.failed = make(chan time.Duration, 1<<14), make(chan error, 1)
	go func() {
		for {
			payload, err := m.receive()
			if err == nil && len(payload) != datagramSize {
				err = fmt.Errorf("a datagram of %d bytes came", len(payload))
			}
			if err != nil {
				m.failed <- err
				return
			}
			m.delays <- time.Since(epoch) - time.Duration(binary.LittleEndian.Uint64(payload))
		}
	}()
}

func (m *meter) sendStamped(payload []byte) error {
	binary.LittleEndian.PutUint64(payload, uint64(time.Since(epoch)))
	return m.send(payload)
}

// warm finds the path and finishes the handshakes.
func (m *meter) warm() error {
	for end := time.Now().Add(limit); len(m.delays) < 5; time.Sleep(100 * time.Millisecond) {
		_ = m.sendStamped(make([]byte, datagramSize)) // there may be no route yet
		if len(m.failed) > 0 {
			return fmt.Errorf("%s: %w", m.name, <-m.failed)
		}
		if time.Now().After(end) {
			return fmt.Errorf("%s: nothing arrived in %v", m.name, limit)
		}
	}
	time.Sleep(200 * time.Millisecond)
	for len(m.delays) > 0 {
		<-m.delays
	}
	return nil
}

// pump keeps inFlight datagrams in flight for d, and passes on the delay of each.
// A lost datagram is an error.
func (m *meter) pump(inFlight int, d time.Duration, arrived func(time.Duration)) error {
	payload, end, stalled := make([]byte, datagramSize), time.Now().Add(d), time.After(d+5*time.Second)
	var err error
	for i := 0; i < inFlight && err == nil; i++ {
		err = m.sendStamped(payload)
	}
	for inFlight > 0 && err == nil {
		select {
		case delay := <-m.delays:
			if arrived(delay); time.Until(end) > 0 {
				err = m.sendStamped(payload)
			} else {
				inFlight--
			}
		case <-stalled:
			err = fmt.Errorf("%d datagrams were lost", inFlight)
			if len(m.failed) > 0 {
				err = <-m.failed
			}
		}
	}
	if err != nil {
		return fmt.Errorf("%s: %w", m.name, err)
	}
	return nil
}

// sample measures speed and allocations under load, and then the delay of one
// datagram at a time.
func (m *meter) sample(d time.Duration) error {
	var before, after runtime.MemStats
	runtime.GC() // so that no chain pays for another's garbage
	runtime.ReadMemStats(&before)
	start, count := time.Now(), 0.0
	if err := m.pump(window, d, func(time.Duration) { count++ }); err != nil {
		return err
	}
	m.perSecond = append(m.perSecond, count/time.Since(start).Seconds())
	runtime.ReadMemStats(&after)
	m.allocations = append(m.allocations, float64(after.Mallocs-before.Mallocs)/count)

	var delays []float64
	if err := m.pump(1, d/3, func(delay time.Duration) { delays = append(delays, delay.Seconds()*1e6) }); err != nil {
		return err
	}
	slices.Sort(delays)
	m.medianMicroseconds = append(m.medianMicroseconds, delays[len(delays)/2])
	m.p99Microseconds = append(m.p99Microseconds, delays[len(delays)*99/100])
	return nil
}
