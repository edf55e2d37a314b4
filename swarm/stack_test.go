package swarm_test

import (
	"testing"

	"github.com/manet/manet/internal/stacktest"
	"github.com/manet/manet/swarm"
)

func TestProtocolHasTheProperties(t *testing.T) {
	stacktest.Check(t, stacktest.Properties{Config: stacktest.Config{Stack: stacktest.Stack{Routing: swarm.Protocol{}}}})
}
