package olsr_test

import (
	"errors"
	"testing"
	"time"

	"github.com/manet/manet/internal/test/stacktest"
	"github.com/manet/manet/routing/olsr"
)

func atRest(f *stacktest.Fleet) error {
	return errors.Join(stacktest.Shortest(f), stacktest.LoopFree(f))
}

func TestProperties(t *testing.T) {
	stacktest.Check(t, stacktest.Properties{
		Config:  stacktest.Config{Stack: stacktest.Stack{Routing: olsr.Protocol{}}},
		Nodes:   10,
		Finally: atRest,
	})
}

func TestPropertiesWithMixedSettings(t *testing.T) {
	stackOf := func(id stacktest.ID) stacktest.Stack {
		return stacktest.Stack{Routing: olsr.Protocol{
			HelloInterval:    time.Duration(1+id%3) * time.Second,
			TopologyInterval: time.Duration(1+id%4) * time.Second,
			Willingness:      olsr.WillLow + olsr.Willingness(id*5%7),
		}}
	}
	stacktest.Check(t, stacktest.Properties{Config: stacktest.Config{StackOf: stackOf}, Seed: 1, Cases: 3, Finally: atRest})
}

func TestPropertiesOfPlainNodes(t *testing.T) {
	stacktest.Check(t, stacktest.Properties{
		Config: stacktest.Config{Stack: stacktest.Stack{Routing: olsr.Protocol{}}, Plain: true},
		Seed:   2, Cases: 3, Quiet: 40 * time.Second,
		Finally: atRest,
	})
}
