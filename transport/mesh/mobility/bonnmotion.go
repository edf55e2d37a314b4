package mobility

import (
	"errors"
	"fmt"
	"math"
	"strconv"
	"strings"

	"github.com/manet/manet/internal/support/textfile"
)

// The numbers in a waypoint.
const (
	width2D = 3
	width3D = 4
)

// declaredWidth returns the width that a #2D or #3D line gives, or else 0.
func declaredWidth(line string) int {
	comment, ok := strings.CutPrefix(line, "#")
	switch comment = strings.TrimSpace(comment); {
	case ok && strings.EqualFold(comment, "2D"):
		return width2D
	case ok && strings.EqualFold(comment, "3D"):
		return width3D
	}
	return 0
}

// bonnMotion reads one node from each line. A file is 2D unless it says
// otherwise, but one that is silent and would also make sense in 3D is refused.
type bonnMotion struct {
	*reader
	width int
	// maybe3D holds while the dimension is undeclared, and every line so far is
	// also whole waypoints of four numbers, in order of time.
	maybe3D bool

	// The line in progress.
	current  *node
	begunAt  int
	fields   []string // of a waypoint that is not yet whole
	values   int
	last     Waypoint
	lastIn3D float64 // the latest time, if waypoints have four numbers
}

func (r *reader) readBonnMotion() error {
	b := bonnMotion{reader: r, width: width2D, maybe3D: true}
	for text, continued := range r.lines {
		if !continued {
			if err := b.endLine(); err != nil {
				return err
			}
			if err := b.beginLine(text); err != nil {
				return err
			}
		}
		if b.current == nil {
			continue
		}
		for field := range strings.FieldsSeq(text) {
			if err := b.take(field); err != nil {
				return err
			}
		}
	}
	if err := b.endLine(); err != nil || !b.maybe3D {
		return err
	}
	r.line = 1
	return errors.New("the waypoints could be time x y or time x y z: start the file with a #2D or a #3D line")
}

func (b *bonnMotion) beginLine(text string) error {
	if width := declaredWidth(text); width != 0 {
		if width != b.width && len(b.nodes) > 0 {
			return fmt.Errorf("#%dD must come before the first node", width-1)
		}
		b.width, b.maybe3D = width, false
		return nil
	}
	i, err := b.node(strconv.Itoa(len(b.nodes)))
	if err != nil {
		return err
	}
	b.current, b.begunAt, b.values, b.lastIn3D = b.nodes[i], b.line, 0, math.Inf(-1)
	b.current.points = make([]Waypoint, 0, b.room(i))
	return nil
}

func (b *bonnMotion) endLine() error {
	if len(b.fields) > 0 {
		b.line = b.begunAt
		return fmt.Errorf("%d values do not make whole BonnMotion waypoints (%s)", b.values, b.layout())
	}
	b.current, b.maybe3D = nil, b.maybe3D && b.values%width3D == 0
	return nil
}

func (b *bonnMotion) take(field string) error {
	if b.maybe3D && b.values%width3D == 0 {
		t, err := new(textfile.Numbers).Parse(field, 0)
		b.maybe3D, b.lastIn3D = err == nil && t >= b.lastIn3D, t
	}
	b.values++
	if b.fields = append(b.fields, field); len(b.fields) < b.width {
		return nil
	}
	t, err := b.time(b.fields[0])
	if err != nil {
		return fmt.Errorf("%w (waypoints are %s)", err, b.layout())
	}
	position, err := b.position(b.fields[1:]...)
	if err != nil {
		return err
	}
	n := b.current
	if n.count > 0 && (t < b.last.Time || t == b.last.Time && position.Sub(b.last.Position).Length() > 1e-3) {
		return fmt.Errorf("waypoint %d is at %v, not after the one before at %v (waypoints are %s)", n.count+1, t, b.last.Time, b.layout())
	}
	b.last, b.fields = Waypoint{Time: t, Position: position}, b.fields[:0]
	if !b.rehearsal {
		n.points = append(n.points, b.last)
	}
	return b.spend(n)
}

func (b *bonnMotion) layout() string {
	if b.width == width3D {
		return "time x y z"
	}
	return "time x y; a 3D file starts with a #3D line, and DisasterArea's extra field is not read"
}
