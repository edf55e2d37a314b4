package link

import (
	"testing"
	"time"

	"github.com/manet/manet/internal/node/stats"
	"github.com/manet/manet/internal/node/wire"
)

// plainPair returns two plain links, of which the first has heard the second.
func plainPair(t *testing.T) (w *network, a, b *node) {
	w = newNetwork(t, NewPlain, 2, 1)
	a, b = w.nodes[0], w.nodes[1]
	b.Broadcast(wire.Control{}, 0)
	w.run(time.Minute)
	a.wantEvents("up")
	b.wantEvents()
	return w, a, b
}

func TestPlainSendsAFrameForEachPacketAndNothingElse(t *testing.T) {
	w, a, b := plainPair(t)
	w.frames, w.repeated = nil, 1
	serials := []uint64{a.send(2, a.datagram(10)), a.send(2, a.datagram(10)), a.send(2, a.datagram(2000))}
	a.wantFate(refused, a.send(3, a.datagram(10)))
	w.run(time.Minute)
	a.wantFate(sent, serials...)
	if len(w.frames) != 4 || len(b.arrived) != 3 || b.stats.Discards[stats.Replayed] != 4 || a.pool.Queued() != 0 {
		t.Errorf("%d frames brought %x, with discards %v", len(w.frames), b.arrived, b.stats.Discards)
	}
}

func TestPlainFailureReturnsTheFrameAndTheQueue(t *testing.T) {
	w, a, b := plainPair(t)
	a.useKeys(1)
	b.useKeys(1)
	failed := a.send(2, a.datagram(10))
	w.settle()
	queued := a.send(2, a.datagram(10))
	a.fates[failed] = waiting // it comes back as a new packet
	a.Failed(0, &w.frames[len(w.frames)-1].Frame)
	a.wantEvents("down")
	a.wantFate(returned, failed, queued)

	b.Broadcast(wire.Control{}, 0)
	w.run(10 * ms)
	a.wantEvents("up")
}

func TestPlainReportsARestartAndForgets(t *testing.T) {
	w, a, _ := plainPair(t)
	w.boot(2).Broadcast(wire.Control{}, 0)
	w.run(10 * ms)
	a.wantEvents("down", "up")
	queued := a.send(2, a.datagram(10))
	a.Forget()
	a.wantEvents("down")
	a.wantFate(returned, queued)
}
