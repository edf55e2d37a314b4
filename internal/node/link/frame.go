package link

import (
	"time"

	"github.com/manet/manet/internal/node/stats"
	"github.com/manet/manet/internal/node/wire"
)

// frame is a numbered frame that has not been acknowledged.
type frame struct {
	number      uint64
	attempt     uint8
	first, sent time.Duration
	due         time.Duration // when its acknowledgement is overdue
	resend      bool
	pressing    bool // it holds something that cannot wait for a lazy ack
	items       []byte
	packets     []*Packet
}

// fill moves packets from q into f. It reports whether q ran out first.
func (l *Layer) fill(f *frame, q *fairQueue, room int) bool {
	for !q.empty() {
		if q.splitting != nil {
			if !q.appendPiece(f, room) {
				return false
			}
			continue
		}
		turn := q.turn()
		p := q.flows[turn].head
		if q.flows[turn].stale(l.now()) {
			l.Upper.Drop(q.pop(turn), stats.Expired)
			continue
		}
		start := len(f.items)
		if start > 0 && (l.Plain || start+len(p.Payload) > room) {
			return false
		}
		if f.items = p.appendItem(f.items, l.now()); len(f.items) <= room {
			f.carry(q.pop(turn))
			continue
		}
		if start > 0 {
			f.items = f.items[:start]
			return false
		}
		// The queue takes the frame's buffer, which has grown to hold the item.
		l.pieces++
		q.splitting, q.item, f.items = q.pop(turn), f.items, nil
		q.piece = wire.Piece{IsData: !p.Control, Number: l.pieces, Total: len(q.item)}
		p.frames++ // until its last piece is in a frame
	}
	return true
}

// appendPiece puts the next piece in f, and reports whether it was the last.
func (q *fairQueue) appendPiece(f *frame, room int) bool {
	size := min(room-len(f.items)-wire.PieceOverhead, q.piece.Total-q.piece.Offset)
	if size <= 0 {
		return false
	}
	q.piece.Bytes = q.item[q.piece.Offset:][:size]
	f.items = q.piece.Append(f.items)
	f.carry(q.splitting)
	if q.piece.Offset += size; q.piece.Offset < q.piece.Total {
		return false
	}
	q.splitting.frames--
	q.splitting, q.item, q.piece = nil, nil, wire.Piece{}
	return true
}

func (f *frame) carry(p *Packet) {
	p.frames++
	f.packets = append(f.packets, p)
	f.pressing = f.pressing || p.Timed || p.Priority == wire.PriorityCommand
}

func (l *Layer) newFrame() *frame {
	last := len(l.spare) - 1
	if last < 0 {
		return &frame{}
	}
	f := l.spare[last]
	l.spare[last], l.spare = nil, l.spare[:last]
	return f
}

// retire passes up the packets that f completes.
func (l *Layer) retire(k *link, f *frame, acknowledged bool) {
	for _, p := range f.packets {
		if p.frames--; p.frames == 0 {
			l.Upper.Done(p, k.key.ID, acknowledged)
		}
	}
	l.recycle(f)
}

func (l *Layer) recycle(f *frame) {
	if len(l.spare) < 2*maxWindow {
		clear(f.packets)
		*f = frame{items: f.items[:0], packets: f.packets[:0]}
		l.spare = append(l.spare, f)
	}
}
