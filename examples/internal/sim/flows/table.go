package flows

import (
	"encoding/csv"
	"errors"
	"fmt"
	"slices"
	"strings"
	"unicode"

	"github.com/manet/manet/internal/support/textfile"
)

// The columns, as indices of a row.
const (
	source = iota
	destination
	start
	stop
	size
	interval
)

// columns lists each column's name and then its other spellings. A name with
// another unit, such as interval_ms, matches none of them.
var columns = [...][]string{
	source:      {"src", "source"},
	destination: {"dst", "destination"},
	start:       {"start_s", "start"},
	stop:        {"stop_s", "stop"},
	size:        {"bytes"},
	interval:    {"interval_s", "interval"},
}

type row [len(columns)]string

// table reads the rows under a header.
type table struct {
	csv    *csv.Reader
	header []string
	place  [len(columns)]int // where each column is in a record
	above  int               // lines before the first that csv reads
	line   int               // of the latest row
}

// findTable looks for the header, under any title rows, and takes the
// separator from it.
func findTable(f textfile.File) (*table, error) {
	const mostTitleLines, longestHeader = 50, 20_000
	best, bestFound, seen := &table{line: 1}, 0, 0
	number, end := 0, 0
	for line := range strings.Lines(f.Text) {
		if number, end = number+1, end+len(line); !filled(line) {
			continue
		}
		for _, separator := range ",;\t| " {
			if len(line) > longestHeader {
				break
			}
			t := &table{csv: newCSV(f.Text[end:], separator), above: number, line: number}
			t.header, _ = newCSV(line, separator).Read() // a title need not be valid CSV
			found, err := t.locate()
			if err != nil {
				return nil, f.Errorf(number, "%w", err)
			}
			if found == len(columns) {
				return t, nil
			}
			if found > bestFound {
				best, bestFound = t, found
			}
		}
		if seen++; seen > mostTitleLines || looksLikeFlow(line) {
			if bestFound < 2 {
				best.line = number
			}
			break
		}
	}
	const want = "src,dst,start_s,stop_s,bytes,interval_s"
	if bestFound < 2 {
		return nil, f.Errorf(best.line, "the header is missing: start with the line %s", want)
	}
	return nil, f.Errorf(best.line, "the header has no column %s: want %s", columns[slices.Index(best.place[:], -1)][0], want)
}

// looksLikeFlow keeps a flow above the header from being skipped as a title.
func looksLikeFlow(line string) bool {
	cells := strings.FieldsFunc(line, func(r rune) bool { return strings.ContainsRune(",;\t| \"\n", r) })
	numbers := 0
	for _, cell := range cells {
		if _, err := new(textfile.Numbers).Parse(cell, 0); err == nil {
			numbers++
		}
	}
	return line[0] != '#' && numbers >= 4 && len(cells)-numbers <= 2
}

func newCSV(text string, separator rune) *csv.Reader {
	r := csv.NewReader(strings.NewReader(text))
	r.Comma, r.FieldsPerRecord = separator, -1
	r.TrimLeadingSpace = separator != '\t' // or empty cells would vanish
	return r
}

// locate fills in t.place, and returns how many of the columns it found.
func (t *table) locate() (found int, err error) {
	keys := make([]string, len(t.header))
	for i, title := range t.header {
		keys[i] = key(title)
	}
	for c, spellings := range columns {
		matches := func(k string) bool { return k == key(spellings[0]) || slices.Contains(spellings[1:], k) }
		t.place[c] = slices.IndexFunc(keys, matches)
		if t.place[c] < 0 {
			continue
		}
		if found++; slices.ContainsFunc(keys[t.place[c]+1:], matches) {
			err = fmt.Errorf("the header has the column %s twice", spellings[0])
		}
	}
	if found < len(columns) {
		return found, nil
	}
	return found, err
}

// key makes "Start (s)" and "start_s" the same.
func key(title string) string {
	return strings.Map(func(r rune) rune {
		if unicode.IsLetter(r) || unicode.IsDigit(r) {
			return unicode.ToLower(r)
		}
		return -1
	}, title)
}

// next returns the next row that is not empty, or io.EOF.
func (t *table) next() (cells row, err error) {
	for {
		record, err := t.csv.Read()
		if bad, ok := errors.AsType[*csv.ParseError](err); ok {
			t.line = t.above + bad.StartLine
			return cells, bad.Err
		} else if err != nil {
			return cells, err
		}
		line, _ := t.csv.FieldPos(0)
		t.line = t.above + line
		if !slices.ContainsFunc(record, filled) || slices.Equal(record, t.header) || isComment(record[0]) {
			continue
		}
		// An unquoted decimal comma shifts every later cell along by one.
		if width := t.width(); len(record) > width && slices.ContainsFunc(record[width:], filled) {
			return cells, fmt.Errorf("the row has more cells than the header's %d: with decimal commas, separate cells by semicolons", width)
		}
		for c, at := range t.place {
			if at >= len(record) {
				return cells, fmt.Errorf("the row %s has no cell for %s",
					textfile.Quote(strings.Join(record, string(t.csv.Comma))), columns[c][0])
			}
			cells[c] = strings.TrimSpace(record[at])
		}
		return cells, nil
	}
}

// width counts the header's cells, up to the last that has a title.
func (t *table) width() int {
	n := len(t.header)
	for !filled(t.header[n-1]) {
		n--
	}
	return n
}

// isComment needs the space, since a SUMO id may start with #.
func isComment(cell string) bool { return cell == "#" || strings.HasPrefix(cell, "# ") }

func filled(cell string) bool { return strings.TrimSpace(cell) != "" }

// decimalMark is the one that goes with the separator: spreadsheets turn to
// semicolons where the comma is taken.
func (t *table) decimalMark() byte {
	if t.csv.Comma == ';' {
		return ','
	}
	return '.'
}
