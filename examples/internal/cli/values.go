package cli

import (
	"fmt"
	"net"
	"net/netip"
	"strconv"
	"strings"

	"github.com/manet/manet"
)

// ParseID reads a node's ID, in decimal.
func ParseID(s string) (manet.ID, error) {
	n, err := strconv.ParseUint(strings.TrimSpace(s), 10, 32)
	if err != nil || n == 0 {
		return 0, fmt.Errorf("%q is not a node: use a number from 1 to 4294967295", s)
	}
	return manet.ID(n), nil
}

// ParseAddr reads PORT, :PORT or HOST:PORT, where HOST is an IP address or
// localhost. With no host it means loopback, so that nothing is offered to a
// network unless someone asks for that.
func ParseAddr(s string) (netip.AddrPort, error) {
	host, port := "", s
	if strings.Contains(s, ":") {
		var err error
		if host, port, err = net.SplitHostPort(s); err != nil {
			return netip.AddrPort{}, err
		}
	}
	if host == "" || strings.EqualFold(host, "localhost") {
		host = "127.0.0.1"
	}
	addr, err := netip.ParseAddrPort(net.JoinHostPort(host, port))
	if err != nil {
		return netip.AddrPort{}, fmt.Errorf("%q is neither a port nor an IP address and a port, such as 127.0.0.1:14550", s)
	}
	return netip.AddrPortFrom(addr.Addr().Unmap(), addr.Port()), nil
}
