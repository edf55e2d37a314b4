package udp

import (
	"bytes"
	"errors"
	"net"
	"net/netip"
	"runtime"
	"strings"
	"testing"
	"time"

	"golang.org/x/net/ipv4"

	"github.com/manet/manet/transport"
	"github.com/manet/manet/transport/transporttest"
)

const patience = 20 * time.Second

func socket(t testing.TB, address string) (*net.UDPConn, netip.AddrPort) {
	t.Helper()
	conn, err := net.ListenUDP("udp", net.UDPAddrFromAddrPort(netip.MustParseAddrPort(address)))
	if err != nil {
		t.Skipf("no such loopback address here: %v", err)
	}
	t.Cleanup(func() { conn.Close() })
	return conn, conn.LocalAddr().(*net.UDPAddr).AddrPort()
}

// privateGroup returns a group on a port that no other test is given.
func privateGroup(t testing.TB) netip.AddrPort {
	_, reserved := socket(t, "127.0.0.1:0")
	return netip.AddrPortFrom(netip.MustParseAddr("239.255.26.10"), reserved.Port())
}

func open(t testing.TB, c Config, newIO ioMaker) *Transport {
	t.Helper()
	tr, err := listen(c, newIO)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { tr.Close() })
	return tr
}

// mailbox is a Receiver that keeps copies.
type mailbox chan transport.Frame

func (mailbox) Failed(transport.Frame) {}

func (m mailbox) Receive(frames []transport.Frame) {
	for _, f := range frames {
		select {
		case m <- transport.Frame{Peer: f.Peer, Data: bytes.Clone(f.Data)}:
		default:
		}
	}
}

func (m mailbox) next(t testing.TB) transport.Frame {
	t.Helper()
	select {
	case f := <-m:
		return f
	case <-time.After(patience):
		t.Fatal("no frame arrived")
		return transport.Frame{}
	}
}

func start(t testing.TB, c Config) (*Transport, mailbox) {
	t.Helper()
	tr, m := open(t, c, fastestIO), make(mailbox, 1024)
	if err := tr.Start(m); err != nil {
		t.Fatal(err)
	}
	return tr, m
}

func say(t testing.TB, tr *Transport, to transport.Addr, text string) {
	t.Helper()
	if err := tr.Send(transport.Frame{Peer: to, Data: []byte(text)}); err != nil {
		t.Fatal(err)
	}
}

func addressOf(tr *Transport) transport.Addr { return transport.Addr{Socket: tr.current.Load().self} }

func TestConformance(t *testing.T) {
	for name, newIO := range map[string]ioMaker{"fastest": fastestIO, "plain": newPlainIO} {
		t.Run(name+"/multicast", func(t *testing.T) {
			t.Parallel()
			transporttest.Run(t, func(t *testing.T) (n transporttest.Network) {
				c := Config{Group: privateGroup(t)}
				for range 3 {
					n.Transports = append(n.Transports, open(t, c, newIO))
				}
				return n
			})
		})
		for _, address := range []string{"127.0.0.1:0", "[::1]:0"} {
			t.Run(name+"/ready socket on "+address, func(t *testing.T) {
				t.Parallel()
				transporttest.Run(t, func(t *testing.T) transporttest.Network {
					a, atA := socket(t, address)
					b, atB := socket(t, address)
					return transporttest.Network{Transports: []transport.Transport{
						open(t, Config{Conn: a, Group: atB}, newIO),
						open(t, Config{Conn: b, Group: atA}, newIO),
					}}
				})
			})
		}
	}
}

func TestZeroConfigStaysOnLoopbackForOneHop(t *testing.T) {
	tr := open(t, Config{}, fastestIO)
	own := tr.current.Load().conns[0]
	if addr := own.LocalAddr().(*net.UDPAddr); !addr.IP.IsLoopback() || tr.Err() != nil {
		t.Errorf("bound to %v, with error %v", addr, tr.Err())
	}
	p := ipv4.NewPacketConn(own)
	unicast, _ := p.TTL()
	multicast, _ := p.MulticastTTL()
	if unicast != 1 || multicast != 1 {
		t.Errorf("TTL is %d for unicast and %d for multicast", unicast, multicast)
	}
}

