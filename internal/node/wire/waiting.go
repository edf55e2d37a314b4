package wire

import (
	"slices"
	"time"
)

// A fleet broadcast is encoded before it waits for the radio, and how long that takes
// is known only when it leaves. Until then its lifetime field holds the time at which
// it expires. The field is a varint padded to three bytes, which holds any lifetime.

const (
	lifetimeOffset = 1 + 1 + 1 + 4 + 4 + 8
	lifetimeBits   = 3 * 7
)

// AppendWaiting is Append for an app's datagram that must pass through Depart.
func (d *Datagram) AppendWaiting(b []byte, expires time.Duration) []byte {
	start := len(b)
	b = d.Append(b, MaxLifetime)
	putLifetime(lifetimeField(b[start:]), expires.Milliseconds())
	return b
}

// Depart gives each datagram among items, or first piece of one, the lifetime that it
// has left. They must come from AppendWaiting.
func Depart(items []byte, now time.Duration) {
	for len(items) > 0 {
		t, body, rest, _ := NextItem(items)
		var field []byte
		switch t {
		case ItemDatagram:
			field = lifetimeField(items)
		case ItemDataPiece:
			if p, _ := ParsePiece(t, body); p.Offset == 0 {
				field = lifetimeField(p.Bytes)
			}
		}
		if items = rest; field != nil {
			expires := int64(field[0]&0x7f) | int64(field[1]&0x7f)<<7 | int64(field[2])<<14
			putLifetime(field, max((expires-now.Milliseconds())<<(64-lifetimeBits)>>(64-lifetimeBits), 0))
		}
	}
}

// lifetimeField returns that field of a datagram, given the start of its item.
func lifetimeField(item []byte) []byte {
	lengthSize := 1 + slices.IndexFunc(item[1:], func(b byte) bool { return b < 0x80 })
	return item[1+lengthSize+lifetimeOffset:][:3]
}

func putLifetime(field []byte, millis int64) {
	field[0], field[1], field[2] = byte(millis)|0x80, byte(millis>>7)|0x80, byte(millis>>14)&0x7f
}
