package flows

import (
	"errors"
	"fmt"
	"io"
	"math"
	"strconv"
	"time"

	"github.com/manet/manet/internal/support/textfile"
)

// Limits on a flows file. Input past them is refused.
const (
	MaxBytes     = 4 << 20    // the file, before and after gunzip
	MaxFlows     = 10_000     // rows
	MaxDatagrams = 10_000_000 // sent by all flows together
	MinPayload   = 4          // room for the number that identifies a datagram
	MaxPayload   = 65536      // the most that a node sends
)

const maxSeconds = 1e9

// Numbered returns the names "0" to "n-1", for nodes that come from a model.
func Numbered(n int) []string {
	names := make([]string, n)
	for i := range names {
		names[i] = strconv.Itoa(i)
	}
	return names
}

// ReadFile reads the flows at path, as [Read] does.
func ReadFile(path string, nodes []string) ([]Flow, error) {
	f, err := textfile.Open(path, MaxBytes)
	if err != nil {
		return nil, err
	}
	return parse(f, nodes)
}

// Read reads a table with the columns src, dst, start_s, stop_s, bytes and
// interval_s. nodes lists the names that src and dst may hold; if none of them
// is a number, an index from 0 serves too. An error gives name, line and cause.
func Read(r io.Reader, name string, nodes []string) ([]Flow, error) {
	f, err := textfile.Read(r, name, MaxBytes)
	if err != nil {
		return nil, err
	}
	return parse(f, nodes)
}

func parse(f textfile.File, nodes []string) ([]Flow, error) {
	t, err := findTable(f)
	if err != nil {
		return nil, err
	}
	p := parser{nodes: newRoster(nodes)}
	var flows []Flow
	datagrams := 0
	for {
		cells, err := t.next()
		if errors.Is(err, io.EOF) {
			break
		} else if err != nil {
			return nil, f.Errorf(t.line, "%w", err)
		}
		flow, err := p.flow(cells, t.line)
		if err != nil {
			// A misread separator is the likelier cause, if there is one.
			if doubt := p.numbers.Check(f, t.decimalMark()); doubt != nil && errors.Is(err, errOrder) {
				return nil, doubt
			}
			return nil, f.Errorf(t.line, "%w", err)
		}
		if flows = append(flows, flow); len(flows) > MaxFlows {
			return nil, f.Errorf(t.line, "more than the limit of %d flows", MaxFlows)
		}
		if (flow.Stop-flow.Start)/flow.Interval > MaxDatagrams || datagrams+flow.Count() > MaxDatagrams {
			return nil, f.Errorf(t.line, "the flows send more than the limit of %d datagrams", MaxDatagrams)
		}
		datagrams += flow.Count()
	}
	if len(flows) == 0 {
		return nil, f.Errorf(t.line, "no flows follow the header")
	}
	if err := p.numbers.Check(f, t.decimalMark()); err != nil {
		return nil, err
	}
	return flows, nil
}

type parser struct {
	nodes   roster
	numbers textfile.Numbers
}

var errOrder = errors.New("stop_s is not after start_s")

func (p *parser) flow(cells row, line int) (f Flow, err error) {
	for c, text := range cells {
		if text == "" {
			return f, fmt.Errorf("%s is empty", columns[c][0])
		}
		switch c {
		case source:
			f.Source, err = p.nodes.find(text)
		case destination:
			f.Destination, err = p.nodes.find(text)
		case start:
			f.Start, err = p.seconds(text, line)
		case stop:
			f.Stop, err = p.seconds(text, line)
		case size:
			f.Bytes, err = payload(text)
		case interval:
			f.Interval, err = p.seconds(text, line)
		}
		if err != nil {
			return f, fmt.Errorf("%s: %w", columns[c][0], err)
		}
	}
	switch {
	case f.Source == f.Destination:
		return f, errors.New("src and dst are the same node")
	case f.Stop <= f.Start:
		return f, fmt.Errorf("%w: %v and %v", errOrder, f.Stop, f.Start)
	case f.Interval == 0:
		return f, errors.New("interval_s is below one microsecond")
	}
	return f, nil
}

func (p *parser) seconds(text string, line int) (time.Duration, error) {
	s, err := p.numbers.Parse(text, line)
	if err != nil {
		return 0, err
	}
	if s < 0 || s > maxSeconds {
		return 0, fmt.Errorf("%s is outside 0 to %.0f seconds", textfile.Quote(text), maxSeconds)
	}
	return time.Duration(math.Round(s*1e6)) * time.Microsecond, nil
}

func payload(text string) (int, error) {
	n, ok := whole(text)
	if !ok || n < MinPayload || n > MaxPayload {
		return 0, fmt.Errorf("%s is not a whole number from %d to %d, without separators", textfile.Quote(text), MinPayload, MaxPayload)
	}
	return n, nil
}

// whole takes 512 and a spreadsheet's 512.00, but not 4.000, which may be 4000.
func whole(text string) (n int, ok bool) {
	value, err := new(textfile.Numbers).Parse(text, 0)
	if err != nil || value != math.Trunc(value) || math.Abs(value) > math.MaxInt32 {
		return 0, false
	}
	return int(value), !textfile.MayBeGrouped(text) || value*1000 > MaxPayload
}

// Find returns the index of a node, named as in a flows file.
func Find(nodes []string, name string) (int, error) { return newRoster(nodes).find(name) }

// roster finds nodes by name.
type roster struct {
	names    []string
	index    map[string]int
	numbered bool // some name is a number, so a number is never an index
}

func newRoster(names []string) roster {
	r := roster{names: names, index: make(map[string]int, len(names))}
	for i, name := range names {
		r.index[name] = i
		if _, err := strconv.Atoi(name); err == nil {
			r.numbered = true
		}
	}
	return r
}

func (r roster) find(text string) (int, error) {
	if i, ok := r.index[text]; ok {
		return i, nil
	}
	if n, ok := whole(text); ok {
		if i, ok := r.index[strconv.Itoa(n)]; ok {
			return i, nil
		}
		if !r.numbered && n >= 0 && n < len(r.names) {
			return n, nil
		}
	}
	if len(r.names) == 0 {
		return 0, errors.New("the scenario has no nodes")
	}
	return 0, fmt.Errorf("there is no node %s: the %d nodes run from %s to %s",
		textfile.Quote(text), len(r.names), textfile.Quote(r.names[0]), textfile.Quote(r.names[len(r.names)-1]))
}
