package mobility

import (
	"errors"
	"fmt"
	"io"
	"runtime"
	"strings"
	"testing"
	"unsafe"

	"github.com/manet/manet/internal/support/textfile"
)

// pipe returns a reader that cannot seek.
func pipe(text string) io.Reader { return io.MultiReader(strings.NewReader(text)) }

// repeat joins the format's text for each time from 0 to n-1.
func repeat(n int, format string) string {
	var text strings.Builder
	for i := range n {
		fmt.Fprintf(&text, format, i)
	}
	return text.String()
}

func liveHeap() int {
	var m runtime.MemStats
	runtime.GC()
	runtime.ReadMemStats(&m)
	return int(m.HeapAlloc)
}

// scales weighs the heap whenever the end of its file is read.
type scales struct {
	io.ReadSeeker
	heaviest int
}

func (s *scales) Read(p []byte) (int, error) {
	n, err := s.ReadSeeker.Read(p)
	if errors.Is(err, io.EOF) {
		s.heaviest = max(s.heaviest, liveHeap())
	}
	return n, err
}

func TestMemoryFollowsTheWaypoints(t *testing.T) {
	const n, buffers = 30_000, 600 << 10
	const needed = n * int(unsafe.Sizeof(ns2Order{}))
	ns2, bonnMotion := placed+repeat(n, "$ns_ at %d \"$node_(1) setdest 1 2 3\"\n"), repeat(n, "%d 9.5 8.5 ")
	for name, c := range map[string]struct {
		text    string
		refused bool
		most    int
	}{
		"ns-2":                 {ns2, false, needed},
		"BonnMotion":           {bonnMotion, false, needed},
		"ns-2, refused":        {ns2 + "$node_(1) fly", true, 0},
		"BonnMotion, refused":  {bonnMotion + "0", true, 0},
		"comments":             {repeat(n, "# this is line %d of the notes\n") + runBonnMotion, false, 0},
		"SUMO, mostly nothing": {fcdOf(repeat(n, "<timestep time=\"%d\"/>\n") + `<timestep time="1e6"><vehicle id="a" x="1" y="2"/></timestep>`), false, 0},
	} {
		file := &scales{ReadSeeker: strings.NewReader(c.text)}
		before := liveHeap()
		if _, err := Read(file, "f"); (err != nil) != c.refused {
			t.Errorf("%s: got the error %v", name, err)
		}
		if held := file.heaviest - before; file.heaviest == 0 || held > c.most+buffers {
			t.Errorf("%s: %d bytes were held, want at most %d", name, held, c.most+buffers)
		}
	}
}

func TestWaypointLimitStopsTheReading(t *testing.T) {
	for _, text := range []string{repeat(99, "%d 1 2 "), repeat(99, "$node_(1) setdest %d 2 3\n")} {
		r := newReader(pipe(text), "f")
		r.count = maxWaypoints - 10
		if err := r.read(); !errors.Is(err, errTooManyWaypoints) {
			t.Errorf("%.20s: got %v", text, err)
		}
		if r.count != maxWaypoints+1 {
			t.Errorf("%.20s: read on to waypoint %d", text, r.count)
		}
	}
}

func TestLongLines(t *testing.T) {
	const n = textfile.MaxPiece / 4
	trace := read(t, "# "+repeat(n, "note %d ")+"\n"+repeat(n, "%d %[1]d 2.5 ")+"\n0 7 7")
	if len(trace.Tracks) != 2 {
		t.Fatalf("got %d nodes, want 2", len(trace.Tracks))
	}
	visits(t, trace.Tracks[0], map[float64]vector{1: {X: 1, Y: 2.5}, n - 1: {X: n - 1, Y: 2.5}})
	for text, want := range map[string]string{
		placed + "$node_(1) set Z_ 1" + strings.Repeat(" ", textfile.MaxPiece) + "2": "line 3: the line is longer than 64 KiB",
		fcdOf("<timestep " + strings.Repeat(`a="" `, longestToken/4) + "/>"):         "line 2: a tag, comment or text is longer than 1 MiB",
	} {
		if _, err := Read(strings.NewReader(text), "f"); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

func TestCodePageIsSettledLateInTheFile(t *testing.T) {
	for _, id := range []string{"café", "caf\xe9"} {
		steps := repeat(999, `<timestep time="%d"/>`) + `<timestep time="999"><vehicle id="` + id + `" x="1" y="2"/></timestep>`
		if got := read(t, `<?xml version="1.0" encoding="ISO-8859-1"?>`+fcdOf(steps)).Names[0]; got != "café" {
			t.Errorf("%q was read as %q", id, got)
		}
	}
}
