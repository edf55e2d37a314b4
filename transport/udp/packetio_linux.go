package udp

import (
	"net"
	"os"
	"syscall"
	"unsafe"

	"golang.org/x/sys/unix"

	"github.com/manet/manet/transport"
)

const (
	sendSlots   = 64 // packets per call; also the kernel's limit on one run
	maxRunBytes = 65000
	// The odd cache line keeps the slots' first bytes out of one cache set.
	slotSize = maxPacket + 64
)

// mmsghdr is the kernel's struct of that name. Go pads it as C does.
type mmsghdr struct {
	unix.Msghdr
	length uint32
}

// segmentSize is a control message that gives the size of the packets in a run:
// 16 bits when sending, and 32 when receiving.
type segmentSize struct {
	unix.Cmsghdr
	value [8]byte
}

// envelope is what a header points to, besides the data.
type envelope struct {
	control segmentSize
	address sockaddr
}

// batchIO uses recvmmsg and sendmmsg directly, since the batches of x/net
// allocate an address for each packet. With offload, packets of one size for
// one neighbour cross the kernel's stack as a single run (UDP GSO and GRO).
//
// The calls never wait, so they skip the scheduler's hand-over too.
type batchIO struct {
	raw     syscall.RawConn
	options ioOptions
	inbox   *inbox

	runs      bool
	headers   [sendSlots]mmsghdr
	envelopes [sendSlots]envelope
	vectors   [sendSlots]unix.Iovec
	ready     int // headers filled
	sent      int // headers that went
	errno     syscall.Errno
	transmit  func(fd uintptr) bool // bound once, to spare an allocation
}

func fastestIO(conn *net.UDPConn, o ioOptions) packetIO {
	raw, err := conn.SyscallConn()
	if err != nil {
		return newPlainIO(conn, o)
	}
	p := &batchIO{raw: raw, options: o}
	p.transmit = p.sendmmsg
	if o.offload {
		// A kernel too old to know the option would send a run as one packet.
		p.runs = setOption(conn, unix.SOL_UDP, unix.UDP_SEGMENT, 0) == nil
		_ = setOption(conn, unix.SOL_UDP, unix.UDP_GRO, 1) // without it, the kernel splits runs
	}
	return p
}

func (p *batchIO) send(packets []packet) (int, error) {
	p.pack(packets[:min(len(packets), sendSlots)])
	err := p.raw.Write(p.transmit)
	clear(p.vectors[:min(len(packets), sendSlots)])
	switch {
	case err != nil:
		return 0, err
	case p.errno == 0:
		count := 0
		for i := range p.sent {
			count += int(p.headers[i].Iovlen)
		}
		return count, nil
	case p.headers[0].Iovlen > 1 && (p.errno == unix.EIO || p.errno == unix.EINVAL || p.errno == unix.EMSGSIZE):
		// The driver cannot sum a run, or its packets need fragmenting.
		p.runs = false
		return p.send(packets)
	}
	return 0, os.NewSyscallError("sendmmsg", p.errno)
}

func (p *batchIO) pack(packets []packet) {
	for i, pk := range packets {
		p.vectors[i].Base = unsafe.SliceData(pk.data)
		p.vectors[i].SetLen(len(pk.data))
	}
	p.ready = 0
	for i := 0; i < len(packets); p.ready++ {
		count := 1
		if p.runs {
			count = runLength(packets[i:])
		}
		h, e := &p.headers[p.ready], &p.envelopes[p.ready]
		h.Msghdr = unix.Msghdr{Name: e.address.pointer(), Iov: &p.vectors[i]}
		h.Namelen = e.address.set(packets[i].to, p.options.scope)
		h.SetIovlen(count)
		if count > 1 {
			e.control.Level, e.control.Type = unix.SOL_UDP, unix.UDP_SEGMENT
			e.control.SetLen(unix.CmsgLen(2))
			*(*uint16)(unsafe.Pointer(&e.control.value)) = uint16(len(packets[i].data))
			h.Control = (*byte)(unsafe.Pointer(&e.control))
			h.SetControllen(unix.CmsgSpace(2))
		}
		i += count
	}
}

