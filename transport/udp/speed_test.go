package udp

import (
	"net"
	"testing"
	"time"

	"github.com/manet/manet/transport"
)

// counter is a Receiver that reports how many frames each call brought.
type counter chan int

func (c counter) Receive(frames []transport.Frame) { c <- len(frames) }
func (counter) Failed(transport.Frame)             {}

// hop returns a function that moves count full Ethernet frames over loopback.
func hop(t testing.TB, newIO ioMaker, count int) func() {
	c := Config{Group: privateGroup(t)}
	a, b := open(t, c, newIO), open(t, c, newIO)
	arrived := make(counter, count)
	if err := b.Start(arrived); err != nil {
		t.Fatal(err)
	}
	frames := make([]transport.Frame, count)
	for i := range frames {
		frames[i] = transport.Frame{Peer: addressOf(b), Data: make([]byte, 1472)}
	}
	limit := time.NewTimer(patience)
	return func() {
		err := a.Send(frames[0])
		if err == nil {
			_, err = a.SendBatch(frames[1:])
		}
		if err != nil {
			t.Fatal(err)
		}
		limit.Reset(patience)
		for left := count; left > 0; {
			select {
			case n := <-arrived:
				left -= n
			case <-limit.C:
				t.Fatalf("%d frames were lost", left)
			}
		}
	}
}

func TestMovingFramesAllocatesNothing(t *testing.T) {
	if allocations := testing.AllocsPerRun(100, hop(t, fastestIO, 8)); allocations != 0 {
		t.Errorf("%v allocations for 8 frames", allocations)
	}
}

func BenchmarkHop(b *testing.B) {
	const count = 32
	for _, c := range []struct {
		name  string
		newIO ioMaker
	}{
		{"plain", newPlainIO},
		{"batches", func(conn *net.UDPConn, o ioOptions) packetIO {
			o.offload = false
			return fastestIO(conn, o)
		}},
		{"offload", fastestIO},
	} {
		b.Run(c.name, func(b *testing.B) {
			move := hop(b, c.newIO, count)
			b.ReportAllocs()
			for b.Loop() {
				move()
			}
			b.ReportMetric(float64(b.Elapsed().Nanoseconds())/float64(b.N*count), "ns/frame")
		})
	}
}
