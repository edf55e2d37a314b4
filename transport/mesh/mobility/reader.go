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

	"github.com/manet/manet/internal/support/textfile"
	"github.com/manet/manet/transport"
)

// reader is the state that the three formats share.
type reader struct {
	file    textfile.File // for its name alone
	text    *textfile.Stream
	ahead   []textfile.Line // taken from text, but not yet parsed
	scanned int             // the number of the last line taken from text
	comment bool            // that line is a comment
	line    int             // the line to blame for an error
	numbers textfile.Numbers
	nodes   []*node
	index   map[string]int
	count   int // waypoints or commands so far
	trace   Trace

	// A rehearsal checks and counts, but keeps no movement. So a bad file is
	// refused at no cost in memory, and a good one gets just the room it needs.
	rehearsal bool
	rehearsed []*node
}

type node struct {
	name   string
	points []Waypoint
	count  int // of its waypoints or commands
}

func newReader(r io.Reader, name string) *reader {
	return &reader{file: textfile.File{Name: name}, text: textfile.NewStream(r, name, maxBytes), index: map[string]int{}}
}

func (r *reader) read() (err error) {
	switch r.trace.Format, err = r.recognise(); r.trace.Format {
	case NS2:
		err = r.readNS2()
	case BonnMotion:
		err = r.readBonnMotion()
	case SUMO:
		r.rehearsal = false // XML is slow to read, and far larger than its waypoints
		err = r.readSUMO()
	}
	switch {
	case r.text.Err() != nil:
		return r.text.Err()
	case err != nil:
		return r.file.Errorf(r.line, "%w", err)
	case len(r.nodes) == 0:
		return r.file.Errorf(r.line, "this %s trace has no nodes", r.trace.Format)
	}
	return r.numbers.Check(r.file, '.')
}

// scan takes a line from the text. It skips comments, except those that give
// BonnMotion's dimension.
func (r *reader) scan() (textfile.Line, bool) {
	for {
		line, ok := r.text.Next()
		if !ok {
			return line, false
		}
		if line.Number != r.scanned {
			r.scanned, r.comment = line.Number, line.Text[0] == '#'
		}
		if !r.comment || declaredWidth(line.Text) != 0 {
			return line, true
		}
	}
}

// lines yields the text of each line that scan passes, and whether it is a
// further piece of the one before. It keeps r.line up to date.
func (r *reader) lines(yield func(text string, continued bool) bool) {
	for r.line = 0; ; {
		var line textfile.Line
		if len(r.ahead) > 0 {
			line, r.ahead = r.ahead[0], r.ahead[1:]
		} else if next, ok := r.scan(); ok {
			line = next
		} else {
			return
		}
		continued := line.Number == r.line
		if r.line = line.Number; !yield(line.Text, continued) {
			return
		}
	}
}

// room returns how many waypoints or commands the rehearsal counted for a node.
func (r *reader) room(node int) int {
	if node < len(r.rehearsed) {
		return r.rehearsed[node].count
	}
	return 0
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
	name = strings.Clone(name) // or it would keep its whole line in memory
	r.index[name] = len(r.nodes)
	r.nodes = append(r.nodes, &node{name: name})
	return len(r.nodes) - 1, nil
}

var errTooManyWaypoints = fmt.Errorf("more than the limit of %d waypoints", maxWaypoints)

// spend counts one of a node's waypoints or commands against the limit.
func (r *reader) spend(n *node) error {
	n.count++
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
