package wire

import "encoding/binary"

// reader takes fields from the front of a buffer. After a short read it gives
// zeros, and the caller checks bad once at the end.
type reader struct {
	b   []byte
	bad bool
}

func (r *reader) bytes(n uint64) []byte {
	if n > uint64(len(r.b)) {
		r.b, r.bad = nil, true
		return nil
	}
	field := r.b[:n]
	r.b = r.b[n:]
	return field
}

var zeros [8]byte

// fixed is bytes for a number, and never short.
func (r *reader) fixed(n int) []byte {
	if n > len(r.b) {
		r.b, r.bad = nil, true
		return zeros[:]
	}
	field := r.b
	r.b = r.b[n:]
	return field
}

func (r *reader) u8() uint8   { return r.fixed(1)[0] }
func (r *reader) u16() uint16 { return be.Uint16(r.fixed(2)) }
func (r *reader) u32() uint32 { return be.Uint32(r.fixed(4)) }
func (r *reader) u64() uint64 { return be.Uint64(r.fixed(8)) }

// uvarint reads a number of at most limit.
func (r *reader) uvarint(limit uint64) uint64 {
	v, n := binary.Uvarint(r.b)
	if n <= 0 || v > limit {
		r.b, r.bad = nil, true
		return 0
	}
	r.b = r.b[n:]
	return v
}

func (r *reader) varint() int64 {
	v, n := binary.Varint(r.b)
	if n <= 0 {
		r.b, r.bad = nil, true
		return 0
	}
	r.b = r.b[n:]
	return v
}

var be = binary.BigEndian
