package transport

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"sync"
	"sync/atomic"
	"time"

	"github.com/manet/manet/internal/support/nilcheck"
)

// StreamConfig holds the settings of [FromStream]. The zero value suits a fast
// stream, such as a TCP connection.
type StreamConfig struct {
	// Name labels the transport. Empty means "stream".
	Name string
	// MTU is the largest frame in bytes. Zero means 512. A larger frame wastes
	// less on headers, but meets noise more often and delays what follows it.
	MTU int
	// Baud is the speed of a serial line, at ten bits to the byte. If the radio
	// behind the port is slower than the port, give the radio's speed. Zero
	// means fast.
	Baud int
}

// lineBacklog is how far writing may run ahead of a serial line. It covers a
// late wake-up; any more would sit in the driver, where no command can overtake it.
const lineBacklog = 20 * time.Millisecond

// Stream is a [Transport] over a byte stream with one node at each end. Its
// methods are safe for concurrent use.
type Stream struct {
	line    io.ReadWriter
	info    Info
	reader  *reader
	damaged atomic.Uint64

	sending sync.Mutex
	framer  framer
	idleAt  time.Time // when the line will have sent all that was written
}

// FromStream returns a transport over a byte stream, such as a serial radio,
// and owns line once it succeeds. It must have no deadline set, and closing it
// must end a Write in progress.
//
// Each frame carries a checksum. Noise costs only the frames that it touches,
// and an error from Read, even io.EOF, only pauses reading.
func FromStream(line io.ReadWriteCloser, c StreamConfig) (*Stream, error) {
	if nilcheck.IsNil(line) {
		return nil, errors.New("transport: the stream is nil")
	}
	if c.Baud != 0 && c.Baud < 10 {
		return nil, fmt.Errorf("transport: Baud %d is less than a byte a second", c.Baud)
	}
	info := Info{Name: cmp.Or(c.Name, "stream"), MTU: cmp.Or(c.MTU, 512), BitsPerSecond: c.Baud / 10 * 8}
	if err := checkAdapter(info); err != nil {
		return nil, err
	}
	return &Stream{line: line, info: info, reader: newReader(line)}, nil
}

// Info implements [Transport].
func (s *Stream) Info() Info { return s.info }

// Damaged returns how many frames or bursts of noise have been discarded.
func (s *Stream) Damaged() uint64 { return s.damaged.Load() }

// Close implements [Transport]. It waits for calls to the Receiver to return,
// so the Receiver must not call it.
func (s *Stream) Close() error { return s.reader.close() }

// Start implements [Transport].
func (s *Stream) Start(r Receiver) error {
	var d deframer
	buffer, frames := make([]byte, 4096), make([]Frame, 1)
	deliver := func(data []byte) {
		frames[0] = Frame{Peer: Addr{Station: 1}, Data: data}
		s.reader.deliver(frames)
	}
	return s.reader.start(r, func() bool {
		n, _ := s.line.Read(buffer) // serial drivers report a quiet line as an error
		if n <= 0 {
			return false
		}
		s.damaged.Add(d.feed(buffer[:n], deliver))
		return true
	})
}

// Send implements [Transport]. With a Baud, it waits for the line to be free.
func (s *Stream) Send(f Frame) error {
	s.sending.Lock()
	defer s.sending.Unlock()
	s.reader.pause(time.Until(s.idleAt.Add(-lineBacklog)))
	if err := s.reader.checkSend(f, s.info.MTU); err != nil {
		return err
	}
	encoded := s.framer.frame(f.Data)
	if rate := s.info.BitsPerSecond; rate > 0 {
		if now := time.Now(); s.idleAt.Before(now) {
			s.idleAt = now
		}
		s.idleAt = s.idleAt.Add(time.Duration(8*len(encoded)) * time.Second / time.Duration(rate))
	}
	_, err := s.line.Write(encoded)
	return s.reader.sendError(err)
}
