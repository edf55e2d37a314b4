package main

import (
	"fmt"
	"io"
	"strconv"
	"strings"
	"sync"
	"text/tabwriter"
	"unicode"
	"unicode/utf8"
)

// screen keeps the output of several goroutines from mixing.
type screen struct {
	mu  sync.Mutex
	out io.Writer
}

func (s *screen) say(format string, args ...any) {
	s.mu.Lock()
	defer s.mu.Unlock()
	fmt.Fprintf(s.out, format+"\n", args...)
}

// table prints rows whose cells are separated by tabs.
func (s *screen) table(rows []string) {
	s.mu.Lock()
	defer s.mu.Unlock()
	w := tabwriter.NewWriter(s.out, 0, 0, 2, ' ', 0)
	fmt.Fprintln(w, strings.Join(rows, "\n"))
	w.Flush()
}

// printable spells out whatever in text could move the cursor, start a line,
// turn the writing round or otherwise command a terminal.
func printable(text []byte) string {
	const nonJoiner, joiner = '\u200c', '\u200d' // Persian and emoji need these
	var b strings.Builder
	for len(text) > 0 {
		r, size := utf8.DecodeRune(text)
		if invalid := r == utf8.RuneError && size == 1; !invalid && (unicode.IsGraphic(r) || r == nonJoiner || r == joiner) {
			b.WriteRune(r)
		} else {
			quoted := strconv.QuoteToASCII(string(text[:size]))
			b.WriteString(quoted[1 : len(quoted)-1])
		}
		text = text[size:]
	}
	return b.String()
}
