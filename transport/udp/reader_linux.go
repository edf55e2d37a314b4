package udp

import (
	"os"
	"syscall"
	"unsafe"

	"golang.org/x/sys/unix"

	"github.com/manet/manet/transport"
)

// The odd cache line keeps the slots' first bytes out of one cache set.
const slotSize = maxPacket + 64

// batchReader is the half of a batchIO that receives.
type batchReader struct {
	raw     syscall.RawConn
	options ioOptions
	inbox   *inbox
}

// segmentSize is a control message that gives the size of the packets in a run.
type segmentSize struct {
	unix.Cmsghdr
	value [8]byte
}

// envelope is what a header points to, besides the data.
type envelope struct {
	control segmentSize
	address sockaddr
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

func (r *batchReader) receive(deliver func([]transport.Frame)) error {
	if r.inbox == nil {
		r.inbox = newInbox(r.options.slots)
	}
	in := r.inbox
	var failure error
	read := func(fd uintptr) (done bool) {
		n, errno := batchCall(unix.SYS_RECVMMSG, fd, in.headers)
		for failures := 1; errno != 0 && errno != unix.EAGAIN; failures++ {
			if discardReports(fd); !mayRepeat(errno, failures) {
				failure = os.NewSyscallError("recvmmsg", errno)
				return true
			}
			n, errno = batchCall(unix.SYS_RECVMMSG, fd, in.headers)
		}
		if errno == unix.EAGAIN {
			return false
		}
		deliver(in.unpack(n, r.options.scope == 0))
		// A short batch emptied the socket, and the poller remembers whatever
		// has come since: waiting now saves the call that would find nothing.
		return n == len(in.headers)
	}
	for failure == nil {
		if err := r.raw.Read(read); err != nil {
			return err
		}
	}
	return failure
}
