package udp

import (
	"net"
	"syscall"
	"unsafe"

	"golang.org/x/sys/unix"
)

// mmsghdr is the kernel's struct of that name. Go pads it as C does.
type mmsghdr struct {
	unix.Msghdr
	length uint32
}

// batchIO uses recvmmsg and sendmmsg directly, since the batches of x/net
// allocate an address for each packet. With offload, packets of one size for
// one neighbour cross the kernel's stack as a single run (UDP GSO and GRO).
//
// The calls never wait, so they skip the scheduler's hand-over too.
type batchIO struct {
	*batchWriter // nil for a socket that only receives
	*batchReader
}

func fastestIO(conn *net.UDPConn, o ioOptions) packetIO {
	raw, err := conn.SyscallConn()
	if err != nil {
		return newPlainIO(conn, o)
	}
	if o.offload {
		_ = setOption(conn, unix.SOL_UDP, unix.UDP_GRO, 1) // without it, the kernel splits runs
	}
	b := batchIO{batchReader: &batchReader{raw: raw, options: o}}
	if o.mtu > 0 {
		b.batchWriter = newBatchWriter(conn, raw, o)
	}
	return b
}

func batchCall(number, fd uintptr, headers []mmsghdr) (int, syscall.Errno) {
	for {
		n, _, errno := unix.RawSyscall6(number, fd, uintptr(unsafe.Pointer(&headers[0])), uintptr(len(headers)), unix.MSG_DONTWAIT, 0, 0)
		if errno != unix.EINTR {
			return int(n), errno
		}
	}
}

// reportFullQueues makes a send fail with ENOBUFS when the interface's queue
// drops its packet, which Linux otherwise hides.
//
// The price is that the socket also gets a report of each ICMP error. A report
// fails the next call on the socket, whoever that is for, and takes up receive
// buffer until discardReports.
func reportFullQueues(conn *net.UDPConn) {
	// A socket of both families needs both, and any other refuses or ignores one.
	_ = setOption(conn, unix.IPPROTO_IP, unix.IP_RECVERR, 1)
	_ = setOption(conn, unix.IPPROTO_IPV6, unix.IPV6_RECVERR, 1)
}

// discardReports empties the socket's error queue. They are not authentic, so
// the node may not act on them. Any that remain fail another call, which clears them.
func discardReports(fd uintptr) {
	for range 1024 {
		var nothing unix.Msghdr
		if _, _, errno := unix.RawSyscall(unix.SYS_RECVMSG, fd, uintptr(unsafe.Pointer(&nothing)), unix.MSG_ERRQUEUE|unix.MSG_DONTWAIT); errno != 0 {
			return
		}
	}
}

// mayRepeat reports whether to make a call again that has failed so many times.
// Any error may be a report, and a neighbour that has gone causes them in bursts.
func mayRepeat(errno syscall.Errno, failures int) bool {
	return failures < 2 || failures < 64 && (errno == unix.ECONNREFUSED || errno == unix.EHOSTUNREACH)
}
