package udp

import (
	"errors"
	"fmt"
	"net"
	"net/netip"

	"github.com/manet/manet/transport"
)

// Config holds the settings of a [Transport]. The zero value joins the other
// nodes on this host, over loopback.
type Config struct {
	// Interface names the network interface, such as "wlan0". It need not
	// exist yet. Empty means loopback.
	Interface string
	// Group is the multicast address and port that carry broadcasts, the same
	// for the whole fleet. Its family decides between IPv4 and IPv6. Zero means
	// 239.255.26.9:26900, or [ff12::2690]:26900 with IPv6.
	Group netip.AddrPort
	// IPv6 chooses the default IPv6 group. IPv6 needs an Interface or a Conn,
	// but no address other than the link-local one.
	IPv6 bool
	// UnicastPort is the port that this node sends from, for a firewall that
	// needs to know. It differs from the Group's. Zero picks a free one.
	UnicastPort uint16
	// MTU is the largest frame in bytes. Zero means the interface's MTU less
	// the IP and UDP headers, up to 16384; if there is no interface to ask,
	// its MTU is taken to be 1500. Larger frames are still received.
	MTU int
	// Conn is a ready socket to use for everything, in place of Interface and
	// UnicastPort, where interfaces cannot be listed. It is unconnected, is
	// bound to the Group's port and has joined the Group, which may then also
	// be a broadcast address. The transport owns it once Listen succeeds.
	Conn *net.UDPConn
}

const (
	defaultPort = 26900
	ethernetMTU = 1500
	// Beyond this, frames gain little speed, and a few fill a socket buffer of
	// the size that Linux grants by default.
	largestDefaultMTU = 16384
)

// group returns the Group with its default filled in.
func (c Config) group() netip.AddrPort {
	switch {
	case c.Group != netip.AddrPort{}:
		return netip.AddrPortFrom(c.Group.Addr().Unmap(), c.Group.Port())
	case c.IPv6:
		return netip.AddrPortFrom(netip.MustParseAddr("ff12::2690"), defaultPort)
	}
	return netip.AddrPortFrom(netip.MustParseAddr("239.255.26.9"), defaultPort)
}

func (c Config) validate() error {
	switch group := c.group(); {
	case c.MTU != 0 && (c.MTU < transport.MinMTU || c.MTU > transport.MaxMTU):
		return fmt.Errorf("MTU %d is outside %d to %d", c.MTU, transport.MinMTU, transport.MaxMTU)
	case !group.IsValid() || group.Port() == 0:
		return fmt.Errorf("group %v needs an address and a port", group)
	case c.IPv6 && group.Addr().Is4():
		return fmt.Errorf("IPv6 is set, but group %v is IPv4", group)
	case c.Conn != nil && (c.Interface != "" || c.UnicastPort != 0):
		return errors.New("a Conn takes the place of Interface and UnicastPort: leave them unset")
	case c.Conn != nil && (*c.Conn == net.UDPConn{} || c.Conn.RemoteAddr() != nil):
		return errors.New("the Conn must be an open socket that is not connected to one peer")
	case c.Conn != nil:
		return nil
	case !group.Addr().IsMulticast():
		return fmt.Errorf("group %v is not a multicast address", group)
	case group.Addr().Zone() != "":
		return fmt.Errorf("group %v has a zone: name the Interface instead", group)
	case group.Addr().Is6() && c.Interface == "":
		return errors.New("IPv6 needs an Interface, because loopback carries no IPv6 multicast")
	case c.UnicastPort == group.Port():
		return fmt.Errorf("UnicastPort %d is also the group's port", c.UnicastPort)
	}
	return nil
}

// frameSize returns the transport's MTU on an interface with the given one,
// which is zero or less if it is unknown.
func (c Config) frameSize(interfaceMTU int) int {
	if c.MTU != 0 {
		return c.MTU
	}
	if interfaceMTU <= 0 {
		interfaceMTU = ethernetMTU
	}
	headers := 20 + 8
	if c.group().Addr().Is6() {
		headers = 40 + 8
	}
	return min(max(interfaceMTU-headers, transport.MinMTU), largestDefaultMTU)
}
