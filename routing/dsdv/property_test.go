package dsdv_test

import (
	"testing"
	"time"

	"github.com/manet/manet/internal/test/stacktest"
	"github.com/manet/manet/routing/dsdv"
)

var stack = stacktest.Stack{Routing: dsdv.Protocol{}}

func TestProperties(t *testing.T) {
	stacktest.Check(t, stacktest.Properties{
		Config:  stacktest.Config{Stack: stack},
		Nodes:   10,
		Always:  stacktest.LoopFree,
		Finally: stacktest.Shortest,
	})
}

func TestPropertiesOfPlainNodes(t *testing.T) {
	stacktest.Check(t, stacktest.Properties{
		Config: stacktest.Config{Stack: stack, Plain: true},
		Seed:   1, Cases: 3, Quiet: 2 * time.Minute,
	})
}
