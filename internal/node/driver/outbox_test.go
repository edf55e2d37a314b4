package driver

import (
	"errors"
	"fmt"
	"net"
	"reflect"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/manet/manet/internal/support/senderr"
	"github.com/manet/manet/transport"
)

var errNoCarrier = errors.New("no carrier")

// fakeRadio is a transport that does what its test says.
type fakeRadio struct {
	send  func(transport.Frame) error
	close func() error
}

func (fakeRadio) Info() transport.Info           { return transport.Info{MTU: transport.MaxMTU} }
func (fakeRadio) Start(transport.Receiver) error { return nil }
func (r fakeRadio) Send(f transport.Frame) error { return r.send(f) }

func (r fakeRadio) Close() error {
	if r.close == nil {
		return nil
	}
	return r.close()
}

// batchRadio gives the same answer to every batch.
type batchRadio struct {
	fakeRadio
	sent int
	err  error
}

func (r batchRadio) SendBatch([]transport.Frame) (int, error) { return r.sent, r.err }

func answering(err error) fakeRadio {
	return fakeRadio{send: func(transport.Frame) error { return err }}
}

func recording(sent *[]transport.Frame) fakeRadio {
	return fakeRadio{send: func(f transport.Frame) error {
		f.Data = append([]byte(nil), f.Data...)
		*sent = append(*sent, f)
		return nil
	}}
}

func outboxOf(inline bool, transports ...transport.Transport) *Outbox {
	return NewOutbox(transports, inline, NewTime(nil, nil, func() {}))
}

func wantCounts(t *testing.T, o *Outbox, busy, failed uint64) {
	t.Helper()
	if b, f := o.Busy.Load(), o.Failed.Load(); b != busy || f != failed {
		t.Errorf("%d busy and %d failed, want %d and %d", b, f, busy, failed)
	}
}

func TestOutboxSendsCopiesInOrderAtFlush(t *testing.T) {
	var sent []transport.Frame
	o := outboxOf(true, recording(&sent))
	want := []transport.Frame{
		{Peer: transport.Addr{Station: 2}, Data: []byte("data")},
		{Data: []byte("beacon"), Urgent: true},
		{Peer: transport.Addr{Station: 3}, Data: []byte(strings.Repeat("large", 1000))},
	}
	for _, f := range want {
		f.Data = append([]byte(nil), f.Data...)
		o.Add(0, f, 0)
		clear(f.Data)
	}
	if len(sent) != 0 {
		t.Fatal("Add called the transport")
	}
	if o.Flush(); !reflect.DeepEqual(sent, want) {
		t.Errorf("sent %v", sent)
	}
	wantCounts(t, o, 0, 0)
}

func TestOutboxTellsAFullQueueFromAFailure(t *testing.T) {
	busy := fmt.Errorf("radio: %w", transport.ErrBusy)
	for name, c := range map[string]struct {
		radio        transport.Transport
		busy, failed uint64 // of three frames
	}{
		"sent":                   {answering(nil), 0, 0},
		"busy":                   {answering(busy), 3, 0},
		"failed":                 {answering(errNoCarrier), 0, 3},
		"batch sent":             {batchRadio{sent: 3}, 0, 0},
		"batch busy":             {batchRadio{sent: 1, err: busy}, 2, 0},
		"batch failed":           {batchRadio{sent: 1, err: errNoCarrier}, 0, 2},
		"batch of both":          {batchRadio{err: &senderr.Mixed{First: errNoCarrier, Busy: 2}}, 2, 1},
		"batch busy, with cause": {batchRadio{sent: 1, err: fmt.Errorf("%w: %w", busy, errNoCarrier)}, 2, 0},
		"batch short, no error":  {batchRadio{sent: 2}, 0, 1},
		"batch overstated":       {batchRadio{sent: 9, err: busy}, 0, 0},
	} {
		t.Run(name, func(t *testing.T) {
			o := outboxOf(true, answering(nil), c.radio)
			for range 3 {
				o.Add(1, transport.Frame{Data: []byte("x")}, 0)
			}
			o.Flush()
			wantCounts(t, o, c.busy, c.failed)
			if other, first, second := o.TakeBusy(0), o.TakeBusy(1), o.TakeBusy(1); other || first != (c.busy > 0) || second {
				t.Errorf("TakeBusy gave %v and then %v, and %v for another transport", first, second, other)
			}
		})
	}
}

