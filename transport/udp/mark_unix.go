//go:build linux || darwin || dragonfly || freebsd || netbsd || openbsd

package udp

import (
	"net"
	"syscall"

	"golang.org/x/sys/unix"
)

// urgentClass is the traffic class of an urgent packet: DSCP CS5, "signalling".
//
// It gets Wi-Fi's video queue (user priority 5) both by RFC 8325, which newer
// Linux follows, and by the older rule of taking the top three bits. The two
// disagree on EF. CS6 would get the voice queue, whose contention window is so
// short that a fleet's frames would collide, and RFC 8325 lets an access point
// demote it to best effort.
const urgentClass = 40 << 2

// marker marks packets by changing the class of their socket, for systems that
// cannot mark one packet. Where that fails too, they go unmarked.
type marker struct{ v4, v6 *classOption }

func newMarker(conn *net.UDPConn) marker {
	raw, err := conn.SyscallConn()
	if err != nil {
		return marker{}
	}
	return marker{
		v4: newClassOption(raw, unix.IPPROTO_IP, unix.IP_TOS),
		v6: newClassOption(raw, unix.IPPROTO_IPV6, unix.IPV6_TCLASS),
	}
}

// prepare readies the socket for p.
func (m marker) prepare(p packet) {
	o := m.v4
	if p.to.Addr().Is6() {
		o = m.v6
	}
	if o != nil && o.urgent != p.urgent {
		o.urgent = p.urgent
		_ = o.raw.Control(o.apply) // on a closed socket, the send fails too
	}
}

// classOption is a socket's traffic class for one IP family.
type classOption struct {
	raw      syscall.RawConn
	urgent   bool
	ordinary int              // the class to go back to, which an app may have set
	apply    func(fd uintptr) // bound once, to spare an allocation
}

func newClassOption(raw syscall.RawConn, level, name int) *classOption {
	o := &classOption{raw: raw}
	o.apply = func(fd uintptr) {
		class := o.ordinary
		if o.urgent {
			o.ordinary, _ = unix.GetsockoptInt(int(fd), level, name)
			class = urgentClass
		}
		_ = unix.SetsockoptInt(int(fd), level, name, class)
	}
	return o
}
