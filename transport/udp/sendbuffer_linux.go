package udp

import (
	"syscall"
	"unsafe"

	"golang.org/x/sys/unix"
)

// sendBuffer is the kernelView of a real socket. What it cannot find out reads
// as no backlog and no addresses, which leaves the limits to the kernel.
type sendBuffer struct {
	neighbourTable
	raw     syscall.RawConn
	used    int32
	measure func(fd uintptr) // bound once, to spare an allocation
}

func newSendBuffer(raw syscall.RawConn, scope int) *sendBuffer {
	b := &sendBuffer{neighbourTable: neighbourTable{scope: scope}, raw: raw}
	b.measure = func(fd uintptr) {
		_, _, _ = unix.RawSyscall(unix.SYS_IOCTL, fd, unix.SIOCOUTQ, uintptr(unsafe.Pointer(&b.used)))
	}
	return b
}

func (b *sendBuffer) backlog() int {
	b.used = 0
	_ = b.raw.Control(b.measure) // on a closed socket, the send fails too
	return int(b.used)
}

// capacity returns the size that the kernel granted.
func (b *sendBuffer) capacity() int {
	size := writeBuffer
	_ = b.raw.Control(func(fd uintptr) {
		if granted, err := unix.GetsockoptInt(int(fd), unix.SOL_SOCKET, unix.SO_SNDBUF); err == nil {
			size = granted
		}
	})
	return size
}
