package manet_test

import (
	"testing"
	"testing/synctest"
	"time"

	"github.com/manet/manet"
	"github.com/manet/manet/transport"
)

// swampedRadio is a transport whose queues are full both ways.
type swampedRadio struct{ overflows func() uint64 }

func (swampedRadio) Info() transport.Info           { return transport.Info{MTU: 1000} }
func (swampedRadio) Start(transport.Receiver) error { return nil }
func (swampedRadio) Send(transport.Frame) error     { return transport.ErrBusy }
func (swampedRadio) Close() error                   { return nil }
func (r swampedRadio) ReceiveOverflows() uint64     { return r.overflows() }

type swampedBatchRadio struct{ swampedRadio }

func (swampedBatchRadio) SendBatch([]transport.Frame) (int, error) { return 0, transport.ErrBusy }

func TestStatsCountTheFullQueuesOfTransports(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var node *manet.Node
		radio := swampedRadio{func() uint64 {
			node.Neighbours() // would deadlock under the node's lock
			return 7
		}}
		node = start(t, manet.Config{ID: 1, Keys: [][]byte{make([]byte, 32)}},
			radio, transport.WithCost(radio, 2), transport.WithCost(swampedBatchRadio{radio}, 3))
		time.Sleep(5 * time.Second)
		must(t, node.Close())
		if d := node.Stats().Discards; d["receive_overflow"] != 21 || d["transport_busy"] == 0 || d["send_failed"] != 0 {
			t.Errorf("the discards are %v", d)
		}
	})
}