func TestHearsNeitherItselfNorOtherGroupsOnItsPort(t *testing.T) {
	ours := privateGroup(t)
	theirs := netip.AddrPortFrom(ours.Addr().Next(), ours.Port())
	listener, heard := start(t, Config{Group: ours})
	friend, _ := start(t, Config{Group: ours})
	stranger, _ := start(t, Config{Group: theirs})
	_, heardByStrangers := start(t, Config{Group: theirs})

	say(t, listener, transport.Addr{}, "echo")
	say(t, stranger, transport.Addr{}, "theirs")
	if f := heardByStrangers.next(t); string(f.Data) != "theirs" {
		t.Errorf("the other group heard %q", f.Data)
	}
	say(t, friend, transport.Addr{}, "ours")
	if f := heard.next(t); string(f.Data) != "ours" {
		t.Errorf("heard %q", f.Data)
	}
}

// Runs of one size, which Linux joins and splits again, keep their boundaries.
func TestBatchKeepsOrderAndBoundaries(t *testing.T) {
	group := privateGroup(t)
	a, _ := start(t, Config{Group: group})
	b, heard := start(t, Config{Group: group})
	sizes := []int{500, 500, 500, 20, 500, 501, 501, 1, 1, 9000, 9000, 9000, 9000, 9000, 9000, 9000, 9000}
	for range 70 {
		sizes = append(sizes, 100)
	}
	var frames []transport.Frame
	for i, size := range sizes {
		frames = append(frames, transport.Frame{Peer: addressOf(b), Data: bytes.Repeat([]byte{byte(i)}, size)})
	}
	if sent, err := a.SendBatch(frames); sent != len(frames) || err != nil {
		t.Fatalf("sent %d of %d: %v", sent, len(frames), err)
	}
	for i, want := range frames {
		if got := heard.next(t); !bytes.Equal(got.Data, want.Data) || got.Peer != addressOf(a) {
			t.Fatalf("frame %d of %d bytes came as %d bytes from %v", i, len(want.Data), len(got.Data), got.Peer)
		}
	}
}

func TestBatchGoesOnPastBadFrames(t *testing.T) {
	group := privateGroup(t)
	a, _ := start(t, Config{Group: group, MTU: 300})
	b, heard := start(t, Config{Group: group})
	sent, err := a.SendBatch([]transport.Frame{
		{Peer: addressOf(b), Data: make([]byte, 301)},
		{Peer: addressOf(b), Data: []byte("one")},
		{Peer: transport.Addr{Station: 7}, Data: []byte("not UDP")},
		{Peer: transport.Addr{Socket: netip.MustParseAddrPort("[::1]:0")}, Data: []byte("wrong family")},
		{Peer: addressOf(b), Data: []byte("two")},
	})
	if sent != 2 || err == nil || !strings.Contains(err.Error(), "exceeds the MTU of 300") {
		t.Errorf("sent %d: %v", sent, err)
	}
	if got := string(heard.next(t).Data) + string(heard.next(t).Data); got != "onetwo" {
		t.Errorf("heard %q", got)
	}
}

func TestReceivesFramesLargerThanItsOwnMTU(t *testing.T) {
	group := privateGroup(t)
	large, _ := start(t, Config{Group: group, MTU: 9000})
	_, heard := start(t, Config{Group: group, MTU: 200})
	say(t, large, transport.Addr{}, strings.Repeat("x", 9000))
	if n := len(heard.next(t).Data); n != 9000 {
		t.Errorf("heard %d bytes", n)
	}
}

func TestReadingOutlivesErrors(t *testing.T) {
	sender, _ := socket(t, "127.0.0.1:0")
	conn, at := socket(t, "127.0.0.1:0")
	failed := make(chan struct{}, 1)
	tr := open(t, Config{Conn: conn, Group: at}, func(c *net.UDPConn, o ioOptions) packetIO {
		return reportingIO{fastestIO(c, o), failed}
	})
	if err := conn.SetReadDeadline(time.Unix(1, 0)); err != nil {
		t.Fatal(err)
	}
	heard := make(mailbox, 1)
	if err := tr.Start(heard); err != nil {
		t.Fatal(err)
	}
	<-failed
	if err := conn.SetReadDeadline(time.Time{}); err != nil {
		t.Fatal(err)
	}
	if _, err := sender.WriteToUDPAddrPort([]byte("still here"), at); err != nil {
		t.Fatal(err)
	}
	if f := heard.next(t); string(f.Data) != "still here" {
		t.Errorf("heard %q", f.Data)
	}
}

