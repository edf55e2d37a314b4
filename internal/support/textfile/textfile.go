// Package textfile reads text as people and their tools save it: gzipped or
// not, in UTF-8, UTF-16 or UTF-32, with any line ending and either decimal
// mark. What it cannot read for certain it refuses, naming line and cause.
//
// A small file is read whole, as a [File], and a large one as a [Stream].
package textfile

import (
	"fmt"
	"io"
	"os"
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
	f, err := OpenRaw(path, limit)
	if err != nil {
		return File{}, err
	}
	defer f.Close()
	return Read(f, path, limit)
}

// OpenRaw opens the file at path, unless its size is already past limit bytes.
func OpenRaw(path string, limit int64) (*os.File, error) {
	if info, err := os.Stat(path); err == nil && info.Size() > limit {
		return nil, fmt.Errorf("%s: %w", path, tooLarge(limit))
	}
	return os.Open(path)
}

// Read decodes all of r. It fails once r, or what r unpacks to, passes limit
// bytes.
func Read(r io.Reader, name string, limit int64) (File, error) {
	text, err := io.ReadAll(NewStream(r, name, limit))
	if err != nil {
		return File{}, err
	}
	return File{Name: name, Text: string(text)}, nil
}

// Errorf returns an error that starts with the file's name and the line.
func (f File) Errorf(line int, format string, args ...any) error {
	return fmt.Errorf("%s: line %d: %w", f.Name, line, fmt.Errorf(format, args...))
}
