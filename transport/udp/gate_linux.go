package udp

import (
	"errors"
	"net/netip"
	"time"
)

// errUnresolved is not errBusy: one absent neighbour is no reason to slow down.
var errUnresolved = errors.New("the address has yet to resolve")

const (
	// packetOverhead is about what the kernel charges for a packet beyond its data.
	packetOverhead = 832
	// sharePackets bounds the share, and so the wait behind it where the interface
	// has only one queue. It leaves room for two full Wi-Fi aggregates.
	sharePackets = 128
	// resolutionLife is how long a reading of the neighbour table is believed.
	resolutionLife = 20 * time.Millisecond
	// demandHalfLife is how fast an address's past demand is forgiven.
	demandHalfLife = time.Second
	// maxAddresses bounds the addresses whose demand is known.
	maxAddresses = 512
)

// resolution is how far the kernel is with finding an address's hardware address.
type resolution uint8

const (
	unasked   resolution = iota // a packet would make it ask
	prompted                    // one has been let through for that
	resolving                   // it has asked, and packets wait for the answer
	resolved                    // packets leave
)

// kernelView is what a gate needs to know of a socket.
type kernelView interface {
	// backlog returns how many bytes of the send buffer are in use.
	backlog() int
	// readResolutions sets the entry of each address that the kernel lists.
	readResolutions(into map[netip.Addr]resolution)
}

// gate decides which packets may enter a socket's send buffer.
//
// The kernel charges a packet to that one buffer until it has left the host, so
// packets that wait, for ARP, neighbour discovery or a slow station, can shut out
// all others. The gate lets everything through while little waits. Beyond that,
// an address that has yet to resolve gets one packet, and the rest of the buffer
// is opened in steps, so that whoever fills one leaves room for those who
// matter more.
type gate struct {
	kernel kernelView
	now    func() time.Time
	share  int // of the buffer, for any packet
	// backlog is the last reading and an estimate of what has entered since, so
	// that a socket that drains at once is seldom asked.
	backlog int

	resolutions map[netip.Addr]resolution
	readAt      time.Time
	demand      map[netip.Addr]int // bytes lately offered to a crowded buffer
	halvedAt    time.Time
}

func newGate(kernel kernelView, capacity, mtu int, now func() time.Time) *gate {
	return &gate{
		kernel: kernel, now: now, share: min(capacity/2, sharePackets*(mtu+packetOverhead)),
		resolutions: map[netip.Addr]resolution{}, demand: map[netip.Addr]int{},
	}
}

func charge(p packet) int { return len(p.data) + packetOverhead }

// admit returns how many of the leading packets may go, or why the first may
// not. The caller sends those before it asks about the rest.
func (g *gate) admit(packets []packet) (n int, err error) {
	crowded := g.share / 4
	if g.backlog >= crowded/2 {
		g.backlog = g.kernel.backlog()
	}
	if g.backlog >= crowded {
		return g.ration(packets)
	}
	for ; n < len(packets) && g.backlog < crowded; n++ {
		g.backlog += charge(packets[n])
	}
	return n, nil
}

// ration is admit for a crowded buffer.
func (g *gate) ration(packets []packet) (int, error) {
	g.age(g.now())
	for n, p := range packets {
		to, state := p.to.Addr().WithZone(""), resolved
		if !p.broadcast {
			state = g.resolutionOf(to)
		}
		fits := g.backlog < g.limit(p, to)
		if n > 0 && (!fits || state != resolved) {
			return n, nil // it will be judged first in line, on a fresh reading
		}
		if _, known := g.demand[to]; known || len(g.demand) < maxAddresses {
			g.demand[to] = min(g.demand[to]+charge(p), g.share)
		}
		switch {
		case state == resolving:
			return 0, errUnresolved
		case !fits:
			return 0, errBusy
		}
		g.backlog += charge(p)
		if state == unasked {
			g.resolutions[to] = prompted
			return 1, nil
		}
	}
	return len(packets), nil
}

// limit returns the backlog at which p is turned away. The kernel does not say
// whose packets wait, but it cannot be those of an address that is sent few.
func (g *gate) limit(p packet, to netip.Addr) int {
	quarters := 4
	if g.demand[to] < g.share/8 {
		quarters++
	}
	if p.urgent {
		quarters += 2
	}
	if p.urgent && p.broadcast {
		quarters = 8
	}
	return g.share / 4 * quarters
}

func (g *gate) resolutionOf(to netip.Addr) resolution {
	if g.resolutions[to] == prompted {
		// If the kernel still does not list it, it needs no resolving.
		g.resolutions[to] = resolved
		g.kernel.readResolutions(g.resolutions)
	}
	return g.resolutions[to]
}

func (g *gate) age(now time.Time) {
	if now.Sub(g.readAt) >= resolutionLife {
		clear(g.resolutions)
		g.kernel.readResolutions(g.resolutions)
		g.readAt = now
	}
	if halvings := now.Sub(g.halvedAt) / demandHalfLife; halvings > 0 {
		for to, bytes := range g.demand {
			if g.demand[to] = bytes >> halvings; g.demand[to] < packetOverhead {
				delete(g.demand, to)
			}
		}
		g.halvedAt = now
	}
}
