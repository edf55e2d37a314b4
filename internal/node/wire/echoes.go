package wire

import (
	"cmp"
	"encoding/binary"
	"math"
	"slices"

	"github.com/manet/manet/transport"
)

// FirstCounter is that of a node's first frame. The low half, which echoes carry, wraps
// within every run.
const FirstCounter = 1<<32 - 64

const (
	// EchoesOverhead is the most that an ItemEchoes adds to its entries.
	EchoesOverhead = 4
	// MaxEchoEntry is the largest size of an entry.
	MaxEchoEntry = 6 + 4 + 5

	echoWant = 1 << 3
)

// AppendEchoes appends an item that holds many echoes, none of them Unfit, in about six
// bytes each. It sorts them.
func AppendEchoes(b []byte, echoes []Echo) []byte {
	if len(echoes) == 0 {
		return b
	}
	slices.SortStableFunc(echoes, func(x, y Echo) int { return cmp.Compare(x.Of.ID, y.Of.ID) })
	body, last := make([]byte, 0, 256), transport.ID(0)
	for _, e := range echoes {
		body, last = e.appendEntry(body, last), e.Of.ID
	}
	return appendItem(b, ItemEchoes, body, nil)
}

// EntrySize returns the most that e takes in an ItemEchoes.
func (e Echo) EntrySize() int {
	var space [MaxEchoEntry]byte
	return len(e.appendEntry(space[:0], 0))
}

func (e Echo) appendEntry(b []byte, last transport.ID) []byte {
	head := uint64(e.Of.ID-last)<<4 | uint64(e.Of.Radio&7)
	if e.Want {
		head |= echoWant
	}
	return binary.AppendUvarint(be.AppendUint32(binary.AppendUvarint(b, head), e.Epoch), uint64(e.Counter-FirstCounter))
}

// FindEcho returns the echo of a station in the body of an ItemEcho or an ItemEchoes. It
// is zero if there is none.
func FindEcho(t ItemType, body []byte, of Station) (_ Echo, ok bool) {
	if t == ItemEcho {
		e, ok := ParseEcho(body)
		if !ok || e.Of != of {
			e = Echo{}
		}
		return e, ok
	}
	r, id := reader{b: body}, uint64(0)
	for len(r.b) > 0 && id <= uint64(of.ID) {
		head, epoch, counter := r.uvarint(math.MaxUint32<<4|15), r.u32(), r.uvarint(math.MaxUint32)
		if id += head >> 4; id == uint64(of.ID) && uint8(head&7) == of.Radio && !r.bad {
			return Echo{Of: of, Epoch: epoch, Counter: uint32(counter) + FirstCounter, Want: head&echoWant != 0}, true
		}
	}
	return Echo{}, !r.bad
}
