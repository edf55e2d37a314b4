package udp

import (
	"encoding/binary"
	"net/netip"
	"strconv"

	"golang.org/x/sys/unix"
)

// sockaddr holds the kernel's sockaddr_in or sockaddr_in6.
type sockaddr [unix.SizeofSockaddrInet6]byte

func (s *sockaddr) pointer() *byte { return &s[0] }

// set stores to, and returns the length used. Scope is the index of the
// interface; if it is zero, the address's zone gives it.
func (s *sockaddr) set(to netip.AddrPort, scope int) uint32 {
	*s = sockaddr{}
	binary.BigEndian.PutUint16(s[2:], to.Port())
	if to.Addr().Is4() {
		binary.NativeEndian.PutUint16(s[:], unix.AF_INET)
		*(*[4]byte)(s[4:]) = to.Addr().As4()
		return unix.SizeofSockaddrInet4
	}
	if zone := to.Addr().Zone(); scope == 0 && zone != "" {
		scope, _ = strconv.Atoi(zone) // with no scope, the kernel reports the error
	}
	binary.NativeEndian.PutUint16(s[:], unix.AF_INET6)
	*(*[16]byte)(s[8:]) = to.Addr().As16()
	binary.NativeEndian.PutUint32(s[24:], uint32(scope))
	return unix.SizeofSockaddrInet6
}

func (s *sockaddr) get() (from netip.AddrPort, scope uint32) {
	port := binary.BigEndian.Uint16(s[2:])
	if binary.NativeEndian.Uint16(s[:]) == unix.AF_INET {
		return netip.AddrPortFrom(netip.AddrFrom4([4]byte(s[4:])), port), 0
	}
	return netip.AddrPortFrom(netip.AddrFrom16([16]byte(s[8:])).Unmap(), port), binary.NativeEndian.Uint32(s[24:])
}

// zoneNames gives addresses a numeric zone. It remembers the last, so that a
// socket on one interface allocates it once.
type zoneNames struct {
	scope uint32
	name  string
}

func (z *zoneNames) add(a netip.AddrPort, scope uint32) netip.AddrPort {
	if scope != z.scope {
		z.scope, z.name = scope, strconv.FormatUint(uint64(scope), 10)
	}
	return netip.AddrPortFrom(a.Addr().WithZone(z.name), a.Port())
}
