package mobility

import (
	"fmt"
	"io"
	"strings"
	"time"

	"github.com/manet/manet/internal/support/textfile"
)

// MaxNodes is the most nodes that a trace or a model may have.
const MaxNodes = 5000

// Input past these limits is refused, never cut short.
const (
	maxBytes     = 128 << 20 // of a trace file, before and after gunzip
	maxWaypoints = 4_000_000 // or movement commands, of all nodes together
)

// Bounds that keep all arithmetic finite, and every time within a Duration.
const (
	maxSeconds = 1e9
	maxMetres  = 1e9
)

// Format is a kind of trace file.
type Format string

// The formats that [Read] recognises.
const (
	NS2        Format = "ns-2"       // setdest scripts, and exports in their form
	BonnMotion Format = "BonnMotion" // native .movements files, 2D or 3D
	SUMO       Format = "SUMO FCD"   // floating car data, as XML
)

// Trace is the content of a trace file.
type Trace struct {
	Format Format
	// Names are the nodes' distinct ids in the file; BonnMotion's lines count
	// from "0". They are in numerical order if all are whole numbers, and
	// otherwise in order of first appearance.
	Names []string
	// Tracks holds the movement of each node in Names, on the file's own clock.
	Tracks []Track
	// Start is when the first node is present. Only SUMO's can be after 0.
	Start time.Duration
	// Duration is the latest time written in the file.
	Duration time.Duration
}

// ReadFile reads the trace at path, as [Read] does.
func ReadFile(path string) (*Trace, error) {
	f, err := textfile.Open(path, maxBytes)
	if err != nil {
		return nil, err
	}
	return parse(f)
}

// Read reads a trace, gzipped or not, whose format it recognises by content.
// An error gives name, the line and the cause. Nothing that could change a
// node's movement is skipped: a trace of more than 128 MiB, [MaxNodes] nodes or
// four million waypoints is refused.
func Read(r io.Reader, name string) (*Trace, error) {
	f, err := textfile.Read(r, name, maxBytes)
	if err != nil {
		return nil, err
	}
	return parse(f)
}

func parse(f textfile.File) (*Trace, error) {
	format, err := recognise(f)
	if err != nil {
		return nil, err
	}
	r := &reader{file: f, index: map[string]int{}, trace: Trace{Format: format}}
	switch format {
	case NS2:
		err = r.readNS2()
	case BonnMotion:
		err = r.readBonnMotion()
	case SUMO:
		err = r.readSUMO()
	}
	if err == nil && len(r.nodes) == 0 {
		err = fmt.Errorf("this %s trace has no nodes", format)
	}
	if err != nil {
		return nil, f.Errorf(r.line, "%w", err)
	}
	if err := r.numbers.Check(f, '.'); err != nil {
		return nil, err
	}
	return r.finish(), nil
}

// recognise judges a file by its first lines that are not comments.
func recognise(f textfile.File) (Format, error) {
	const mostTitleLines = 20
	var first string
	firstLine, seen := 0, 0
	for number, line := range f.Lines() {
		switch {
		case line[0] == '#':
			continue
		case seen == 0 && line[0] == '<':
			return SUMO, nil
		case mentionsNS2(line):
			return NS2, nil
		case seen == 0:
			first, firstLine = line, number
		}
		if seen++; seen > mostTitleLines {
			break
		}
	}
	if seen == 0 {
		return "", f.Errorf(1, "the file is empty, or all comments")
	}
	word := first
	if i := strings.IndexAny(first, " \t"); i >= 0 {
		word = first[:i]
	}
	if _, err := new(textfile.Numbers).Parse(word, 0); err == nil {
		return BonnMotion, nil
	}
	return "", f.Errorf(firstLine, "%s does not start an ns-2, BonnMotion or SUMO FCD trace (if it is a title, put # before it)",
		textfile.Quote(first))
}
