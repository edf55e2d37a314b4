package mobility

import (
	"cmp"
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"
	"time"

	"github.com/manet/manet/internal/support/textfile"
	"github.com/manet/manet/transport"
)

// ns2Script is all that a file tells one node. Its lines may come in any order.
type ns2Script struct {
	firstLine int
	start     transport.Vector
	untimed   [3]bool // which axes of start are set
	placed    [3]bool // which axes are set there or at time 0
	orders    []ns2Order
	// firstStatus is the line of the first setdest whose four numbers could be
	// DisasterArea's x, y, speed and status 0. in3D says that they cannot all be.
	firstStatus int
	in3D        bool
}

// ns2Order is a timed setdest, or a timed jump along one axis.
type ns2Order struct {
	at    time.Duration
	to    transport.Vector
	speed float64
	axes  [3]bool // which axes of to are given
	jump  bool
}

// mentionsNS2 tells commands, even damaged ones, from titles.
func mentionsNS2(line string) bool {
	return ns2Words.MatchString(line)
}

var ns2Words = regexp.MustCompile(`(?i)\$(ns|node|god)|node_?\(|\bgod_|\bset [XYZ]_|setdest +[-+.\d]+ +[-+.\d]`)

func (r *reader) readNS2() error {
	var scripts []ns2Script
	var loop tclLoop
	begun := false
	for line, continued := range r.lines {
		var err error
		switch {
		case line[0] == '#' && !continued:
		case loop.open() || strings.HasPrefix(line, "foreach "):
			err = loop.skip(line)
		case begun && continued:
			err = fmt.Errorf("the line is longer than %d KiB", textfile.MaxPiece>>10)
		case begun || mentionsNS2(line):
			begun = true
			err = r.ns2Line(line, &scripts)
		}
		if err != nil {
			return err
		}
	}
	if loop.open() {
		return errors.New("the file ends inside a foreach loop")
	}
	if !slices.ContainsFunc(scripts, func(s ns2Script) bool { return s.in3D }) {
		if i := slices.IndexFunc(scripts, func(s ns2Script) bool { return s.firstStatus > 0 }); i >= 0 {
			r.line = scripts[i].firstStatus
			return errors.New("setdest could be X Y Z 0 or DisasterArea's X Y SPEED 0: set a node's Z_, or export again with NSFile -d")
		}
	}
	var spare []Waypoint
	var stopped time.Duration
	for i := range scripts {
		s := &scripts[i]
		if !s.placed[0] || !s.placed[1] {
			r.line = s.firstLine
			return fmt.Errorf("node %s has no start position: it needs both set X_ and set Y_", textfile.Quote(r.nodes[i].name))
		}
		spare = s.play(spare)
		r.nodes[i].points, s.orders = spare, nil
		stopped = max(stopped, spare[len(spare)-1].Time)
		// A path keeps the buffer only if it fills most of it.
		if len(spare) < cap(spare)*9/10 {
			r.nodes[i].points = slices.Clone(spare)
		} else {
			spare = nil
		}
	}
	r.trace.Duration = min(r.trace.Duration, stopped)
	return nil
}

// ns2Line reads `COMMAND` or `$ns_ at TIME "COMMAND"`.
func (r *reader) ns2Line(line string, scripts *[]ns2Script) (err error) {
	command, rest, _ := strings.Cut(line, ";")
	if rest = strings.TrimLeft(rest, "; \t"); rest != "" && rest[0] != '#' {
		return fmt.Errorf("%s follows a semicolon: write one command on each line", textfile.Quote(rest))
	}
	const longest = 4096
	if len(command) > longest {
		return fmt.Errorf("the command is longer than %d bytes", longest)
	}
	words := strings.Fields(command)
	var order ns2Order
	timed := len(words) > 3 && (words[0] == "$ns_" || words[0] == "$ns") && words[1] == "at"
	if timed {
		if order.at, err = r.time(words[2]); err != nil {
			return err
		}
		body := strings.Join(words[3:], " ")
		if ends := body[:1] + body[len(body)-1:]; len(body) < 2 || ends != `""` && ends != "{}" {
			return fmt.Errorf("the timed command %s is not within straight quotes: is the line cut short?", textfile.Quote(body))
		}
		words = strings.Fields(body[1 : len(body)-1])
	}
	if len(words) == 0 || concernsGod(words) && !strings.Contains(command, "$node") {
		return nil
	}
	name, ok := ns2Node(words[0])
	if !ok || len(words) < 3 {
		return fmt.Errorf("%s is not an ns-2 movement command", textfile.Quote(line))
	}
	i, err := r.node(name)
	if err != nil {
		return err
	}
	if i == len(*scripts) {
		*scripts = append(*scripts, ns2Script{firstLine: r.line, orders: make([]ns2Order, 0, r.room(i))})
	}
	if len(words) == 3 && words[1] == "random-motion" && words[2] == "0" {
		return nil
	}
	if err := r.ns2Order(words[1], words[2:], &order); err != nil {
		return err
	}
	if err := r.spend(r.nodes[i]); err != nil {
		return err
	}
	script := &(*scripts)[i]
	if order.axes[2] && (order.jump || order.speed > 0) {
		script.in3D = true
	} else if order.to.Z > 0 && script.firstStatus == 0 {
		script.firstStatus = r.line
	}
	if r.rehearsal {
		script.orders = script.orders[:0]
	}
	return script.add(order, timed)
}

