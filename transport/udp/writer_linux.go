package udp

import (
	"encoding/binary"
	"net"
	"os"
	"syscall"
	"time"
	"unsafe"

	"golang.org/x/sys/unix"
)

const (
	sendSlots   = 64 // packets per call; also the kernel's limit on one run
	maxRunBytes = 65000
)

// batchWriter is the half of a batchIO that sends. It never waits for room.
type batchWriter struct {
	raw   syscall.RawConn
	scope int
	gate  *gate // nil where nothing waits in the send buffer
	runs  bool

	headers   [sendSlots]mmsghdr
	addresses [sendSlots]sockaddr
	controls  [sendSlots]controls
	vectors   [sendSlots]unix.Iovec
	ready     int // headers filled
	sent      int // headers that went
	errno     syscall.Errno
	transmit  func(fd uintptr) bool // bound once, to spare an allocation
}

func newBatchWriter(conn *net.UDPConn, raw syscall.RawConn, o ioOptions) *batchWriter {
	w := &batchWriter{raw: raw, scope: o.scope}
	w.transmit = w.sendmmsg
	// A kernel too old to know the option would send a run as one packet.
	w.runs = o.offload && setOption(conn, unix.SOL_UDP, unix.UDP_SEGMENT, 0) == nil
	if !o.loopback {
		reportFullQueues(conn)
		buffer := newSendBuffer(raw, o.scope)
		w.gate = newGate(buffer, buffer.capacity(), o.mtu, time.Now)
	}
	return w
}

func (w *batchWriter) send(packets []packet) (int, error) {
	packets = packets[:min(len(packets), sendSlots)]
	if w.gate != nil {
		n, err := w.gate.admit(packets)
		if err != nil {
			return 0, err
		}
		packets = packets[:n]
	}
	return w.write(packets)
}

func (w *batchWriter) write(packets []packet) (int, error) {
	w.pack(packets)
	err := w.raw.Write(w.transmit)
	clear(w.vectors[:len(packets)])
	switch {
	case err != nil:
		return 0, err
	case w.errno == 0:
		count := 0
		for i := range w.sent {
			count += int(w.headers[i].Iovlen)
		}
		return count, nil
	case isFull(w.errno):
		return 0, errBusy
	case w.headers[0].Iovlen > 1 && (w.errno == unix.EIO || w.errno == unix.EINVAL || w.errno == unix.EMSGSIZE):
		// The driver cannot sum a run, or its packets need fragmenting.
		w.runs = false
		return w.write(packets)
	case packets[0].urgent && w.errno == unix.EINVAL:
		// Not every kernel takes a mark for one packet.
		return w.write([]packet{{to: packets[0].to, data: packets[0].data}})
	}
	return 0, os.NewSyscallError("sendmmsg", w.errno)
}

func isFull(errno syscall.Errno) bool { return errno == unix.EAGAIN || errno == unix.ENOBUFS }

func (w *batchWriter) sendmmsg(fd uintptr) (done bool) {
	for failures := 1; ; failures++ {
		w.sent, w.errno = batchCall(unix.SYS_SENDMMSG, fd, w.headers[:w.ready])
		if isFull(w.errno) || w.errno == 0 && w.sent == w.ready {
			return true
		}
		discardReports(fd) // a call that stops part of the way may have met one too
		if w.errno == 0 || !mayRepeat(w.errno, failures) {
			return true
		}
	}
}

func (w *batchWriter) pack(packets []packet) {
	for i, p := range packets {
		w.vectors[i].Base = unsafe.SliceData(p.data)
		w.vectors[i].SetLen(len(p.data))
	}
	w.ready = 0
	for i := 0; i < len(packets); w.ready++ {
		count := 1
		if w.runs {
			count = runLength(packets[i:])
		}
		h, address, control := &w.headers[w.ready], &w.addresses[w.ready], &w.controls[w.ready]
		h.Msghdr = unix.Msghdr{Name: address.pointer(), Iov: &w.vectors[i]}
		h.Namelen = address.set(packets[i].to, w.scope)
		h.SetIovlen(count)
		if size := control.set(packets[i], count); size > 0 {
			h.Control = &control.bytes[0]
			h.SetControllen(size)
		}
		i += count
	}
}

// runLength counts the leading packets that can go as one run: they share a
// destination, a mark and a size, except that the last may be shorter.
func runLength(packets []packet) int {
	size := len(packets[0].data)
	n := 1
	for n < len(packets) && (n+1)*size <= maxRunBytes && len(packets[n-1].data) == size {
		next := packets[n]
		if next.to != packets[0].to || next.urgent != packets[0].urgent || len(next.data) > size || len(next.data) == 0 {
			break
		}
		n++
	}
	return n
}

// controls holds the control messages of one run.
type controls struct {
	_     [0]unix.Cmsghdr // for its alignment
	bytes [2 * (unix.SizeofCmsghdr + 8)]byte
}

// set describes a run of count packets like p, and returns the length used.
func (c *controls) set(p packet, count int) (size int) {
	add := func(level, kind int32, length int) []byte {
		h := (*unix.Cmsghdr)(unsafe.Pointer(&c.bytes[size]))
		h.Level, h.Type = level, kind
		h.SetLen(unix.CmsgLen(length))
		value := c.bytes[size+unix.CmsgLen(0):]
		size += unix.CmsgSpace(length)
		return value
	}
	if count > 1 {
		binary.NativeEndian.PutUint16(add(unix.SOL_UDP, unix.UDP_SEGMENT, 2), uint16(len(p.data)))
	}
	switch {
	case p.urgent && p.to.Addr().Is4():
		binary.NativeEndian.PutUint32(add(unix.IPPROTO_IP, unix.IP_TOS, 4), urgentClass)
	case p.urgent:
		binary.NativeEndian.PutUint32(add(unix.IPPROTO_IPV6, unix.IPV6_TCLASS, 4), urgentClass)
	}
	return size
}
