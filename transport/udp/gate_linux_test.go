package udp

import (
	"errors"
	"maps"
	"net/netip"
	"slices"
	"testing"
	"time"
)

// fakeKernel is a socket from which nothing leaves, behind a gate.
type fakeKernel struct {
	gate     *gate
	now      time.Time
	used     int
	readings int
	table    map[netip.Addr]resolution
	noARP    bool
}

func newFakeKernel(known ...netip.AddrPort) *fakeKernel {
	k := &fakeKernel{now: time.Unix(0, 0), table: map[netip.Addr]resolution{}}
	k.gate = newGate(k, 1<<20, 1400, func() time.Time { return k.now })
	for _, to := range known {
		k.table[to.Addr()] = resolved
	}
	return k
}

func (k *fakeKernel) backlog() int { k.readings++; return k.used }

func (k *fakeKernel) readResolutions(into map[netip.Addr]resolution) { maps.Copy(into, k.table) }

// offer sends count copies of p, and returns how many went and the last error.
func (k *fakeKernel) offer(p packet, count int) (sent int, last error) {
	p.data = make([]byte, 1400)
	for rest := slices.Repeat([]packet{p}, count); len(rest) > 0; {
		n, err := k.gate.admit(rest)
		if err != nil {
			last, rest = err, rest[1:]
			continue
		}
		if to := p.to.Addr(); k.table[to] == unasked && !k.noARP {
			k.table[to] = resolving
		}
		sent, k.used, rest = sent+n, k.used+n*charge(p), rest[n:]
	}
	return sent, last
}

func host(n int) netip.AddrPort {
	return netip.AddrPortFrom(netip.AddrFrom4([4]byte{10, 77, byte(n >> 8), byte(n)}), defaultPort)
}

func TestGateSeldomAsksASocketThatDrains(t *testing.T) {
	k := newFakeKernel()
	for range 1000 {
		if sent, err := k.offer(packet{to: host(1)}, 1); sent != 1 {
			t.Fatal(err)
		}
		k.used = 0
	}
	if k.readings > 100 {
		t.Errorf("%d readings for 1000 packets", k.readings)
	}
}

func TestGateGivesAnUnresolvedAddressOnePacketOnceCrowded(t *testing.T) {
	k := newFakeKernel(host(1))
	for n, want := range []int{sharePackets / 4, 1, 1} {
		if sent, err := k.offer(packet{to: host(10 + n)}, 500); sent != want || !errors.Is(err, errUnresolved) {
			t.Errorf("absent host %d took %d packets, want %d; then %v", n, sent, want, err)
		}
	}
	for state, want := range map[resolution]int{unasked: 1, resolving: 0, resolved: 5} {
		k.table[host(11).Addr()], k.now = state, k.now.Add(resolutionLife)
		if sent, _ := k.offer(packet{to: host(11)}, 5); sent != want {
			t.Errorf("in state %d it took %d packets, want %d", state, sent, want)
		}
	}
	if sent, err := k.offer(packet{to: host(1)}, 64); sent != 64 {
		t.Errorf("the host that is there took %d packets: %v", sent, err)
	}
}

func TestGatePassesAddressesThatTheKernelNeverLists(t *testing.T) {
	k := newFakeKernel()
	k.noARP = true
	if sent, err := k.offer(packet{to: host(1)}, 500); sent != sharePackets || !errors.Is(err, errBusy) {
		t.Errorf("%d packets went, want %d; then %v", sent, sharePackets, err)
	}
}

func TestGateLeavesRoomForWhatMattersMore(t *testing.T) {
	slow, quiet, other := host(1), host(2), host(3)
	k := newFakeKernel(slow, quiet, other)
	for _, step := range []struct {
		what     string
		packet   packet
		min, max int
	}{
		{"bulk", packet{to: slow}, sharePackets, sharePackets},
		{"a quiet neighbour, until it is quiet no more", packet{to: quiet}, sharePackets / 8, sharePackets / 8},
		{"urgent", packet{to: slow, urgent: true}, sharePackets / 4, sharePackets / 2},
		{"urgent for a quiet neighbour", packet{to: other, urgent: true}, 1, sharePackets / 4},
		{"a beacon", packet{urgent: true, broadcast: true}, sharePackets / 4, sharePackets / 2},
	} {
		if sent, err := k.offer(step.packet, 500); sent < step.min || sent > step.max || !errors.Is(err, errBusy) {
			t.Errorf("%s: %d packets went, want %d to %d; then %v", step.what, sent, step.min, step.max, err)
		}
	}
}

func TestGateForgetsDemandAndBoundsItsMemory(t *testing.T) {
	k := newFakeKernel()
	k.noARP = true
	_, _ = k.offer(packet{to: host(1)}, 500)
	k.now = k.now.Add(5 * demandHalfLife)
	if sent, err := k.offer(packet{to: host(1)}, 1); sent != 1 {
		t.Errorf("after a silence: %v", err)
	}
	for n := range 4 * maxAddresses {
		_, _ = k.offer(packet{to: host(n)}, 1)
	}
	if len(k.gate.demand) > maxAddresses || len(k.gate.resolutions) > sharePackets {
		t.Errorf("it holds %d demands and %d resolutions", len(k.gate.demand), len(k.gate.resolutions))
	}
}