// runLength counts the leading packets that can go as one run: they share a
// destination and a size, except that the last may be shorter.
func runLength(packets []packet) int {
	size := len(packets[0].data)
	n := 1
	for n < len(packets) && (n+1)*size <= maxRunBytes && len(packets[n-1].data) == size {
		if next := packets[n]; next.to != packets[0].to || len(next.data) > size || len(next.data) == 0 {
			break
		}
		n++
	}
	return n
}

func (p *batchIO) sendmmsg(fd uintptr) (done bool) {
	p.sent, p.errno = batchCall(unix.SYS_SENDMMSG, fd, p.headers[:p.ready])
	return p.errno != unix.EAGAIN
}

func batchCall(number, fd uintptr, headers []mmsghdr) (int, syscall.Errno) {
	for {
		n, _, errno := unix.RawSyscall6(number, fd, uintptr(unsafe.Pointer(&headers[0])), uintptr(len(headers)), unix.MSG_DONTWAIT, 0, 0)
		if errno != unix.EINTR {
			return int(n), errno
		}
	}
}

// inbox is the memory of one read loop.
type inbox struct {
	headers   []mmsghdr
	envelopes []envelope
	data      []byte
	frames    []transport.Frame
	zones     zoneNames
}

func newInbox(slots int) *inbox {
	in := &inbox{headers: make([]mmsghdr, slots), envelopes: make([]envelope, slots), data: make([]byte, slots*slotSize)}
	for i := range in.headers {
		h, e := &in.headers[i], &in.envelopes[i]
		h.Name, h.Control = e.address.pointer(), (*byte)(unsafe.Pointer(&e.control))
		h.Iov = &unix.Iovec{Base: &in.data[i*slotSize]}
		h.Iov.SetLen(maxPacket)
		h.SetIovlen(1)
		in.reset(i)
	}
	return in
}

func (in *inbox) reset(slot int) {
	in.headers[slot].Namelen = uint32(len(sockaddr{}))
	in.headers[slot].SetControllen(int(unsafe.Sizeof(segmentSize{})))
	in.envelopes[slot].control = segmentSize{}
}

// unpack returns the frames in the first n slots.
func (in *inbox) unpack(n int, withZone bool) []transport.Frame {
	in.frames = in.frames[:0]
	for i := range n {
		e, data := &in.envelopes[i], in.data[i*slotSize:][:in.headers[i].length]
		from, scope := e.address.get()
		if withZone && scope != 0 {
			from = in.zones.add(from, scope)
		}
		size := len(data)
		if e.control.Level == unix.SOL_UDP && e.control.Type == unix.UDP_GRO {
			size = max(int(*(*int32)(unsafe.Pointer(&e.control.value))), 1)
		}
		for len(data) > 0 {
			size = min(size, len(data))
			in.frames = append(in.frames, transport.Frame{Peer: transport.Addr{Socket: from}, Data: data[:size:size]})
			data = data[size:]
		}
		in.reset(i)
	}
	return in.frames
}

func (p *batchIO) receive(deliver func([]transport.Frame)) error {
	if p.inbox == nil {
		p.inbox = newInbox(p.options.slots)
	}
	in := p.inbox
	var failure error
	read := func(fd uintptr) (done bool) {
		n, errno := batchCall(unix.SYS_RECVMMSG, fd, in.headers)
		if errno == unix.EAGAIN {
			return false
		}
		if errno != 0 {
			failure = os.NewSyscallError("recvmmsg", errno)
			return true
		}
		deliver(in.unpack(n, p.options.scope == 0))
		// A short batch emptied the socket, and the poller remembers whatever
		// has come since: waiting now saves the call that would find nothing.
		return n == len(in.headers)
	}
	for failure == nil {
		if err := p.raw.Read(read); err != nil {
			return err
		}
	}
	return failure
}