// concernsGod recognises the hop counts that setdest writes for ns-2's oracle.
func concernsGod(words []string) bool {
	return strings.TrimPrefix(words[0], `\`) == "$god_" || len(words) > 1 && words[0] == "set" && words[1] == "god_"
}

// ns2Node returns the id in `$node_(ID)`.
func ns2Node(word string) (name string, ok bool) {
	array, name, _ := strings.Cut(strings.TrimPrefix(word, `\`), "(")
	name, ok = strings.CutSuffix(name, ")")
	return name, ok && (array == "$node_" || array == "$node") && !strings.Contains(name, "$")
}

func (r *reader) ns2Order(verb string, args []string, o *ns2Order) (err error) {
	axis := slices.Index([]string{"X_", "Y_", "Z_"}, args[0])
	switch {
	case verb == "set" && axis >= 0 && len(args) == 2:
		o.jump, o.axes[axis] = true, true
		*component(&o.to, axis), err = r.number(args[0], args[1], -maxMetres, maxMetres)
	case verb == "setdest" && (len(args) == 3 || len(args) == 4):
		last := len(args) - 1
		o.axes = [3]bool{true, true, last == 3}
		if o.to, err = r.position(args[:last]...); err == nil {
			o.speed, err = r.number("speed", args[last], 0, maxMetres)
		}
	default:
		err = fmt.Errorf("want set X_|Y_|Z_ METRES or setdest X Y [Z] SPEED, not %s",
			textfile.Quote(verb+" "+strings.Join(args, " ")))
	}
	return err
}

func (s *ns2Script) add(o ns2Order, timed bool) error {
	if !o.jump || o.at > 0 {
		s.orders = append(s.orders, o)
		return nil
	}
	axis := slices.Index(o.axes[:], true)
	start, value := component(&s.start, axis), *component(&o.to, axis)
	switch {
	case timed: // at time 0, so it runs after any untimed line
		s.orders = append(s.orders, o)
	case s.untimed[axis] && *start != value:
		return fmt.Errorf("the node's start %c_ is already set to %v: are two traces joined?", "XYZ"[axis], *start)
	default:
		*start, s.untimed[axis] = value, true
	}
	s.placed[axis] = true
	return nil
}

// play carries out the orders as ns-2 would. Each one ends the move in
// progress, and a move at speed 0 goes nowhere. It draws in buffer, if that has
// room for the two waypoints that an order may need.
func (s *ns2Script) play(buffer []Waypoint) []Waypoint {
	slices.SortStableFunc(s.orders, func(a, b ns2Order) int {
		if a.at == b.at && a.jump != b.jump {
			if a.jump {
				return -1
			}
			return 1
		}
		return cmp.Compare(a.at, b.at)
	})
	p := pen{points: slices.Grow(buffer[:0], 1+2*len(s.orders))}
	p.add(0, s.start)
	for i, o := range s.orders {
		p.restUntil(o.at)
		to := p.here()
		for axis, given := range o.axes {
			if given {
				*component(&to, axis) = *component(&o.to, axis)
			}
		}
		until := horizon
		if i+1 < len(s.orders) {
			until = s.orders[i+1].at
		}
		if o.jump {
			p.add(o.at, to)
		} else {
			p.travel(to, o.speed, until)
		}
	}
	return p.points
}

// tclLoop skips the foreach blocks into which ns-2's loopize script packs the
// oracle's lines.
type tclLoop struct {
	depth     int
	continued bool // the last line ended in a backslash
}

func (l *tclLoop) open() bool { return l.depth > 0 || l.continued }

func (l *tclLoop) skip(line string) error {
	if strings.Contains(line, "$node") {
		return errors.New("a node is moved inside a Tcl loop: write one plain command on each line")
	}
	l.depth += strings.Count(line, "{") - strings.Count(line, "}")
	l.continued = strings.HasSuffix(line, `\`)
	return nil
}
