package hosts

import (
	"errors"
	"slices"
	"sync"
	"testing"
	"time"

	"github.com/manet/manet"
	"github.com/manet/manet/examples/interop/fleet"
	"github.com/manet/manet/examples/interop/netns"
)

// A token bucket stands for the channel. It is either at each sender, whose
// socket is told when it is full, or shared at the station, where nobody is.
// The test measures delays, so it runs beside no other.
func TestOverloadBehindATokenBucket(t *testing.T) {
	t.Run("at each sender", func(t *testing.T) {
		radio := netns.ForTest(t, 1+loadSenders, "tc")
		for host := 2; host <= 1+loadSenders; host++ {
			check(t, radio.Shell(host, "tc qdisc add dev radio root tbf rate 250kbit burst 4k latency 100ms"))
		}
		overload(t, radio)
	})
	t.Run("shared", func(t *testing.T) {
		radio := netns.ForTest(t, 1+loadSenders, "tc")
		check(t, radio.Shell(1, `ip link add bucket up type ifb
			tc qdisc add dev bucket root tbf rate 1mbit burst 8k latency 100ms
			tc qdisc add dev radio ingress
			tc filter add dev radio ingress u32 match u32 0 0 action mirred egress redirect dev bucket`))
		overload(t, radio)
	})
}

func overload(t *testing.T, radio *netns.Radio) {
	hosts := launchAll(t, radio, 1+loadSenders, fleet.Spec{})
	for host := 2; host <= 1+loadSenders; host++ {
		check(t, radio.Link(1, host))
	}
	for host := 2; host <= 1+loadSenders; host++ {
		reach(t, hosts[host], 1, 1, "before the load")
	}
	_, err := fleet.Call[bool](hosts[1], "Load.Listen", true)
	check(t, err)

	peak := 0
	for _, times := range []int{1, 3, 10} {
		offered, arrived := runLoad(t, hosts, times)
		t.Logf("%2d times the limit: %d of %d datagrams in time, and %d of %d commands",
			times, arrived.Datagrams, offered.Datagrams, arrived.Commands, offered.Commands)
		if peak = max(peak, arrived.Datagrams); arrived.Datagrams*100 < peak*90 {
			t.Errorf("at %d times the limit, %d datagrams came in time, after a peak of %d", times, arrived.Datagrams, peak)
		}
		if offered.Commands == 0 || arrived.Commands*100 < offered.Commands*95 {
			t.Errorf("at %d times the limit, %d of %d commands came within a second", times, arrived.Commands, offered.Commands)
		}
	}
	if limit := int(limitDatagrams * loadMeasured / time.Second); peak < limit/2 {
		t.Errorf("the peak is %d datagrams, where the limit has room for %d", peak, limit)
	}
	for host, h := range hosts {
		if s := stateOf(t, h); slices.Contains(s.Events, manet.EventNeighbourDown) || s.Stats.Discards["send_failed"] != 0 {
			t.Errorf("host %d lost a neighbour or failed to send: it has %v, and discarded %v", host, s.Neighbours, s.Stats.Discards)
		}
	}
}

// runLoad has the senders together offer a multiple of the limit.
func runLoad(t *testing.T, hosts map[int]*fleet.Host, times int) (offered, arrived Tally) {
	tallies, errs := make([]Tally, loadSenders), make([]error, loadSenders)
	var senders sync.WaitGroup
	for i := range loadSenders {
		senders.Go(func() { tallies[i], errs[i] = fleet.Call[Tally](hosts[i+2], "Load.Offer", times) })
	}
	senders.Wait()
	check(t, errors.Join(errs...))
	for _, each := range tallies {
		offered.Datagrams += each.Datagrams
		offered.Commands += each.Commands
	}
	arrived, err := fleet.Call[Tally](hosts[1], "Load.Take", true)
	check(t, err)
	return offered, arrived
}

// Host 2 floods host 1, which it still hears but can no longer send to. Its flow
// to host 3, and its beacons, go through the same socket.
func TestAStalledNeighbourHoldsUpNoOtherFlow(t *testing.T) {
	for name, scripts := range map[string][2]string{ // for hosts 1 and 2
		"unresolved": {
			`echo 8 >/proc/sys/net/ipv4/conf/radio/arp_ignore
			ip neigh replace 10.77.0.2 lladdr 02:77:00:00:00:02 dev radio nud permanent`,
			"ip neigh flush to 10.77.0.1 dev radio",
		},
		"slow": {"true", throttle("ip u32 match ip dst 10.77.0.1")},
	} {
		t.Run(name, func(t *testing.T) {
			radio := netns.ForTest(t, 3, "tc")
			hosts := launchAll(t, radio, 3, fleet.Spec{})
			check(t, radio.Line(1, 2, 3))
			reach(t, hosts[2], 1, 1, "before the stall")
			reach(t, hosts[2], 3, 1, "before the stall")
			check(t, hosts[2].StartFlow(3, patience))
			var flood sync.WaitGroup
			var floodErr error
			flood.Go(func() { _, floodErr = fleet.Call[Tally](hosts[2], "Load.Offer", 40) })
			time.Sleep(time.Second) // for the window to open
			stallErr := errors.Join(radio.Shell(1, scripts[0]), radio.Shell(2, scripts[1]))
			flood.Wait()
			check(t, errors.Join(floodErr, stallErr))

			offered, err := hosts[2].StopFlow()
			check(t, err)
			arrivals, err := hosts[3].Arrivals()
			check(t, err)
			var gap time.Duration
			for i := 1; i < len(arrivals); i++ {
				gap = max(gap, arrivals[i].At.Sub(arrivals[i-1].At))
			}
			t.Logf("%d of %d datagrams came, at most %v apart", len(arrivals), offered, gap.Round(time.Millisecond))
			if offered == 0 || len(arrivals)*100 < offered*95 || gap > time.Second {
				t.Error("the flow to host 3 was held up")
			}
			if slices.Contains(stateOf(t, hosts[3]).Events, manet.EventNeighbourDown) {
				t.Error("host 3 gave host 2 up")
			}
			if s := stateOf(t, hosts[2]).Stats; s.Queued == 0 && len(s.Drops) == 0 {
				t.Error("the flood met no obstacle")
			}
		})
	}
}
