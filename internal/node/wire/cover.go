package wire

import (
	"encoding/binary"
	"math"

	"github.com/manet/manet/transport"
)

// Cover says how well a range of IDs hear the sender's broadcasts.
type Cover struct {
	First transport.ID // where the range starts
	Runs  Runs
}

// Grade is how well a node hears another, from zero for not at all to BestGrade.
type Grade uint8

// BestGrade is that of a node which misses next to nothing.
const BestGrade Grade = 3

// Runs divides a range of IDs into runs of one Grade.
type Runs []byte

// MaxRun is the largest size of one entry of Runs.
const MaxRun = 5

// Append adds a run of so many IDs, which must be one or more.
func (r Runs) Append(count uint32, g Grade) Runs {
	return binary.AppendUvarint(r, uint64(count-1)<<2|uint64(g))
}

// Next splits off the first run. ok is false at the end, and at one that is malformed.
func (r Runs) Next() (count uint32, g Grade, rest Runs, ok bool) {
	rd := reader{b: r}
	v := rd.uvarint((math.MaxUint32-1)<<2 | uint64(BestGrade))
	return uint32(v>>2) + 1, Grade(v & 3), rd.b, !rd.bad
}

// Append appends the item to b.
func (c Cover) Append(b []byte) []byte {
	var space [16]byte
	head := binary.AppendUvarint(space[:0], uint64(c.First))
	return appendItem(b, ItemCover, binary.AppendUvarint(head, uint64(len(c.Runs))), c.Runs)
}

// ParseCover decodes the body of an ItemCover.
func ParseCover(body []byte) (Cover, bool) {
	r := reader{b: body}
	c := Cover{First: transport.ID(r.uvarint(math.MaxUint32))}
	c.Runs = r.bytes(r.uvarint(MaxItem))
	return c, !r.bad && c.First != 0
}
