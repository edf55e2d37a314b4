// Package recorded gives tests MAVLink frames that another library encoded.
package recorded

import (
	_ "embed"
	"encoding/hex"
	"strings"
	"testing"
)

//go:embed frames.txt
var text string

// Names lists the frames.
func Names() []string {
	var names []string
	for line := range strings.Lines(text) {
		if name, _, _ := strings.Cut(line, " "); name != "#" {
			names = append(names, name)
		}
	}
	return names
}

// Datagram returns the named frames, end to end.
func Datagram(t testing.TB, names ...string) []byte {
	t.Helper()
	var datagram []byte
	for _, name := range names {
		_, rest, _ := strings.Cut(text, "\n"+name+" ")
		digits, _, _ := strings.Cut(rest, "\n")
		frame, err := hex.DecodeString(strings.TrimSpace(digits))
		if err != nil || len(frame) == 0 {
			t.Fatalf("no recorded frame is named %q", name)
		}
		datagram = append(datagram, frame...)
	}
	return datagram
}