func TestOutboxIsBoundedAndKeepsRoomForUrgentFrames(t *testing.T) {
	for _, c := range []struct{ size, ordinary, all int }{
		{1, maxOrdinaryFrames, maxOutboxFrames},
		{1024, maxOrdinaryBytes / 1024, maxOutboxBytes / 1024},
	} {
		var sent []transport.Frame
		o := outboxOf(true, recording(&sent))
		for _, urgent := range []bool{false, true} {
			for range c.all {
				o.Add(0, transport.Frame{Data: make([]byte, c.size), Urgent: urgent}, 0)
			}
		}
		o.Flush()
		if len(sent) != c.all || sent[c.ordinary-1].Urgent || !sent[c.ordinary].Urgent || !o.TakeBusy(0) {
			t.Errorf("of %d bytes each, %d frames went; want %d, the first %d ordinary, and TakeBusy", c.size, len(sent), c.all, c.ordinary)
		}
		wantCounts(t, o, uint64(c.all), 0)
	}
}

func TestBlockedTransportHoldsUpOnlyItsOwnFramesWhichGrowStale(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var slow, fast []transport.Frame
		release := make(chan struct{})
		o := outboxOf(false, fakeRadio{send: func(f transport.Frame) error {
			<-release
			return recording(&slow).Send(f)
		}}, recording(&fast))
		defer o.Close(-1)
		for _, text := range []string{"first", "stale", "fresh"} {
			time.Sleep(maxOutboxAge + 1)
			for iface := range 2 {
				o.Add(iface, transport.Frame{Data: []byte(text)}, o.time.Now())
			}
			o.Flush()
		}
		if synctest.Wait(); len(fast) != 3 {
			t.Errorf("the other transport sent %d of 3", len(fast))
		}
		close(release)
		if synctest.Wait(); len(slow) != 2 || string(slow[1].Data) != "fresh" || !o.TakeBusy(0) {
			t.Errorf("sent %v; want the first and the fresh one, and TakeBusy", slow)
		}
		wantCounts(t, o, 1, 0)
	})
}

func TestOutboxCloseSendsWhatWaitsAndClosesOnlyStartedTransports(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var sent []transport.Frame
		started := recording(&sent)
		started.close = func() error { return errNoCarrier }
		o := outboxOf(false, started, fakeRadio{close: func() error { return net.ErrClosed }})
		o.Add(0, transport.Frame{Data: []byte("last")}, 0)
		if err := o.Close(1); !errors.Is(err, errNoCarrier) || errors.Is(err, net.ErrClosed) || len(sent) != 1 {
			t.Errorf("sent %d frames; Close: %v", len(sent), err)
		}
	})
}

func TestOutboxCloseGivesUpOnAStuckSend(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		release := make(chan error)
		defer close(release)
		o := outboxOf(false, fakeRadio{send: func(transport.Frame) error { return <-release }})
		o.Add(0, transport.Frame{Data: []byte("x")}, 0)
		o.Flush()
		if err := o.Close(-1); err == nil || !strings.Contains(err.Error(), "still in Send") {
			t.Errorf("Close: %v", err)
		}
	})
}

func TestOutboxAllocatesNothingEvenWhenBusy(t *testing.T) {
	o := outboxOf(true, answering(nil), batchRadio{err: fmt.Errorf("radio: %w", transport.ErrBusy)})
	f := transport.Frame{Data: make([]byte, 1000)}
	if allocations := testing.AllocsPerRun(100, func() {
		for i := range 16 {
			o.Add(i%2, f, 0)
		}
		o.Flush()
	}); allocations != 0 {
		t.Errorf("%v allocations for 16 frames", allocations)
	}
}
