// Package transporttest checks a [transport.Transport] against its contract.
//
// It suits real and simulated media, shared and point to point. Since a
// transport may lose frames, or refuse them with [transport.ErrBusy], the suite
// repeats each until it arrives. It never accepts a frame that nobody sent.
package transporttest

import (
	"errors"
	"fmt"
	"testing"
	"time"

	"github.com/manet/manet/transport"
)

// Network is a set of new transports, none started, that all hear one another.
type Network struct {
	// Transports holds at least two. Give three if the medium allows, so that
	// the suite can tell whether it keeps its neighbours apart.
	Transports []transport.Transport
	// Advance runs a simulated network for d of virtual time. It is nil for a
	// network that runs by itself on the real clock.
	Advance func(d time.Duration)
}

// Run checks each clause of the contract in a subtest. It calls build for a
// new Network in each, and closes the transports afterwards.
func Run(t *testing.T, build func(t *testing.T) Network) {
	t.Helper()
	for _, c := range checks {
		t.Run(c.name, func(t *testing.T) {
			switch err := c.apply(build(t)); {
			case errors.Is(err, errors.ErrUnsupported):
				t.Skip(err)
			case err != nil:
				t.Error(err)
			}
		})
	}
}

// checkLimit is how long one check may take before a call counts as stuck. It
// is long enough for a few frames of the largest size on a slow serial line.
const checkLimit = 2 * time.Minute

type check struct {
	name string
	run  func(*bench) error
}

func (c check) apply(n Network) error {
	if len(n.Transports) < 2 {
		return fmt.Errorf("the network has %d transports and needs two or more", len(n.Transports))
	}
	result := make(chan error, 1)
	go func() {
		b := newBench(n)
		err := c.run(b)
		for _, t := range n.Transports {
			t.Close()
		}
		if fault := b.firstFault(); fault != nil {
			err = fault
		}
		result <- err
	}()
	limit := time.NewTimer(checkLimit)
	defer limit.Stop()
	select {
	case err := <-result:
		return err
	case <-limit.C:
		return fmt.Errorf("a call to the transport is still blocked after %v", checkLimit)
	}
}
