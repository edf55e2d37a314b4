package udp

import (
	"errors"
	"net"
	"net/netip"
	"slices"
	"testing"
	"time"

	"golang.org/x/sys/unix"

	"github.com/manet/manet/internal/support/senderr"
	"github.com/manet/manet/transport"
)

func TestOnlyUrgentFramesAreMarked(t *testing.T) {
	const appsClass = 8 << 2
	for name, newIO := range map[string]ioMaker{"fastest": fastestIO, "plain": newPlainIO} {
		for address, o := range map[string]struct{ level, set, report int }{
			"127.0.0.1:0": {unix.IPPROTO_IP, unix.IP_TOS, unix.IP_RECVTOS},
			"[::1]:0":     {unix.IPPROTO_IPV6, unix.IPV6_TCLASS, unix.IPV6_RECVTCLASS},
		} {
			t.Run(name+"/"+address, func(t *testing.T) {
				conn, _ := socket(t, address)
				far, at := socket(t, address)
				err := errors.Join(setOption(conn, o.level, o.set, appsClass), setOption(far, o.level, o.report, 1),
					far.SetDeadline(time.Now().Add(patience)))
				if err != nil {
					t.Fatal(err)
				}
				tr := open(t, Config{Conn: conn, Group: at}, newIO)
				for _, urgent := range []bool{false, true, true, false} {
					if err := tr.Send(transport.Frame{Data: []byte("x"), Urgent: urgent}); err != nil {
						t.Fatal(err)
					}
					control := make([]byte, 64)
					_, size, _, _, err := far.ReadMsgUDP(make([]byte, 1), control)
					if err != nil {
						t.Fatal(err)
					}
					want := map[bool]byte{false: appsClass, true: urgentClass}[urgent]
					if _, class, _, err := unix.ParseOneSocketControlMessage(control[:size]); err != nil || slices.Max(class) != want {
						t.Errorf("urgent: %v; class %v, want %d; error: %v", urgent, class, want, err)
					}
				}
			})
		}
	}
}

// Each frame for a closed port brings an ICMP error, which must neither fail
// another frame nor stay to fill the receive buffer.
func TestANeighbourThatHasGoneHarmsNoOther(t *testing.T) {
	for _, address := range []string{"127.0.0.1:0", "[::1]:0"} {
		t.Run(address, func(t *testing.T) {
			a, atA := socket(t, address)
			b, atB := socket(t, address)
			// A connected socket holds its port, and refuses everyone else.
			gone, err := net.DialUDP("udp", nil, net.UDPAddrFromAddrPort(atB))
			if err != nil {
				t.Fatal(err)
			}
			defer gone.Close()
			sender, answers := start(t, Config{Conn: a, Group: atB})
			friend, heard := start(t, Config{Conn: b, Group: atA})
			if err := a.SetReadBuffer(32 << 10); err != nil {
				t.Fatal(err)
			}
			lost := transport.Frame{Peer: transport.Addr{Socket: gone.LocalAddr().(*net.UDPAddr).AddrPort()}, Data: []byte("lost")}
			for i := range 500 {
				frames := []transport.Frame{lost, {Data: []byte("ping")}, lost}[:2+i%2]
				if sent, err := sender.SendBatch(frames); sent != len(frames) {
					t.Fatalf("round %d: sent %d: %v", i, sent, err)
				}
				say(t, friend, heard.next(t).Peer, "pong")
				answers.next(t)
			}
			if n := sender.ReceiveOverflows(); n != 0 {
				t.Errorf("%d overflows", n)
			}
		})
	}
}

func TestOverflowsAreCountedAndOutliveTheSockets(t *testing.T) {
	const each = 100
	group := privateGroup(t)
	sender, deaf := open(t, Config{Group: group}, fastestIO), open(t, Config{Group: group}, fastestIO)
	for round := range uint64(2) {
		a := deaf.current.Load()
		for i, to := range []transport.Addr{addressOf(deaf), {}} {
			if err := a.conns[i].SetReadBuffer(1); err != nil { // room for a few frames
				t.Fatal(err)
			}
			for range each {
				say(t, sender, to, "x")
			}
		}
		deaf.refresh([]int{a.iface.Index})
		if n, offered := deaf.ReceiveOverflows(), 2*each*(round+1); n > offered || n < offered*3/4 {
			t.Errorf("%d overflows from %d frames", n, offered)
		}
	}
}

// scriptedIO refuses each packet with the error for its port.
type scriptedIO struct {
	packetIO
	errs []error
}

func (s scriptedIO) send(packets []packet) (int, error) {
	if err := s.errs[packets[0].to.Port()]; err != nil {
		return 0, err
	}
	return 1, nil
}

func TestBatchSaysHowManyFramesMetAFullQueue(t *testing.T) {
	for _, c := range []struct {
		errs        []error
		first       error
		sent, mixed int
	}{
		{[]error{nil, errBusy, errBusy}, transport.ErrBusy, 1, 0},
		{[]error{errUnresolved, nil, nil}, errUnresolved, 2, 0},
		{[]error{errUnresolved, errBusy, errBusy}, errUnresolved, 0, 2},
		{[]error{errBusy, errUnresolved, nil}, transport.ErrBusy, 1, 1},
	} {
		tr := open(t, Config{Group: privateGroup(t)}, func(*net.UDPConn, ioOptions) packetIO { return scriptedIO{errs: c.errs} })
		var frames []transport.Frame
		for i := range c.errs {
			frames = append(frames, transport.Frame{Peer: transport.Addr{Socket: netip.AddrPortFrom(host(1).Addr(), uint16(i))}})
		}
		sent, err := tr.SendBatch(frames)
		mixed := 0
		if m, ok := errors.AsType[*senderr.Mixed](err); ok {
			mixed = m.Busy
		}
		if sent != c.sent || !errors.Is(err, c.first) || mixed != c.mixed || tr.Err() != nil {
			t.Errorf("%v: sent %d, with %d busy among others: %v", c.errs, sent, mixed, err)
		}
	}
}

func TestACrowdedGateAllocatesNothing(t *testing.T) {
	conn, _ := socket(t, "127.0.0.1:0")
	raw, err := conn.SyscallConn()
	if err != nil {
		t.Fatal(err)
	}
	loopback, err := findInterface("", false)
	if err != nil {
		t.Fatal(err)
	}
	now := time.Now()
	g := newGate(newSendBuffer(raw, loopback.Index), 1<<20, 1400, func() time.Time { now = now.Add(resolutionLife); return now })
	packets := []packet{{to: host(1)}, {broadcast: true}}
	if allocations := testing.AllocsPerRun(20, func() {
		g.backlog = g.kernel.backlog()
		if n, err := g.ration(packets); n != 1 {
			t.Fatalf("admitted %d: %v", n, err)
		}
	}); allocations != 0 {
		t.Errorf("%v allocations", allocations)
	}
}
