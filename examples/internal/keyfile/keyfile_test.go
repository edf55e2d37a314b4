package keyfile

import (
	"bytes"
	"errors"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"testing"

	"golang.org/x/text/encoding/unicode"
)

// recorded was written for version 1, and must stay readable as it is.
const recorded = "testdata/version1.keys"

func recordedKeys() [][]byte {
	counting := make([]byte, 64)
	for i := range counting {
		counting[i] = byte(i)
	}
	return [][]byte{counting[:32], counting[32:]}
}

func recordedText(t testing.TB) string {
	t.Helper()
	data, err := os.ReadFile(recorded)
	if err != nil {
		t.Fatal(err)
	}
	return lineEnds.Replace(string(data))
}

func sameKeys(a, b [][]byte) bool { return slices.EqualFunc(a, b, bytes.Equal) }

func TestReadsRecordedVersion1(t *testing.T) {
	keys, err := Read(recorded)
	if err != nil || !sameKeys(keys, recordedKeys()) {
		t.Fatalf("Read = %x, %v", keys, err)
	}
}

func TestToleratesEditors(t *testing.T) {
	text := recordedText(t)
	utf16 := func(order unicode.Endianness) string {
		s, err := unicode.UTF16(order, unicode.UseBOM).NewEncoder().String(text)
		if err != nil {
			t.Fatal(err)
		}
		return s
	}
	for name, variant := range map[string]string{
		"byte-order mark":  "\ufeff" + text,
		"CRLF":             strings.ReplaceAll(text, "\n", "\r\n"),
		"CR":               strings.ReplaceAll(text, "\n", "\r"),
		"UTF-16 LE":        utf16(unicode.LittleEndian),
		"UTF-16 BE":        utf16(unicode.BigEndian),
		"no final newline": strings.TrimSpace(text),
		"indented":         strings.ReplaceAll(text, "\n", " \n\t"),
		"leading comment":  "# \xe9quipe rouge\n\n" + text,
		"repeated key":     text + strings.Split(text, "\n")[2],
	} {
		if keys, err := parse("f", []byte(variant)); err != nil || !sameKeys(keys, recordedKeys()) {
			t.Errorf("%s: parse = %x, %v", name, keys, err)
		}
	}
}

func TestErrorsNameTheLineAndKeepTheSecret(t *testing.T) {
	const header = "manet-keys 1\n"
	key := strings.Repeat("5ec7", 16)
	for text, want := range map[string]string{
		"":                               "f: holds no key",
		header + "# " + key:              "f: holds no key",
		key:                              "f:1: not a key file",
		"manet-keys " + key:              "f:1: not a key file",
		"\nmanet-keys 2\n" + key:         "f:2: key file of version 2",
		header + key[:62]:                "f:2: a key is 64 hexadecimal digits, but this line has 62",
		header + "\r\n" + key + "00":     "f:3: a key is 64",
		header + key[:63] + "g":          "f:2: a key holds only",
		header + key + "\n" + header:     "f:3: a second header",
		header + strings.Repeat("0", 64): "f:2: a key of all zeros",
	} {
		_, err := parse("f", []byte(text))
		if err == nil || !strings.HasPrefix(err.Error(), want) || strings.Contains(err.Error(), "5ec7") {
			t.Errorf("parse(%q) = %v, want %q", text, err, want)
		}
	}
}

func TestReadRefusesWhatIsNoKeyFile(t *testing.T) {
	dir := t.TempDir()
	large := filepath.Join(dir, "large")
	if err := os.WriteFile(large, []byte(recordedText(t)+strings.Repeat("\n", maxFileBytes)), 0o600); err != nil {
		t.Fatal(err)
	}
	for _, path := range []string{large, dir, filepath.Join(dir, "absent")} {
		if _, err := Read(path); err == nil || !strings.Contains(err.Error(), path) {
			t.Errorf("Read(%s) = %v, want an error that names it", path, err)
		}
	}
}

func TestGenerate(t *testing.T) {
	generate := func(path string) [][]byte {
		if err := Generate(path); err != nil {
			t.Fatal(err)
		}
		keys, err := Read(path)
		if err != nil || len(keys) != 1 {
			t.Fatalf("Read = %x, %v", keys, err)
		}
		return keys
	}
	path := filepath.Join(t.TempDir(), "fleet.keys")
	first := generate(path)
	if sameKeys(first, generate(path+"2")) {
		t.Error("two files have one key")
	}
	if info, err := os.Stat(path); err != nil || runtime.GOOS != "windows" && info.Mode().Perm() != 0o600 {
		t.Errorf("Stat = %v, %v, want mode 0600", info, err)
	}
	if err := Generate(path); !errors.Is(err, os.ErrExist) {
		t.Errorf("Generate over a file = %v", err)
	}
	if kept, _ := Read(path); !sameKeys(kept, first) {
		t.Error("the file was overwritten")
	}
}

func FuzzParse(f *testing.F) {
	f.Add([]byte(recordedText(f)))
	f.Add([]byte("\xff\xfem\x00a\x00"))
	f.Add([]byte("\ufeffmanet-keys 2\r\n"))
	f.Fuzz(func(t *testing.T, data []byte) {
		keys, err := parse("f", data)
		if err != nil {
			return
		}
		if again, err := parse("f", format(keys)); err != nil || !sameKeys(again, keys) {
			t.Fatalf("%x came back as %x, %v", keys, again, err)
		}
	})
}
