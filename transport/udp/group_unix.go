//go:build linux || darwin || dragonfly || freebsd || netbsd || openbsd

package udp

import (
	"net"
	"net/netip"
	"os"
	"syscall"

	"golang.org/x/sys/unix"
)

// bindGroup binds a socket to the group's own address, so that the system keeps
// from it whatever else comes to that port. Package net cannot: it binds the
// wildcard address when it is given a group.
func bindGroup(iface netInterface, group netip.AddrPort) (*net.UDPConn, error) {
	family, address := unix.AF_INET6, unix.Sockaddr(&unix.SockaddrInet6{
		Addr: group.Addr().As16(), Port: int(group.Port()), ZoneId: uint32(iface.Index),
	})
	if group.Addr().Is4() {
		family, address = unix.AF_INET, &unix.SockaddrInet4{Addr: group.Addr().As4(), Port: int(group.Port())}
	}
	syscall.ForkLock.RLock() // no child may inherit the socket
	fd, err := unix.Socket(family, unix.SOCK_DGRAM, unix.IPPROTO_UDP)
	if err == nil {
		unix.CloseOnExec(fd)
	}
	syscall.ForkLock.RUnlock()
	if err != nil {
		return nil, os.NewSyscallError("socket", err)
	}
	file := os.NewFile(uintptr(fd), "group")
	defer file.Close()
	if err := shareGroup(fd, iface); err != nil {
		return nil, os.NewSyscallError("setsockopt", err)
	}
	if err := unix.Bind(fd, address); err != nil {
		return nil, os.NewSyscallError("bind", err)
	}
	conn, err := net.FilePacketConn(file)
	if err != nil {
		return nil, err
	}
	return conn.(*net.UDPConn), nil
}