type reportingIO struct {
	packetIO
	failed chan struct{}
}

func (p reportingIO) receive(deliver func([]transport.Frame)) error {
	err := p.packetIO.receive(deliver)
	select {
	case p.failed <- struct{}{}:
	default:
	}
	return err
}

func TestWaitsForAnAbsentInterface(t *testing.T) {
	tr, _ := start(t, Config{Interface: "no-such-radio"})
	for _, err := range []error{tr.Err(), tr.Send(transport.Frame{Data: []byte("x")})} {
		if err == nil || errors.Is(err, net.ErrClosed) || !strings.Contains(err.Error(), `"no-such-radio" does not exist`) {
			t.Errorf("got %v", err)
		}
	}
	if mtu := tr.Info().MTU; mtu != 1472 {
		t.Errorf("MTU is %d", mtu)
	}
	tr.Close()
	if !errors.Is(tr.Err(), net.ErrClosed) {
		t.Errorf("after Close: %v", tr.Err())
	}
	stacks := make([]byte, 1<<20)
	if stacks = stacks[:runtime.Stack(stacks, true)]; bytes.Contains(stacks, []byte("(*Transport).follow")) {
		t.Errorf("Close left a goroutine:\n%s", stacks)
	}
}

func TestRejoiningKeepsTheAddress(t *testing.T) {
	group := privateGroup(t)
	a, heard := start(t, Config{Group: group})
	b, _ := start(t, Config{Group: group})
	before, address := a.current.Load(), addressOf(a)
	if a.refresh(nil); a.current.Load() != before {
		t.Fatal("the sockets were replaced although nothing had changed")
	}
	if a.refresh([]int{before.iface.Index}); a.current.Load() == before {
		t.Fatal("the sockets outlived their interface")
	}
	for _, to := range []transport.Addr{{}, address} {
		say(t, b, to, "again")
		heard.next(t)
	}
}

func TestFrameSize(t *testing.T) {
	for _, c := range []struct {
		config             Config
		interfaceMTU, want int
	}{
		{Config{}, 1500, 1472},
		{Config{IPv6: true}, 1280, 1232},
		{Config{IPv6: true}, 0, 1452},
		{Config{}, -1, 1472}, // loopback on Windows
		{Config{}, 68, transport.MinMTU},
		{Config{}, 65536, 16384},
		{Config{MTU: 500}, 1500, 500},
	} {
		if got := c.config.frameSize(c.interfaceMTU); got != c.want {
			t.Errorf("%+v on an interface of %d: %d, want %d", c.config, c.interfaceMTU, got, c.want)
		}
	}
}

func TestBadSettingsAreNamed(t *testing.T) {
	conn, at := socket(t, "127.0.0.1:0")
	connected, err := net.DialUDP("udp", nil, net.UDPAddrFromAddrPort(at))
	if err != nil {
		t.Fatal(err)
	}
	defer connected.Close()
	group := netip.MustParseAddrPort
	for want, c := range map[string]Config{
		"MTU 199":              {MTU: 199},
		"MTU 65001":            {MTU: 65001},
		"a port":               {Group: group("239.255.26.10:0")},
		"not a multicast":      {Group: at},
		"is IPv4":              {IPv6: true, Group: group("239.255.26.10:5")},
		"needs an Interface":   {IPv6: true},
		"has a zone":           {Interface: "no-such-radio", Group: group("[ff12::1%no-such-radio]:5")},
		"zone of group":        {Conn: conn, Group: group("[ff12::1%no-such-radio]:5")},
		"also the group's":     {UnicastPort: defaultPort},
		"takes the place":      {Conn: conn, Interface: "no-such-radio"},
		"not connected to one": {Conn: connected},
		"an open socket":       {Conn: new(net.UDPConn)},
		"opening a socket":     {UnicastPort: at.Port()},
	} {
		if tr, err := Listen(c); err == nil {
			tr.Close()
			t.Errorf("%+v was accepted", c)
		} else if !strings.Contains(err.Error(), want) {
			t.Errorf("error %q lacks %q", err, want)
		}
	}
}
