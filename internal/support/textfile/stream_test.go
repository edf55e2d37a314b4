package textfile

import (
	"io"
	"slices"
	"strings"
	"testing"
	"testing/iotest"
)

func lines(s *Stream) (all []Line) {
	for line, ok := s.Next(); ok; line, ok = s.Next() {
		all = append(all, line)
	}
	return all
}

func TestLinesAreTrimmedAndNumbered(t *testing.T) {
	s := NewStream(strings.NewReader("\ufeff a b \r\n\r\n\tc\rd\x1a"), "f", 100)
	if got, want := lines(s), []Line{{1, "a b"}, {3, "c"}, {4, "d"}}; !slices.Equal(got, want) || s.Err() != nil {
		t.Errorf("got %v, %v; want %v", got, s.Err(), want)
	}
}

func TestALongLineIsCutBetweenWords(t *testing.T) {
	long := strings.Repeat("abcdef ", MaxPiece/3) + "end"
	all := lines(NewStream(strings.NewReader("\n"+long+"\nnext"), "f", 1<<20))
	var pieces []string
	for _, line := range all {
		if line.Number == 2 {
			pieces = append(pieces, line.Text)
		}
	}
	if len(pieces) != 3 || strings.Join(pieces, " ") != long || all[3] != (Line{3, "next"}) {
		t.Errorf("%d pieces of %d do not make up the line", len(pieces), len(all))
	}
	s := NewStream(strings.NewReader("a\n"+strings.Repeat("x", MaxPiece+1)), "f", 1<<20)
	if got := lines(s); len(got) != 1 || s.Err() == nil || !strings.Contains(s.Err().Error(), "f: line 2: a word is longer") {
		t.Errorf("got %d lines and %v", len(got), s.Err())
	}
}

// The text must not depend on where reads happen to end.
func FuzzStream(f *testing.F) {
	for _, raw := range []string{"a\r\n\ufeffb\r\r\x1a", "\xff\xfea\x00\r\x00\n\x00", "a\xef\xbb", "\x1a\x1a", "one\n\x00", gzipped("a\r\nb")} {
		f.Add(raw)
	}
	f.Fuzz(func(t *testing.T, raw string) {
		const limit = 1000
		whole, err := Read(strings.NewReader(raw), "f", limit)
		text, failure := io.ReadAll(NewStream(iotest.OneByteReader(strings.NewReader(raw)), "f", limit))
		if (err == nil) != (failure == nil) || err == nil && whole.Text != string(text) {
			t.Fatalf("at once: %q, %v; byte by byte: %q, %v", whole.Text, err, text, failure)
		}
		if strings.ContainsAny(whole.Text, "\r\x00") {
			t.Fatalf("%q is not tidy", whole.Text)
		}
		var want []Line
		for i, line := range strings.Split(whole.Text, "\n") {
			if line = strings.TrimSpace(line); line != "" {
				want = append(want, Line{i + 1, line})
			}
		}
		if got := lines(NewStream(strings.NewReader(raw), "f", limit)); err == nil && !slices.Equal(got, want) {
			t.Fatalf("got the lines %v, want %v", got, want)
		}
	})
}
