package hosts

import (
	"slices"
	"syscall"
	"testing"
	"time"

	"github.com/manet/manet"
	"github.com/manet/manet/examples/interop/fleet"
	"github.com/manet/manet/examples/interop/netns"
)

// In these tests the fault strikes host 2, the only way from host 1 to host 3.
func lineOfThree(t *testing.T) *netns.Radio {
	t.Helper()
	radio := netns.ForTest(t, 3)
	check(t, radio.Line(1, 2, 3))
	return radio
}

func TestInterfaceComesAndGoes(t *testing.T) {
	onEveryBaseAndIPv6(t, func(t *testing.T, spec fleet.Spec) {
		radio := lineOfThree(t)
		check(t, radio.Unplug(2))
		hosts := launchAll(t, radio, 3, spec)
		if s := stateOf(t, hosts[2]); len(s.Neighbours) != 0 {
			t.Fatalf("neighbours %v with no interface", s.Neighbours)
		}
		check(t, radio.Plug(2))
		reach(t, hosts[1], 3, 2, "once the interface appeared")

		check(t, radio.Shell(2, "ip link set radio down"))
		awaitLoss(t, hosts[1], 2, 3)
		// Going down took the IPv6 address away.
		check(t, radio.Shell(2, "ip link set radio up; ip addr replace fe80::2/64 dev radio nodad"))
		reach(t, hosts[1], 3, 2, "after down and up")

		check(t, radio.Unplug(2))
		check(t, radio.Plug(2))
		reach(t, hosts[1], 3, 2, "after it was recreated")
	})
}

func TestAddressChangesAndProcessPauses(t *testing.T) {
	onEveryBaseAndIPv6(t, func(t *testing.T, spec fleet.Spec) {
		radio := lineOfThree(t)
		hosts := launchAll(t, radio, 3, spec)
		reach(t, hosts[1], 3, 2, "from the start")

		check(t, radio.Shell(2, "ip addr flush dev radio; ip addr add 10.77.1.2/32 dev radio; ip addr add fe80::1:2/64 dev radio nodad"))
		reach(t, hosts[1], 3, 2, "after the address changed")

		check(t, hosts[2].Signal(syscall.SIGSTOP))
		resume := func() { check(t, hosts[2].Signal(syscall.SIGCONT)) }
		defer resume() // a stopped process could not be asked to exit
		awaitLoss(t, hosts[1], 2, 3)
		time.Sleep(3 * time.Second) // so that its timers are overdue as well
		resume()
		reach(t, hosts[1], 3, 2, "after the pause")
	})
}

func TestSharedIDIsReported(t *testing.T) {
	onEveryBaseAndIPv6(t, func(t *testing.T, spec fleet.Spec) {
		radio := netns.ForTest(t, 2)
		check(t, radio.Link(1, 2))
		spec.ID = 7
		for _, h := range launchAll(t, radio, 2, spec) {
			eventually(t, "the event", func() bool { return slices.Contains(stateOf(t, h).Events, manet.EventDuplicateID) })
		}
	})
}

func TestRelayOnAReadySocket(t *testing.T) {
	onEveryBaseAndIPv6(t, func(t *testing.T, spec fleet.Spec) {
		radio := lineOfThree(t)
		// The app's socket follows the routing table, like any other.
		check(t, radio.Shell(2, "ip route add 10.77.0.0/24 dev radio"))
		first := launch(t, radio, 1, spec)
		launch(t, radio, 3, spec)
		spec.ReadySocket = true
		launch(t, radio, 2, spec)
		reach(t, first, 3, 2, "from the start")
	})
}
