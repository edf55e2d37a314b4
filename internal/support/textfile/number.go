package textfile

import (
	"errors"
	"fmt"
	"strconv"
	"strings"
)

// Numbers parses the numbers of one file, with a decimal point or a decimal
// comma. A value such as 1,250 could also hold a thousands separator, so it
// stands only if the rest of the file agrees: call Check after the last Parse.
// The zero value is ready to use.
type Numbers struct {
	point, comma mark
}

// mark is what a file has shown of its use of one character.
type mark struct {
	decimal bool   // some value can only be read with it as the decimal mark
	doubt   string // the first value that can be read either way
	line    int    // where doubt is
}

// Parse returns the finite number that text, found on the given line, spells.
func (n *Numbers) Parse(text string, line int) (float64, error) {
	plain := strings.Replace(text, "\u2212", "-", 1) // the typeset minus sign
	at := strings.IndexAny(plain, ".,")
	if at >= 0 && strings.ContainsAny(plain[at+1:], ".,") && strings.Trim(plain, "+-.,0123456789") == "" {
		return 0, fmt.Errorf("%s is not one number: write it without thousands separators", Quote(text))
	}
	value, err := strconv.ParseFloat(strings.Replace(plain, ",", ".", 1), 64)
	if errors.Is(err, strconv.ErrRange) {
		return 0, fmt.Errorf("%s is too large", Quote(text))
	}
	// ParseFloat alone would take NaN, Inf and hexadecimal.
	if err != nil || strings.ContainsAny(plain, "nNxX_") {
		return 0, fmt.Errorf("%s is not a number", Quote(text))
	}
	if at >= 0 {
		m := &n.point
		if plain[at] == ',' {
			m = &n.comma
		}
		if !MayBeGrouped(plain) {
			m.decimal = true
		} else if m.doubt == "" {
			m.doubt, m.line = text, line
		}
	}
	return value, nil
}

// Check fails if a parsed value may have held a thousands separator. usual is
// the decimal mark, '.' or ',', to assume of a file that proves neither.
func (n *Numbers) Check(f File, usual byte) error {
	point, comma := n.point.decimal, n.comma.decimal
	if !point && !comma {
		point, comma = usual == '.', usual == ','
	}
	m := n.point
	if m.doubt == "" || point && !comma {
		if m = n.comma; m.doubt == "" || comma && !point {
			return nil
		}
	}
	return f.Errorf(m.line, "%s could be a fraction or thousands: write %s0 or %s, and keep to one decimal mark",
		Quote(m.doubt), m.doubt, strings.NewReplacer(".", "", ",", "").Replace(m.doubt))
}

// MayBeGrouped reports whether the point or comma in a number could be a
// thousands separator, as in 1,250 but not in 0,250 or 1,25.
func MayBeGrouped(number string) bool {
	number = strings.TrimLeft(number, "+-")
	at := strings.IndexAny(number, ".,")
	return at >= 1 && at <= 3 && len(number) == at+4 && number[0] != '0' && !strings.ContainsAny(number, "eE")
}
