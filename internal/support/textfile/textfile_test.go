package textfile

import (
	"bytes"
	"compress/gzip"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"
)

func gzipped(text string) string {
	var out bytes.Buffer
	z := gzip.NewWriter(&out)
	_, _ = z.Write([]byte(text))
	z.Close()
	return out.String()
}

func TestEverySavedFormGivesTheSameText(t *testing.T) {
	const text = "née 1\n\n𝛑 2\n"
	forms := map[string]string{"plain": text, "CRLF": strings.ReplaceAll(text, "\n", "\r\n"), "CR": strings.ReplaceAll(text, "\n", "\r"), "DOS": text + "\x1a"}
	for name, e := range map[string]encoding.Encoding{
		"UTF-8":    unicode.UTF8,
		"UTF-16LE": unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM),
		"UTF-16BE": unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM),
		"UTF-32LE": utf32.UTF32(utf32.LittleEndian, utf32.IgnoreBOM),
		"UTF-32BE": utf32.UTF32(utf32.BigEndian, utf32.IgnoreBOM),
	} {
		forms[name], _ = e.NewEncoder().String(text)
		forms[name+" with BOM"], _ = e.NewEncoder().String("\ufeff" + text)
	}
	for name, form := range forms {
		for _, raw := range []string{form, gzipped(form)} {
			if f, err := Read(strings.NewReader(raw), "f", 1000); err != nil || f.Text != text {
				t.Errorf("%s: got %q, %v", name, f.Text, err)
			}
		}
	}
}

func TestRefusals(t *testing.T) {
	packed := gzipped("some text that is cut short")
	for raw, want := range map[string]string{
		strings.Repeat("x", 101):          "f: larger than the limit of 100 bytes",
		gzipped(strings.Repeat("x", 101)): "f: unpacking gzip: larger than the limit of 100 bytes",
		packed[:len(packed)-9]:            "cut short",
		gzipped(packed):                   "gzipped twice",
		"PK\x03\x04":                      "workbook",
		"one\ntw\x00o":                    "f: line 2: a NUL byte",
		"\xff\xfea\x00b":                  "ends in part of a character",
	} {
		path := filepath.Join(t.TempDir(), "f")
		if err := os.WriteFile(path, []byte(raw), 0o600); err != nil {
			t.Fatal(err)
		}
		if _, err := Open(path, 100); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q: got %v, want %q", raw, err, want)
		}
	}
}

func TestNumbers(t *testing.T) {
	for _, c := range []struct {
		values string
		usual  byte
		first  float64
		err    string
	}{
		{"1.250", '.', 1.25, ""},
		{"1,250", ',', 1.25, ""},
		{"1,250 0,5", '.', 1.25, ""},
		{"1.250 0.5", ',', 1.25, ""},
		{"1234,567 0.5", '.', 1234.567, ""},
		{"−1,5e2", '.', -150, ""},
		{"7 1,250", '.', 0, `line 2: "1,250" could be a fraction or thousands: write 1,2500 or 1250`},
		{"1.250 0,5", '.', 0, "thousands"},
		{"1,250 0.5", ',', 0, "thousands"},
		{"1.250 0.5 0,5", '.', 0, "thousands"},
		{"1,234.5", '.', 0, "without thousands separators"},
		{"NaN", '.', 0, "not a number"},
		{"-INF", '.', 0, "not a number"},
		{"0x1p4", '.', 0, "not a number"},
		{"1e999", '.', 0, "too large"},
	} {
		var n Numbers
		var values []float64
		var err error
		for i, text := range strings.Fields(c.values) {
			var value float64
			value, err = n.Parse(text, i+1)
			values = append(values, value)
		}
		if err == nil {
			err = n.Check(File{Name: "f"}, c.usual)
		}
		if c.err == "" && (err != nil || values[0] != c.first) || c.err != "" && (err == nil || !strings.Contains(err.Error(), c.err)) {
			t.Errorf("%s: got %v, %v; want %v, %q", c.values, values, err, c.first, c.err)
		}
	}
}

func TestNamesStayText(t *testing.T) {
	for name, want := range map[string]string{"": "", "aodv+rla": "aodv+rla", "=1+1": "'=1+1", "\t@a": "'\t@a", "-x": "'-x"} {
		if got := Cell(name); got != want {
			t.Errorf("Cell(%q) = %q, want %q", name, got, want)
		}
	}
	if got := Quote("\x1b[2J" + strings.Repeat("é", 100)); len(got) > 80 || strings.Contains(got, "\x1b") {
		t.Errorf("Quote gave %s", got)
	}
}
