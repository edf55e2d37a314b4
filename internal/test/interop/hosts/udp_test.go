package hosts

import (
	"bytes"
	"fmt"
	"os"
	"testing"
	"time"

	"github.com/manet/manet/examples/interop/netns"
	"github.com/manet/manet/transport"
	"github.com/manet/manet/transport/transporttest"
	"github.com/manet/manet/transport/udp"
)

// onAHost reports whether the test is running on a host of its own. If it is
// not, it runs the test again on one, after the script.
func onAHost(t *testing.T, script string) bool {
	const marker = "MANET_ON_A_HOST"
	if os.Getenv(marker) == t.Name() {
		return true
	}
	t.Parallel()
	radio := netns.ForTest(t, 1)
	check(t, radio.Shell(1, script))
	self, err := os.Executable()
	check(t, err)
	cmd := radio.Command(1, self, "-test.v", "-test.run=^"+t.Name()+"$")
	cmd.Env = append(os.Environ(), marker+"="+t.Name())
	if out, err := cmd.CombinedOutput(); err != nil || !bytes.Contains(out, []byte("--- PASS: "+t.Name())) {
		t.Errorf("%v\n%s", err, out)
	}
	return false
}

type mailbox chan string

func (mailbox) Failed(transport.Frame) {}

func (m mailbox) Receive(frames []transport.Frame) {
	for _, f := range frames {
		m <- string(f.Data)
	}
}

func (m mailbox) expect(t *testing.T, want string) {
	t.Helper()
	select {
	case got := <-m:
		if got != want {
			t.Errorf("heard %.20q, want %.20q", got, want)
		}
	case <-time.After(patience):
		t.Fatalf("never heard %.20q", want)
	}
}

func listening(t *testing.T, c udp.Config) (*udp.Transport, mailbox) {
	t.Helper()
	tr, err := udp.Listen(c)
	check(t, err)
	t.Cleanup(func() { tr.Close() })
	m := make(mailbox, 64)
	check(t, tr.Start(m))
	eventually(t, "the interface", func() bool { return tr.Err() == nil })
	return tr, m
}

func TestUDPConformsWithSeveralNodesOnAHost(t *testing.T) {
	if !onAHost(t, "ip link set radio mtu 1400") {
		return
	}
	for ipv6, mtu := range map[bool]int{false: 1372, true: 1352} {
		t.Run(fmt.Sprint("IPv6=", ipv6), func(t *testing.T) {
			transporttest.Run(t, func(t *testing.T) (n transporttest.Network) {
				for range 3 {
					tr, err := udp.Listen(udp.Config{Interface: netns.Interface, IPv6: ipv6})
					check(t, err)
					if got := tr.Info().MTU; got != mtu {
						t.Errorf("MTU is %d, want %d", got, mtu)
					}
					n.Transports = append(n.Transports, tr)
				}
				return n
			})
		})
	}
}

func TestUDPKeepsInterfacesApart(t *testing.T) {
	if !onAHost(t, `ip link add second up type veth peer name nowhere; ip link set nowhere up
		ip addr add 10.77.2.1/32 dev second; ip addr add fe80::2:1/64 dev second nodad; ip link show second`) {
		return
	}
	for _, ipv6 := range []bool{false, true} {
		ours, theirs := udp.Config{Interface: netns.Interface, IPv6: ipv6}, udp.Config{Interface: "second", IPv6: ipv6}
		_, heard := listening(t, ours)
		_, heardByThem := listening(t, theirs)
		friend, _ := listening(t, ours)
		stranger, _ := listening(t, theirs)
		eventually(t, "a carrier", func() bool { return stranger.Send(transport.Frame{Data: []byte("theirs")}) == nil })
		heardByThem.expect(t, "theirs")
		check(t, friend.Send(transport.Frame{Data: []byte("ours")}))
		heard.expect(t, "ours")
	}
}

// The kernel refuses a run of packets that each need fragmenting.
func TestUDPSendsBatchesBeyondTheInterfaceMTU(t *testing.T) {
	if !onAHost(t, "ip link set radio mtu 1280") {
		return
	}
	for _, ipv6 := range []bool{false, true} {
		c := udp.Config{Interface: netns.Interface, IPv6: ipv6, MTU: 3000}
		sender, _ := listening(t, c)
		_, heard := listening(t, c)
		frame := transport.Frame{Data: bytes.Repeat([]byte("x"), 3000)}
		sent, err := sender.SendBatch([]transport.Frame{frame, frame, frame})
		if sent != 3 || err != nil {
			t.Fatalf("sent %d: %v", sent, err)
		}
		for range sent {
			heard.expect(t, string(frame.Data))
		}
	}
}
