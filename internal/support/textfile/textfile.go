// Package textfile reads text as people and their tools save it: gzipped or
// not, in UTF-8, UTF-16 or UTF-32, with any line ending and either decimal
// mark. What it cannot read for certain it refuses, naming line and cause.
package textfile

import (
	"bytes"
	"compress/gzip"
	"errors"
	"fmt"
	"io"
	"iter"
	"os"
	"strings"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"
)

// File is a decoded file.
type File struct {
	// Name starts the file's error messages.
	Name string
	// Text has "\n" line endings and no byte-order mark. It is UTF-8, except
	// that the bytes of a legacy code page are left as they were.
	Text string
}

// Open reads the file at path, as [Read] does.
func Open(path string, limit int64) (File, error) {
	f, err := os.Open(path)
	if err != nil {
		return File{}, err
	}
	defer f.Close()
	if info, err := f.Stat(); err == nil && info.Size() > limit {
		return File{}, fmt.Errorf("%s: %w", path, tooLarge(limit))
	}
	return Read(f, path, limit)
}

// Read decodes all of r. It fails once r, or what r unpacks to, passes limit
// bytes.
func Read(r io.Reader, name string, limit int64) (File, error) {
	raw, err := readAtMost(r, limit)
	if err == nil && bytes.HasPrefix(raw, []byte("\x1f\x8b")) {
		raw, err = gunzip(raw, limit)
	}
	if err == nil {
		raw, err = toUTF8(raw)
	}
	if err != nil {
		return File{}, fmt.Errorf("%s: %w", name, err)
	}
	f := File{Name: name, Text: tidy(string(raw))}
	if i := strings.IndexByte(f.Text, 0); i >= 0 {
		return File{}, f.Errorf(1+strings.Count(f.Text[:i], "\n"), "a NUL byte: this is not a text file")
	}
	return f, nil
}

// Errorf returns an error that starts with the file's name and the line.
func (f File) Errorf(line int, format string, args ...any) error {
	return fmt.Errorf("%s: line %d: %w", f.Name, line, fmt.Errorf(format, args...))
}

// Lines yields each line that is not blank, trimmed, with its number from 1.
func (f File) Lines() iter.Seq2[int, string] {
	return func(yield func(int, string) bool) {
		number := 0
		for line := range strings.Lines(f.Text) {
			number++
			if line = strings.TrimSpace(line); line != "" && !yield(number, line) {
				return
			}
		}
	}
}

func tooLarge(limit int64) error {
	if limit%(1<<20) == 0 {
		return fmt.Errorf("larger than the limit of %d MiB", limit>>20)
	}
	return fmt.Errorf("larger than the limit of %d bytes", limit)
}

func readAtMost(r io.Reader, limit int64) ([]byte, error) {
	raw, err := io.ReadAll(io.LimitReader(r, limit+1))
	if int64(len(raw)) > limit {
		return nil, tooLarge(limit)
	}
	return raw, err
}

func gunzip(packed []byte, limit int64) ([]byte, error) {
	var raw []byte
	z, err := gzip.NewReader(bytes.NewReader(packed))
	if err == nil {
		raw, err = readAtMost(z, limit)
	}
	if errors.Is(err, io.ErrUnexpectedEOF) {
		err = errors.New("the file is cut short")
	}
	if err != nil {
		return nil, fmt.Errorf("unpacking gzip: %w", err)
	}
	return raw, nil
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

func toUTF8(raw []byte) ([]byte, error) {
	for _, c := range containers {
		if bytes.HasPrefix(raw, []byte(c.magic)) {
			return nil, fmt.Errorf("the file is %s: save it as plain or gzipped text", c.name)
		}
	}
	wide, unit := wideEncoding(raw)
	if wide == nil {
		return raw, nil
	}
	if len(raw)%unit != 0 {
		return nil, fmt.Errorf("the file starts as UTF-%d but ends in part of a character", 8*unit)
	}
	return wide.NewDecoder().Bytes(raw)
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

// tidy removes byte-order marks, which joined files have in the middle too, and
// the end-of-file mark of DOS, and makes every line ending "\n".
func tidy(text string) string {
	text = strings.ReplaceAll(text, "\ufeff", "")
	text = strings.TrimSuffix(text, "\x1a")
	text = strings.ReplaceAll(text, "\r\n", "\n")
	return strings.ReplaceAll(text, "\r", "\n")
}
