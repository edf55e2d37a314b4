package aodv_test

import (
	"testing"

	"github.com/manet/manet/internal/test/stacktest"
	"github.com/manet/manet/routing/aodv"
)

func TestProperties(t *testing.T) {
	stacktest.Check(t, stacktest.Properties{
		Config: stacktest.Config{Stack: stacktest.Stack{Routing: aodv.Protocol{}}},
		Always: stacktest.LoopFree,
	})
}
