package textfile

import (
	"bufio"
	"bytes"
	"compress/gzip"
	"errors"
	"fmt"
	"io"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"
	"golang.org/x/text/transform"
)

// decode returns a reader of what r holds, unpacked and in UTF-8.
func decode(r io.Reader, limit int64) (io.Reader, error) {
	counted := &meter{r: r, limit: limit}
	raw, head, err := peek(counted)
	if err == nil && bytes.HasPrefix(head, []byte("\x1f\x8b")) {
		z, bad := gzip.NewReader(raw)
		if bad != nil {
			return nil, gzipError(bad)
		}
		counted = &meter{r: z, limit: limit, explain: gzipError}
		raw, head, err = peek(counted)
	}
	if err != nil {
		return nil, err
	}
	for _, c := range containers {
		if bytes.HasPrefix(head, []byte(c.magic)) {
			return nil, fmt.Errorf("the file is %s: save it as plain or gzipped text", c.name)
		}
	}
	wide, unit := wideEncoding(head)
	if wide == nil {
		return raw, nil
	}
	return transform.NewReader(&wholeUnits{r: raw, unit: unit}, wide.NewDecoder()), nil
}

// peek returns the bytes that tell a file's kind, and a reader of the whole.
func peek(r io.Reader) (whole io.Reader, head []byte, err error) {
	buffered := bufio.NewReader(r)
	if head, err = buffered.Peek(8); errors.Is(err, io.EOF) {
		return bytes.NewReader(head), head, nil
	}
	return buffered, head, err
}

// meter fails once more than limit bytes have passed.
type meter struct {
	r           io.Reader
	limit, read int64
	explain     func(error) error // rewords a failure, if set
}

func (m *meter) Read(p []byte) (int, error) {
	n, err := m.r.Read(p)
	if m.read += int64(n); m.read > m.limit {
		n, err = 0, tooLarge(m.limit)
	}
	if m.explain != nil && err != nil && !errors.Is(err, io.EOF) {
		err = m.explain(err)
	}
	return n, err
}

func tooLarge(limit int64) error {
	if limit%(1<<20) == 0 {
		return fmt.Errorf("larger than the limit of %d MiB", limit>>20)
	}
	return fmt.Errorf("larger than the limit of %d bytes", limit)
}

func gzipError(err error) error {
	if errors.Is(err, io.ErrUnexpectedEOF) {
		err = errors.New("the file is cut short")
	}
	return fmt.Errorf("unpacking gzip: %w", err)
}

// wholeUnits fails if the file ends within a code unit.
type wholeUnits struct {
	r          io.Reader
	unit, over int
}

func (w *wholeUnits) Read(p []byte) (int, error) {
	n, err := w.r.Read(p)
	if w.over = (w.over + n) % w.unit; w.over != 0 && errors.Is(err, io.EOF) {
		err = fmt.Errorf("the file starts as UTF-%d but ends in part of a character", 8*w.unit)
	}
	return n, err
}

// containers are the binary files most often mistaken for the text inside them.
var containers = []struct{ magic, name string }{
	{"PK\x03\x04", "a zip archive or a spreadsheet workbook"},
	{"\xd0\xcf\x11\xe0", "a spreadsheet workbook"},
	{"\x1f\x8b", "gzipped twice"},
	{"BZh9", "compressed with bzip2"},
	{"\xfd7zXZ", "compressed with xz"},
	{"\x28\xb5\x2f\xfd", "compressed with zstd"},
}

// wideEncoding recognises UTF-16 and UTF-32 by the byte-order mark, or else by
// the zeros in an opening ASCII character. unit is the size of a code unit.
func wideEncoding(raw []byte) (e encoding.Encoding, unit int) {
	if len(raw) < 4 {
		return nil, 1
	}
	switch head := string(raw[:4]); {
	case head == "\xff\xfe\x00\x00", head[0] != 0 && head[1:] == "\x00\x00\x00":
		return utf32.UTF32(utf32.LittleEndian, utf32.IgnoreBOM), 4
	case head == "\x00\x00\xfe\xff", head[3] != 0 && head[:3] == "\x00\x00\x00":
		return utf32.UTF32(utf32.BigEndian, utf32.IgnoreBOM), 4
	case head[:2] == "\xff\xfe", head[0] != 0 && head[1] == 0:
		return unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM), 2
	case head[:2] == "\xfe\xff", head[0] == 0 && head[1] != 0:
		return unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM), 2
	}
	return nil, 1
}
