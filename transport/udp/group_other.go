//go:build !(linux || darwin || dragonfly || freebsd || netbsd || openbsd)

package udp

import (
	"net"
	"net/netip"
)

// bindGroup binds a shared socket to the group's port on the wildcard address.
// Windows cannot bind a group's address, but gives a socket only the groups
// that it has joined.
func bindGroup(_ netInterface, group netip.AddrPort) (*net.UDPConn, error) {
	network := "udp4"
	if group.Addr().Is6() {
		network = "udp6"
	}
	return net.ListenUDP(network, net.UDPAddrFromAddrPort(group))
}
