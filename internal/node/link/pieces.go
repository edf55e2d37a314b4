package link

import (
	"bytes"
	"time"

	"github.com/manet/manet/internal/node/stats"
	"github.com/manet/manet/internal/node/wire"
)

// An item larger than a frame is split, and joined again, on each link. So the
// links of a path may differ in MTU, and routing never sees a fragment.

const (
	maxPartials     = 128
	maxPartialBytes = 2 << 20
	partialLife     = 10 * time.Second // without a new piece
)

type pieceKey struct {
	from   *link
	number uint32
}

type partial struct {
	item           []byte
	missing        int
	isData         bool
	started, grown time.Duration
}

// splitTail replaces the item at b[start:] by pieces, if it exceeds room.
func (l *Layer) splitTail(b []byte, start, room int, isData bool) []byte {
	if len(b)-start <= room {
		return b
	}
	item := bytes.Clone(b[start:])
	b = b[:start]
	l.pieces++
	for offset, step := 0, room-wire.PieceOverhead; offset < len(item); offset += step {
		part := item[offset:min(offset+step, len(item))]
		b = wire.Piece{IsData: isData, Number: l.pieces, Total: len(item), Offset: offset, Bytes: part}.Append(b)
	}
	return b
}

// join adds a piece, and returns the item and its age once it is whole. The
// link has removed duplicates, so counting bytes is enough.
func (l *Layer) join(k *link, piece wire.Piece, age time.Duration) ([]byte, time.Duration) {
	key := pieceKey{k, piece.Number}
	p, ok := l.partial.Get(key)
	if !ok {
		for l.partial.Full() || l.partialBytes+piece.Total > maxPartialBytes {
			l.abandonOldest()
		}
		p = &partial{item: make([]byte, piece.Total), missing: piece.Total, isData: piece.IsData, started: l.now()}
		l.partialBytes += piece.Total
	}
	if piece.Total != len(p.item) {
		l.discard(stats.Malformed)
		return nil, 0
	}
	p.missing -= copy(p.item[piece.Offset:], piece.Bytes)
	p.started, p.grown = min(p.started, l.now()-age), l.now()
	if p.missing > 0 {
		l.partial.Put(key, p)
		return nil, 0
	}
	l.partial.Delete(key)
	l.partialBytes -= len(p.item)
	return p.item, l.now() - p.started
}

func (l *Layer) abandonOldest() {
	key, p, _ := l.partial.Oldest()
	l.partial.Delete(key)
	l.partialBytes -= len(p.item)
	if p.isData {
		l.Stats.Drops[stats.Incomplete]++
	} else {
		l.discard(stats.Incomplete)
	}
}

func (l *Layer) expirePartials() {
	for {
		if _, p, ok := l.partial.Oldest(); !ok || l.now()-p.grown < partialLife {
			return
		}
		l.abandonOldest()
	}
}
