package mobility

import (
	"bytes"
	"encoding/xml"
	"errors"
	"fmt"
	"io"
	"regexp"
	"strings"
	"time"

	"github.com/manet/manet/internal/support/textfile"
)

// fcd reads SUMO's floating car data. A node is present from a timestep that
// lists it until the first that does not.
type fcd struct {
	*reader
	depth, roots int
	now          time.Duration
	step         int   // the count of timesteps so far
	listed       []int // for each node, the last step that listed it
	present      []int // the nodes of this step and the one before
	// Metres covered, by the speed attributes and by the coordinates.
	bySpeed, byPosition float64
}

var (
	geoOption  = regexp.MustCompile(`<fcd-output\.geo\s+value="(?i:true|1|yes|on)"`)
	errDegrees = errors.New("x and y are degrees, not metres: run SUMO without --fcd-output.geo")
)

func (r *reader) readSUMO() error {
	f := fcd{reader: r}
	input := &ration{r: r.text}
	d := xml.NewDecoder(input)
	d.CharsetReader = charset
	for {
		r.line, _ = d.InputPos()
		input.left = longestToken
		token, err := d.Token()
		if syntax, ok := errors.AsType[*xml.SyntaxError](err); ok {
			r.line = syntax.Line
			return fmt.Errorf("the XML is damaged or cut short: %.100s", syntax.Msg)
		}
		switch token := token.(type) {
		case xml.Comment:
			if geoOption.Match(token) {
				err = errDegrees
			}
		case xml.CharData: // an element that lost its < would otherwise vanish
			if text := bytes.TrimSpace(token); len(text) > 0 {
				r.line += bytes.Count(token[:bytes.Index(token, text)], []byte("\n"))
				err = fmt.Errorf("the text %s is outside any tag", textfile.Quote(string(text)))
			}
		case xml.StartElement:
			f.depth++
			err = f.element(token)
		case xml.EndElement:
			if f.depth--; f.depth == 1 {
				f.endStep()
			}
		}
		if errors.Is(err, io.EOF) {
			break
		} else if err != nil {
			return err
		}
	}
	// With the header stripped, degrees still show: one is some 100 km.
	if f.byPosition > 0 && f.bySpeed > 1000*f.byPosition {
		r.line = 1
		return errDegrees
	}
	return nil
}

func (f *fcd) element(e xml.StartElement) error {
	switch name := e.Name.Local; {
	case f.depth == 1 && name != "fcd-export":
		return fmt.Errorf("the root element is %s, not fcd-export: use the file from SUMO's --fcd-output", textfile.Quote(name))
	case f.depth == 1:
		if f.roots++; f.roots > 1 {
			return errors.New("a second fcd-export element: are two traces joined?")
		}
		return nil
	case f.depth == 2 && name == "timestep":
		return f.beginStep(attribute(e, "time"))
	case (f.depth == 3 || f.depth == 4) && (name == "vehicle" || name == "person" || name == "container"):
		return f.sample(e)
	case (f.depth == 3 || f.depth == 4) && name == "param":
		return nil
	default:
		return fmt.Errorf("the element %s does not belong here in an FCD file", textfile.Quote(name))
	}
}

// beginStep takes the time as seconds or as [days:]hours:minutes:seconds.
func (f *fcd) beginStep(text string) error {
	units := []float64{24 * 3600, 3600, 60, 1}
	parts := strings.SplitN(text, ":", len(units))
	if len(parts) == 2 {
		return fmt.Errorf("time %s is neither seconds nor [days:]hours:minutes:seconds", textfile.Quote(text))
	}
	total := 0.0
	for i, part := range parts {
		value, err := f.number("time", part, 0, maxSeconds)
		if err != nil {
			return err
		}
		total += value * units[len(units)-len(parts)+i]
	}
	if total > maxSeconds {
		return fmt.Errorf("time %s is past %.0f s", textfile.Quote(text), maxSeconds)
	}
	t := seconds(total)
	if f.step > 0 && t <= f.now {
		return fmt.Errorf("the timestep at %v is not after the one at %v", t, f.now)
	}
	f.step++
	f.now = t
	return nil
}

func (f *fcd) sample(e xml.StartElement) error {
	name := attribute(e, "id")
	if name != "" && e.Name.Local != "vehicle" {
		name = e.Name.Local + ":" + name // SUMO lets a person share a vehicle's id
	}
	i, err := f.node(name)
	if err != nil {
		return err
	}
	coordinates := []string{attribute(e, "x"), attribute(e, "y"), attribute(e, "z")}
	if coordinates[2] == "" {
		coordinates = coordinates[:2]
	}
	position, err := f.position(coordinates...)
	if err != nil {
		return err
	}
	n := f.nodes[i]
	if i == len(f.listed) {
		f.listed = append(f.listed, 0)
		if i == 0 {
			f.trace.Start = f.now
		}
		if f.now > 0 {
			n.points = append(n.points, Waypoint{Position: position, Absent: true})
		}
	}
	switch {
	case f.listed[i] == f.step:
		return fmt.Errorf("%s is listed twice in one timestep", textfile.Quote(name))
	case f.listed[i] == 0 || f.listed[i] < f.step-1:
		f.present = append(f.present, i)
	default:
		if speed, err := new(textfile.Numbers).Parse(attribute(e, "speed"), 0); err == nil {
			last := n.points[len(n.points)-1]
			f.bySpeed += speed * (f.now - last.Time).Seconds()
			f.byPosition += position.Sub(last.Position).Length()
		}
	}
	f.listed[i] = f.step
	n.points = append(n.points, Waypoint{Time: f.now, Position: position})
	return f.spend(n)
}

// endStep takes away the nodes that the timestep did not list.
func (f *fcd) endStep() {
	if len(f.present) > 0 {
		f.trace.Duration = f.now
	}
	staying := f.present[:0]
	for _, i := range f.present {
		if n := f.nodes[i]; f.listed[i] == f.step {
			staying = append(staying, i)
		} else {
			n.points = append(n.points, Waypoint{Time: f.now, Position: n.points[len(n.points)-1].Position, Absent: true})
		}
	}
	f.present = staying
}

func attribute(e xml.StartElement, name string) string {
	for _, a := range e.Attr {
		if a.Name.Local == name {
			return strings.TrimSpace(a.Value)
		}
	}
	return ""
}
