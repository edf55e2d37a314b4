package mobility

import (
	"errors"
	"fmt"
	"strconv"
	"strings"
)

// readBonnMotion reads one node from each line. The count of numbers cannot
// give the dimension (12 fit both), so only the #3D line does.
func (r *reader) readBonnMotion() error {
	width := 3
	for number, line := range r.file.Lines() {
		r.line = number
		if comment, ok := strings.CutPrefix(line, "#"); ok {
			if strings.EqualFold(strings.TrimSpace(comment), "3D") {
				if width == 3 && len(r.nodes) > 0 {
					return errors.New("#3D must come before the first node")
				}
				width = 4
			}
			continue
		}
		i, err := r.node(strconv.Itoa(len(r.nodes)))
		if err != nil {
			return err
		}
		if err := r.bonnMotionLine(line, width, r.nodes[i]); err != nil {
			return err
		}
	}
	return nil
}

func (r *reader) bonnMotionLine(line string, width int, n *node) error {
	layout := "time x y z"
	if width == 3 {
		layout = "time x y; a 3D file starts with a #3D line, and DisasterArea's extra field is not read"
	}
	fields := make([]string, 0, width)
	for field := range strings.FieldsSeq(line) {
		if fields = append(fields, field); len(fields) < width {
			continue
		}
		t, err := r.time(fields[0])
		if err != nil {
			return fmt.Errorf("%w (waypoints are %s)", err, layout)
		}
		position, err := r.position(fields[1:]...)
		if err != nil {
			return err
		}
		if count := len(n.points); count > 0 {
			if last := n.points[count-1]; t < last.Time || t == last.Time && position.Sub(last.Position).Length() > 1e-3 {
				return fmt.Errorf("waypoint %d is at %v, not after the one before at %v (waypoints are %s)", count+1, t, last.Time, layout)
			}
		}
		if err := r.spend(); err != nil {
			return err
		}
		n.points = append(n.points, Waypoint{Time: t, Position: position})
		fields = fields[:0]
	}
	if len(fields) > 0 {
		return fmt.Errorf("%d values do not make whole BonnMotion waypoints (%s)", width*len(n.points)+len(fields), layout)
	}
	return nil
}
