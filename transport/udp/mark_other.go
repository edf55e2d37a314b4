//go:build !(linux || darwin || dragonfly || freebsd || netbsd || openbsd)

package udp

import "net"

// marker would mark urgent packets. Windows leaves that to its own QoS policies.
type marker struct{}

func newMarker(*net.UDPConn) marker { return marker{} }
func (marker) prepare(packet)       {}
