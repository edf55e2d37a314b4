package mobility

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"math"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/manet/manet/internal/textfile"
	"github.com/manet/manet/transport"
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

// reader is the state that the three formats share.
type reader struct {
	file    textfile.File
	line    int // the line to blame for an error
	numbers textfile.Numbers
	nodes   []*node
	index   map[string]int
	count   int // waypoints or commands so far
	trace   Trace
}

type node struct {
	name   string
	points []Waypoint
}

// node returns the index of the named node, which it adds if it is new.
func (r *reader) node(name string) (int, error) {
	const longest = 256
	i, known := r.index[name]
	switch {
	case known:
		return i, nil
	case name == "" || len(name) > longest:
		return 0, fmt.Errorf("a node's id must be 1 to %d bytes long", longest)
	case len(r.nodes) == MaxNodes:
		return 0, fmt.Errorf("more than the limit of %d nodes", MaxNodes)
	}
	name = strings.Clone(name) // or it would keep the whole file in memory
	r.index[name] = len(r.nodes)
	r.nodes = append(r.nodes, &node{name: name})
	return len(r.nodes) - 1, nil
}

var errTooManyWaypoints = fmt.Errorf("more than the limit of %d waypoints", maxWaypoints)

// spend counts one waypoint or command against the limit.
func (r *reader) spend() error {
	if r.count++; r.count > maxWaypoints {
		return errTooManyWaypoints
	}
	return nil
}

func (r *reader) number(what, text string, least, most float64) (float64, error) {
	if text == "" {
		return 0, errors.New(what + " is missing")
	}
	value, err := r.numbers.Parse(text, r.line)
	if err != nil {
		return 0, fmt.Errorf("%s: %w", what, err)
	}
	if value < least || value > most {
		return 0, fmt.Errorf("%s %s is outside %.0f to %.0f", what, textfile.Quote(text), least, most)
	}
	return value, nil
}

func (r *reader) time(text string) (time.Duration, error) {
	s, err := r.number("time", text, 0, maxSeconds)
	t := seconds(s)
	r.trace.Duration = max(r.trace.Duration, t)
	return t, err
}

// position parses x, y and, if it is given, z.
func (r *reader) position(texts ...string) (v transport.Vector, err error) {
	for axis, text := range texts {
		if *component(&v, axis), err = r.number("xyz"[axis:axis+1], text, -maxMetres, maxMetres); err != nil {
			break
		}
	}
	return v, err
}

func (r *reader) finish() *Trace {
	rank := func(n *node) (uint64, error) { return strconv.ParseUint(n.name, 10, 64) }
	if !slices.ContainsFunc(r.nodes, func(n *node) bool { _, err := rank(n); return err != nil }) {
		slices.SortStableFunc(r.nodes, func(a, b *node) int {
			x, _ := rank(a)
			y, _ := rank(b)
			return cmp.Compare(x, y)
		})
	}
	trace := r.trace
	for _, n := range r.nodes {
		trace.Names = append(trace.Names, n.name)
		trace.Tracks = append(trace.Tracks, pathThrough(n.points))
	}
	return &trace
}

func seconds(s float64) time.Duration { return time.Duration(math.Round(s * 1e9)) }

// component returns v's X, Y or Z for axis 0, 1 or 2.
func component(v *transport.Vector, axis int) *float64 {
	return [...]*float64{&v.X, &v.Y, &v.Z}[axis]
}
