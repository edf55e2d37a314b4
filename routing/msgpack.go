package routing

// The decoder allocates what a length prefix asks for before it finds the
// input too short. skipValue checks every length first.

func isArray(tag byte) bool { return tag&0xf0 == 0x90 || tag == 0xdc || tag == 0xdd }

// skipValue returns what follows the MessagePack value at the start of b. It
// refuses maps and extensions, which no message uses.
func skipValue(b []byte, depth int) (rest []byte, ok bool) {
	if len(b) == 0 || depth == 0 {
		return nil, false
	}
	tag, b := b[0], b[1:]
	var size uint64 // in elements for an array, otherwise in bytes
	prefix := 0     // bytes that hold the size
	switch {
	case tag < 0x80, tag >= 0xe0, tag == 0xc0, tag == 0xc2, tag == 0xc3:
		return b, true
	case tag&0xf0 == 0x90:
		size = uint64(tag & 0x0f)
	case tag&0xe0 == 0xa0:
		size = uint64(tag & 0x1f)
	case tag >= 0xc4 && tag <= 0xc6: // binary
		prefix = 1 << (tag - 0xc4)
	case tag == 0xca, tag == 0xcb: // floats
		size = 4 << (tag - 0xca)
	case tag >= 0xcc && tag <= 0xd3: // integers
		size = 1 << (tag & 3)
	case tag >= 0xd9 && tag <= 0xdb: // strings
		prefix = 1 << (tag - 0xd9)
	case tag == 0xdc, tag == 0xdd:
		prefix = 2 << (tag - 0xdc)
	default:
		return nil, false
	}
	if len(b) < prefix {
		return nil, false
	}
	for _, digit := range b[:prefix] {
		size = size<<8 | uint64(digit)
	}
	if b = b[prefix:]; size > uint64(len(b)) {
		return nil, false
	}
	if !isArray(tag) {
		return b[size:], true
	}
	for range size {
		if b, ok = skipValue(b, depth-1); !ok {
			return nil, false
		}
	}
	return b, true
}
