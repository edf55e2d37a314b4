package udp

import (
	"encoding/binary"
	"errors"
	"net/netip"
	"os"

	"golang.org/x/sys/unix"
)

// A table is read in at most so many parts of this size: some 6,000 entries.
const tableParts, tablePartSize = 16, 32 << 10

// neighbourTable reads the kernel's ARP and neighbour discovery caches. That
// needs no privilege, except on Android. Package syscall could do it, but
// allocates for each entry.
type neighbourTable struct {
	scope     int // the interface's index, or zero for all
	buffer    []byte
	forbidden bool
}

func (t *neighbourTable) readResolutions(into map[netip.Addr]resolution) {
	if !t.forbidden {
		t.forbidden = errors.Is(t.read(into), os.ErrPermission)
	}
}

func (t *neighbourTable) read(into map[netip.Addr]resolution) error {
	fd, err := unix.Socket(unix.AF_NETLINK, unix.SOCK_RAW|unix.SOCK_CLOEXEC|unix.SOCK_NONBLOCK, unix.NETLINK_ROUTE)
	if err != nil {
		return err
	}
	defer unix.Close(fd)
	if t.buffer == nil {
		t.buffer = make([]byte, tablePartSize)
	}
	request := t.buffer[:unix.SizeofNlMsghdr+unix.SizeofNdMsg]
	clear(request)
	binary.NativeEndian.PutUint32(request, uint32(len(request)))
	binary.NativeEndian.PutUint16(request[4:], unix.RTM_GETNEIGH)
	binary.NativeEndian.PutUint16(request[6:], unix.NLM_F_REQUEST|unix.NLM_F_DUMP)
	if _, err := unix.Write(fd, request); err != nil {
		return err
	}
	for range tableParts {
		// The kernel makes each part ready during the call before, so none is waited for.
		n, err := unix.Read(fd, t.buffer)
		if err != nil || !t.parse(t.buffer[:n], into) {
			return err
		}
	}
	return nil
}

// parse takes in one part of the table, and reports whether more follow.
func (t *neighbourTable) parse(part []byte, into map[netip.Addr]resolution) (more bool) {
	const headers = unix.SizeofNlMsghdr + unix.SizeofNdMsg
	for len(part) >= headers {
		size := int(binary.NativeEndian.Uint32(part))
		if size < headers || size > len(part) || binary.NativeEndian.Uint16(part[4:]) != unix.RTM_NEWNEIGH {
			return false
		}
		entry := part[unix.SizeofNlMsghdr:size]
		index, state := int(binary.NativeEndian.Uint32(entry[4:])), binary.NativeEndian.Uint16(entry[8:])
		if addr, ok := destination(entry[unix.SizeofNdMsg:]); ok && (t.scope == 0 || index == t.scope) {
			switch state {
			case unix.NUD_NONE, unix.NUD_FAILED:
				into[addr] = unasked
			case unix.NUD_INCOMPLETE:
				into[addr] = resolving
			default:
				into[addr] = resolved
			}
		}
		part = skip(part, size)
	}
	return len(part) == 0
}

// destination finds the IP address among an entry's attributes.
func destination(attributes []byte) (addr netip.Addr, ok bool) {
	for len(attributes) >= unix.SizeofRtAttr {
		size := int(binary.NativeEndian.Uint16(attributes))
		if size < unix.SizeofRtAttr || size > len(attributes) {
			break
		}
		if binary.NativeEndian.Uint16(attributes[2:]) == unix.NDA_DST {
			return netip.AddrFromSlice(attributes[unix.SizeofRtAttr:size])
		}
		attributes = skip(attributes, size)
	}
	return netip.Addr{}, false
}

// skip drops a netlink message or attribute of that size, and its padding.
func skip(b []byte, size int) []byte { return b[min((size+3)&^3, len(b)):] }
