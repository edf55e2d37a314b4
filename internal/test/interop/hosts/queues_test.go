package hosts

import (
	"errors"
	"fmt"
	"net"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/manet/manet/examples/interop/fleet"
	"github.com/manet/manet/examples/interop/netns"
	"github.com/manet/manet/transport"
	"github.com/manet/manet/transport/udp"
)

// burst returns count large frames for a peer.
func burst(to transport.Addr, count int) []transport.Frame {
	return slices.Repeat([]transport.Frame{{Peer: to, Data: make([]byte, 1400)}}, count)
}

// The kernel keeps frames for an address until it resolves, and charges them to
// the socket. Twenty such addresses are offered more than any send buffer holds.
func TestUDPUnresolvedNeighboursHoldUpNoOthers(t *testing.T) {
	onAPair(t, func(p pair) {
		// The kernel asks often and never gives up, so whatever waits for it waits for good.
		p.shell(`for f in ipv4 ipv6; do cd /proc/sys/net/$f/neigh/radio; echo 100000 >mcast_solicit; echo 100 >retrans_time_ms; done`)
		tr, tap := p.transport(), p.tap()
		const firstAbsent, absent = 50, 20
		for round := range 4 {
			for host := firstAbsent; host < firstAbsent+absent; host++ {
				switch _, err := tr.SendBatch(burst(p.peer(host), 64)); {
				case errors.Is(err, net.ErrClosed):
					p.Fatalf("Send was held up at absent host %d in round %d", host, round)
				case errors.Is(err, transport.ErrBusy):
					p.Fatalf("absent host %d passed for a full queue in round %d", host, round)
				}
			}
			unicast, beacon := fmt.Sprint("unicast ", round), fmt.Sprint("beacon ", round)
			_, err := tr.SendBatch([]transport.Frame{{Peer: p.peer(2), Data: []byte(unicast)}, {Data: []byte(beacon)}})
			check(p.T, err)
			tap.await(unicast, beacon)
			time.Sleep(50 * time.Millisecond) // for the transport to see that host 2 has resolved
			_, err = tr.SendBatch(burst(p.peer(2), 200))
			check(p.T, err)
		}

		const late = firstAbsent + absent - 1
		p.onNeighbour(func() error { return runScript(p.addAddress(late)) })
		eventually(p.T, "an absent host to be taken back", func() bool {
			return tr.Send(transport.Frame{Peer: p.peer(late), Data: []byte("welcome")}) == nil
		})
		tap.await("welcome")
	})
}

// fill sends to a peer until the transport is busy.
func fill(p pair, tr *udp.Transport, to transport.Addr) {
	p.Helper()
	for range 10_000 {
		if _, err := tr.SendBatch(burst(to, 1)); errors.Is(err, transport.ErrBusy) {
			return
		} else if err != nil {
			p.Fatalf("a full queue gave %v", err)
		}
	}
	p.Fatal("the transport never said that it was busy")
}

// greet exchanges addresses with host 2, and returns the transport's own.
func greet(p pair, tr *udp.Transport, tap tap, text string) sighting {
	p.Helper()
	eventually(p.T, "room to send", func() bool { return tr.Send(transport.Frame{Peer: p.peer(2), Data: []byte(text)}) == nil })
	return tap.await(text)[text]
}

// throttle returns a script that makes the packets that match a tc filter queue
// in the interface, and leave at 100 bytes a second.
func throttle(match string) string {
	return `tc qdisc add dev radio root handle 1: htb
		tc class add dev radio parent 1: classid 1:1 htb rate 800bit quantum 1500
		tc qdisc add dev radio parent 1:1 pfifo limit 100000
		tc filter add dev radio parent 1: protocol ` + match + ` flowid 1:1`
}

