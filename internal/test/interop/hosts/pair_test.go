package hosts

import (
	"bytes"
	"fmt"
	"net"
	"net/netip"
	"os"
	"os/exec"
	"runtime"
	"slices"
	"strings"
	"testing"
	"time"

	"golang.org/x/sys/unix"

	"github.com/manet/manet/examples/interop/netns"
	"github.com/manet/manet/transport"
	"github.com/manet/manet/transport/udp"
)

// pair is two linked hosts. The test runs on host 1, and has plain sockets on
// host 2, so that it sees what a transport really puts on the wire.
type pair struct {
	*testing.T
	ipv6      bool
	namespace string // the path of host 2's
}

// onAPair runs test on host 1 of a new pair, for each IP family.
func onAPair(t *testing.T, test func(pair)) {
	const marker = "MANET_NEIGHBOUR"
	t.Parallel()
	for _, family := range []string{"IPv4", "IPv6"} {
		t.Run(family, func(t *testing.T) {
			if namespace := os.Getenv(marker); namespace != "" {
				test(pair{t, family == "IPv6", namespace})
				return
			}
			t.Parallel()
			radio := netns.ForTest(t, 2, "tc")
			check(t, radio.Link(1, 2))
			self, err := os.Executable()
			check(t, err)
			cmd := radio.Command(1, self, "-test.v", "-test.timeout=3m", "-test.run=^"+strings.ReplaceAll(t.Name(), "/", "$/^")+"$")
			cmd.Env = append(os.Environ(), marker+"="+namespaceOf(t, radio, 2))
			if out, err := cmd.CombinedOutput(); err != nil || !bytes.Contains(out, []byte("--- PASS: "+t.Name())) {
				t.Errorf("%v\n%s", err, out)
			}
		})
	}
}

// namespaceOf returns a path to a host's namespace that lasts for the test.
func namespaceOf(t *testing.T, radio *netns.Radio, host int) string {
	holder := radio.Command(host, "sh", "-c", "echo; exec sleep infinity")
	arrived, err := holder.StdoutPipe()
	check(t, err)
	check(t, holder.Start())
	t.Cleanup(func() { _, _ = holder.Process.Kill(), holder.Wait() })
	_, err = arrived.Read(make([]byte, 1))
	check(t, err)
	return fmt.Sprintf("/proc/%d/ns/net", holder.Process.Pid)
}

// shell runs a script on host 1.
func (p pair) shell(script string) {
	p.Helper()
	check(p.T, runScript(script))
}

func runScript(script string) error {
	if out, err := exec.Command("sh", "-ec", script).CombinedOutput(); err != nil {
		return fmt.Errorf("%s: %w: %s", script, err, out)
	}
	return nil
}

// onNeighbour calls f on host 2, where the sockets that it opens then stay.
func (p pair) onNeighbour(f func() error) {
	p.Helper()
	namespace, err := os.Open(p.namespace)
	check(p.T, err)
	defer namespace.Close()
	done := make(chan error)
	go func() {
		runtime.LockOSThread() // never unlocked, so that nothing else runs there
		err := unix.Setns(int(namespace.Fd()), unix.CLONE_NEWNET)
		if err == nil {
			err = f()
		}
		done <- err
	}()
	check(p.T, <-done)
}

func (p pair) group() netip.AddrPort {
	if p.ipv6 {
		return netip.MustParseAddrPort("[ff12::2690]:26900")
	}
	return netip.MustParseAddrPort("239.255.26.9:26900")
}

// peer returns the address that a host of that number has, or would have.
func (p pair) peer(host int) transport.Addr {
	format := "10.77.0.%d:26900"
	if p.ipv6 {
		format = "[fe80::%d]:26900"
	}
	return transport.Addr{Socket: netip.MustParseAddrPort(fmt.Sprintf(format, host))}
}

// addAddress returns a script that gives an interface the address of peer(host).
func (p pair) addAddress(host int) string {
	if p.ipv6 {
		return fmt.Sprintf("ip addr add fe80::%d/64 dev radio nodad", host)
	}
	return fmt.Sprintf("ip addr add 10.77.0.%d/32 dev radio", host)
}

// transport opens one on host 1. It fails the test if it ever reports Failed.
func (p pair) transport() *udp.Transport {
	p.Helper()
	tr, err := udp.Listen(udp.Config{Interface: netns.Interface, IPv6: p.ipv6})
	check(p.T, err)
	p.Cleanup(func() { tr.Close() })
	check(p.T, tr.Start(noFailures{p.T}))
	// Closing ends a Send that is held up, which the test then reports.
	stuck := time.AfterFunc(patience, func() { tr.Close() })
	p.Cleanup(func() { stuck.Stop() })
	return tr
}

type noFailures struct{ t *testing.T }

func (noFailures) Receive([]transport.Frame) {}
func (n noFailures) Failed(f transport.Frame) {
	n.t.Errorf("a frame for %v was reported failed", f.Peer)
}

// tap is a socket on host 2 that hears the group, and unicasts to its port.
type tap struct {
	*net.UDPConn
	t *testing.T
}

func (p pair) tap() tap {
	p.Helper()
	network, level, option := "udp4", unix.IPPROTO_IP, unix.IP_RECVTOS
	if p.ipv6 {
		network, level, option = "udp6", unix.IPPROTO_IPV6, unix.IPV6_RECVTCLASS
	}
	var conn *net.UDPConn
	p.onNeighbour(func() error {
		ifi, err := net.InterfaceByName(netns.Interface)
		if err == nil {
			conn, err = net.ListenMulticastUDP(network, ifi, net.UDPAddrFromAddrPort(p.group()))
		}
		return err
	})
	p.Cleanup(func() { conn.Close() })
	raw, err := conn.SyscallConn()
	check(p.T, err)
	check(p.T, raw.Control(func(fd uintptr) {
		check(p.T, unix.SetsockoptInt(int(fd), level, option, 1))
		check(p.T, unix.SetsockoptInt(int(fd), unix.SOL_SOCKET, unix.SO_RCVBUFFORCE, 8<<20))
	}))
	check(p.T, conn.SetDeadline(time.Now().Add(patience)))
	return tap{conn, p.T}
}

// sighting is what a tap saw of a packet besides its content.
type sighting struct {
	from netip.AddrPort
	dscp byte
}

// await reads until it has seen each of the texts, in any order.
func (tp tap) await(texts ...string) map[string]sighting {
	tp.t.Helper()
	seen, data, control := map[string]sighting{}, make([]byte, 2048), make([]byte, 64)
	for _, text := range texts {
		for !seen[text].from.IsValid() {
			n, controlSize, _, from, err := tp.ReadMsgUDPAddrPort(data, control)
			if err != nil {
				tp.t.Fatalf("waiting for %.20q: %v", text, err)
			}
			_, class, _, err := unix.ParseOneSocketControlMessage(control[:controlSize])
			check(tp.t, err)
			seen[string(data[:n])] = sighting{from, slices.Max(class) >> 2} // of either width and byte order
		}
	}
	return seen
}
