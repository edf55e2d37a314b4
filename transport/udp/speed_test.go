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

// radioIO drives a loopback socket as it would one on any other interface.
func radioIO(conn *net.UDPConn, o ioOptions) packetIO {
	o.loopback, o.mtu = false, min(o.mtu, ethernetMTU)
	return fastestIO(conn, o)
}

// hop returns a function that moves count full Ethernet frames over loopback.
// The first of them may be urgent.
func hop(t testing.TB, newIO ioMaker, count int, urgent bool) func() {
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
	frames[0].Urgent = urgent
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
	for name, newIO := range map[string]ioMaker{"plain": newPlainIO, "loopback": fastestIO, "radio": radioIO} {
		if allocations := testing.AllocsPerRun(100, hop(t, newIO, 8, true)); allocations != 0 {
			t.Errorf("%s: %v allocations for 8 frames", name, allocations)
		}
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
		{"radio", radioIO},
	} {
		b.Run(c.name, func(b *testing.B) {
			move := hop(b, c.newIO, count, false)
			b.ReportAllocs()
			for b.Loop() {
				move()
			}
			b.ReportMetric(float64(b.Elapsed().Nanoseconds())/float64(b.N*count), "ns/frame")
		})
	}
}