// Frames for one neighbour all but stop in the interface, as they do for a
// station that Wi-Fi can barely reach, and fill the socket's send buffer.
func TestUDPFullSendBufferHoldsUpNoOthers(t *testing.T) {
	onAPair(t, func(p pair) {
		const slow = 9
		address := p.peer(slow).Socket.Addr().String()
		match := "ip u32 match ip dst " + address
		if p.ipv6 {
			match = "ipv6 u32 match ip6 dst " + address
		}
		p.shell("ip neigh add " + address + " lladdr 02:77:00:00:00:09 dev radio")
		p.shell(throttle(match))
		tr, tap := p.transport(), p.tap()
		greet(p, tr, tap, "before")
		for range 100 {
			fill(p, tr, p.peer(slow))
		}
		check(p.T, tr.Send(transport.Frame{Peer: p.peer(2), Data: []byte("unicast")}))
		for range 10_000 { // even urgent unicasts cannot take the beacons' room
			if err := tr.Send(transport.Frame{Peer: p.peer(slow), Data: make([]byte, 1400), Urgent: true}); !errors.Is(err, transport.ErrBusy) {
				check(p.T, err)
			}
		}
		check(p.T, tr.Send(transport.Frame{Data: []byte("beacon"), Urgent: true}))
		tap.await("unicast", "beacon")
	})
}

// A short queue in the interface fills before the send buffer does: ENOBUFS.
func TestUDPFullInterfaceQueueIsBusyAndNotAFailure(t *testing.T) {
	onAPair(t, func(p pair) {
		tr, tap := p.transport(), p.tap()
		before := greet(p, tr, tap, "before")
		p.shell("tc qdisc add dev radio root tbf rate 8kbit burst 1600 limit 3000")
		fill(p, tr, p.peer(2))
		fill(p, tr, transport.Addr{})
		check(p.T, tr.Err())

		node, err := fleet.NewNode(1, "", unstarted(p))
		check(p.T, err)
		defer node.Close()
		p.shell("tc qdisc replace dev radio root pfifo limit 0")
		eventually(p.T, "the node to count a busy transport", func() bool { return node.Stats().Discards["transport_busy"] > 0 })
		if failed := node.Stats().Discards["send_failed"]; failed != 0 {
			p.Errorf("%d frames counted as failed", failed)
		}

		p.shell("tc qdisc del dev radio root")
		if after := greet(p, tr, tap, "after"); after != before {
			p.Errorf("the transport moved from %v to %v", before, after)
		}
	})
}

func unstarted(p pair) *udp.Transport {
	p.Helper()
	tr, err := udp.Listen(udp.Config{Interface: netns.Interface, IPv6: p.ipv6, UnicastPort: 26901})
	check(p.T, err)
	p.Cleanup(func() { tr.Close() })
	return tr
}

// Every frame that comes is either read or counted, on both of a node's sockets.
func TestReceiveOverflowsShowInStats(t *testing.T) {
	onAPair(t, func(p pair) {
		tr, tap := unstarted(p), p.tap()
		own := greet(p, tr, tap, "hello").from
		if !p.ipv6 {
			p.onNeighbour(func() error { return runScript("ip route add 10.77.0.1 dev radio") })
		}
		const each = 8000 // more than fits in the buffer that the transport asks for
		junk := []byte(strings.Repeat("x", 1400))
		p.onNeighbour(func() (err error) {
			for i := 0; i < each && err == nil; i++ {
				_, errOwn := tap.WriteToUDPAddrPort(junk, own)
				_, errGroup := tap.WriteToUDPAddrPort(junk, p.group())
				err = errors.Join(errOwn, errGroup)
			}
			return err
		})

		node, err := fleet.NewNode(1, "", transport.WithCost(tr, 3))
		check(p.T, err)
		defer node.Close()
		var lost, all uint64 // what is read is discarded too, as junk
		eventually(p.T, "every frame to be accounted for", func() bool {
			discards := node.Stats().Discards
			lost = discards["receive_overflow"]
			all = lost + discards["malformed"]
			return all >= 2*each
		})
		// The echoes of the node's first beacons may have found no room either.
		if lost == 0 || all > 2*each+20 {
			p.Errorf("of %d frames, %d were read and %d counted as lost", 2*each, all-lost, lost)
		}

		p.shell("ip link set radio down")
		eventually(p.T, "the sockets to close", func() bool { return tr.Err() != nil })
		if after := node.Stats().Discards["receive_overflow"]; after < lost {
			p.Errorf("the count fell from %d to %d with the sockets", lost, after)
		}
	})
}
