package textfile

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"io"

	"golang.org/x/text/transform"
)

// MaxPiece is the most bytes that [Stream.Next] returns at once.
const MaxPiece = 64 << 10

// Stream is a file that is decoded as it is read, in constant memory. It gives
// the same text as [File.Text], through either Read or Next.
type Stream struct {
	name string
	text *bufio.Reader
	tidy tidier
	ends int // the line endings that Next has passed
	err  error
}

// NewStream returns the text of r. It fails once r, or what r unpacks to, passes
// limit bytes.
func NewStream(r io.Reader, name string, limit int64) *Stream {
	s := &Stream{name: name}
	decoded, err := decode(r, limit)
	if err != nil {
		decoded = bytes.NewReader(nil)
		s.fail(err)
	}
	s.text = bufio.NewReaderSize(transform.NewReader(decoded, &s.tidy), MaxPiece)
	return s
}

// Err returns why the text ended early, if it did. The error names the file.
// It outranks a parser's complaint about the part that was read.
func (s *Stream) Err() error { return s.err }

func (s *Stream) fail(err error) {
	if s.err == nil && err != nil && !errors.Is(err, io.EOF) {
		s.err = fmt.Errorf("%s: %w", s.name, err)
	}
}

// Read implements [io.Reader].
func (s *Stream) Read(p []byte) (int, error) {
	n, err := s.text.Read(p)
	if s.fail(err); s.err != nil {
		return n, s.err
	}
	return n, err
}

// Head returns up to [MaxPiece] bytes without taking them. They are valid until
// the next call.
func (s *Stream) Head() []byte {
	head, err := s.text.Peek(MaxPiece)
	s.fail(err)
	return head
}

// Line is a line that is not blank, trimmed, or a piece of a long one.
type Line struct {
	// Number counts from 1. The pieces of one line share it.
	Number int
	Text   string
}

// Next returns the next line, or false at the end or after a failure. A line
// longer than [MaxPiece] comes in pieces, which are cut between words.
func (s *Stream) Next() (Line, bool) {
	for s.err == nil {
		text, _ := s.text.Peek(s.text.Buffered())
		end := bytes.IndexByte(text, '\n')
		if end < 0 {
			text = s.Head()
			end = bytes.IndexByte(text, '\n')
		}
		number := s.ends + 1
		switch {
		case s.err != nil || len(text) == 0:
			return Line{}, false
		case end >= 0:
			s.ends++
		case len(text) < MaxPiece:
			end = len(text) - 1
		default:
			if end = bytes.LastIndexAny(text, " \t"); end < 0 {
				s.fail(fmt.Errorf("line %d: a word is longer than %d KiB", number, MaxPiece>>10))
			}
		}
		line := Line{number, string(bytes.TrimSpace(text[:end+1]))}
		_, _ = s.text.Discard(end + 1) // it is buffered
		if line.Text != "" {
			return line, true
		}
	}
	return Line{}, false
}

// tidier removes byte-order marks, which joined files have in the middle too, and
// the end-of-file mark of DOS. It makes every line ending "\n", and refuses NUL.
type tidier struct {
	ends    int
	afterCR bool
}

func (t *tidier) Reset() { *t = tidier{} }

func (t *tidier) Transform(dst, src []byte, atEOF bool) (written, read int, err error) {
	const mark = "\ufeff"
	for ; read < len(src); read++ {
		c, rest := src[read], len(src)-read
		switch {
		case written == len(dst):
			return written, read, transform.ErrShortDst
		case c >= ' ' && c != mark[0]:
		case c == 0:
			return written, read, fmt.Errorf("line %d: a NUL byte: this is not a text file", t.ends+1)
		case !atEOF && (c == mark[0] && rest < len(mark) || c == '\x1a' && rest == 1):
			return written, read, transform.ErrShortSrc
		case bytes.HasPrefix(src[read:], []byte(mark)):
			read += len(mark) - 1
			continue
		case c == '\x1a' && rest == 1, c == '\n' && t.afterCR:
			t.afterCR = false
			continue
		case c == '\r' || c == '\n':
			c = '\n'
			t.ends++
		}
		t.afterCR = src[read] == '\r'
		dst[written] = c
		written++
	}
	return written, read, nil
}
