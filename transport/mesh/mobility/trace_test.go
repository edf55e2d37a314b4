package mobility

import (
	"bytes"
	"compress/gzip"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"testing"
	"time"
	"unicode/utf16"
)

// One run in each format: a node drives from (0, 0) to (30, 40) between 2 s and
// 12 s, while another stands at (-5.5, 7).
const (
	runNS2 = `# nodes: 2
set god_ [God instance]
$ns_ at 12.0 "$node_(0) setdest 30 40 0.0"
$ns_ at 2.0 "$node_(0) setdest 3e1 40 5"
$ns_ at 3.5 "$god_ set-dist 0 1 2"
foreach {i j d} {
	0 1 1
} {
	$god_ set-dist $i $j $d
}
$node_(1) set Y_ 7
$node_(1) set X_ -5.5
$node_(0) set Z_ 0
$node_(0) set Y_ 0
$node_(0) set X_ 0`
	runBonnMotion = "0.0 0 0 2.0 0 0 7.0 15 20 12.0 30 40\n0.0 -5.5 7\n"
	runSUMO       = `<?xml version="1.0" encoding="UTF-8"?>
<!-- <configuration><timestep time="99"/></configuration> -->
<fcd-export>
<timestep time="0.00"><vehicle id="1" x="-5.5" y="7"/><vehicle id="0" x="0" y="0"/></timestep>
<timestep time="0:0:2.00"><vehicle id="0" x="0" y="0"/><vehicle id="1" x="-5.5" y="7"/></timestep>
<timestep time="12.00"><vehicle id="0" x="30" y="40" speed="5"/><vehicle id="1" x="-5.5" y="7"/></timestep>
</fcd-export>
`
)

func savedForms(text string) map[string]string {
	var packed bytes.Buffer
	z := gzip.NewWriter(&packed)
	_, _ = z.Write([]byte(text))
	z.Close()
	wide := []byte{0xff, 0xfe}
	for _, unit := range utf16.Encode([]rune(strings.Replace(text, "UTF-8", "UTF-16", 1))) {
		wide = append(wide, byte(unit), byte(unit>>8))
	}
	return map[string]string{
		"clean": text, "gzip": packed.String(), "UTF-16": string(wide),
		"Windows":        "\ufeff" + strings.ReplaceAll(text, "\n", " \r\n\r\n"),
		"decimal commas": strings.NewReplacer(`"1.0"`, `"1.0"`, ".", ",").Replace(text),
	}
}

func read(t *testing.T, text string) *Trace {
	t.Helper()
	trace, err := Read(strings.NewReader(text), "f")
	if err != nil {
		t.Fatal(err)
	}
	return trace
}

func visits(t *testing.T, track Track, places map[float64]vector) {
	t.Helper()
	for at, want := range places {
		if got, _ := track.At(seconds(at)); !near(got, want) {
			t.Errorf("at %v s: got %v, want %v", at, got, want)
		}
	}
}

func TestFormatsAndSavedFormsAgree(t *testing.T) {
	for format, text := range map[Format]string{NS2: "Trial 3, north field\n" + runNS2, BonnMotion: runBonnMotion, SUMO: runSUMO} {
		for name, form := range savedForms(text) {
			t.Run(string(format)+"/"+name, func(t *testing.T) {
				trace := read(t, form)
				if trace.Format != format || !slices.Equal(trace.Names, []string{"0", "1"}) || trace.Duration != 12*time.Second {
					t.Fatalf("got %+v", trace)
				}
				visits(t, trace.Tracks[0], map[float64]vector{1: {}, 4: {X: 6, Y: 8}, 12: {X: 30, Y: 40}, 99: {X: 30, Y: 40}})
				visits(t, trace.Tracks[1], map[float64]vector{0: {X: -5.5, Y: 7}, 99: {X: -5.5, Y: 7}})
			})
		}
	}
}

const placed = "$node_(1) set X_ 0\n$node_(1) set Y_ 0\n"

func TestNS2Orders(t *testing.T) {
	const east = `$ns_ at 0 "$node_(1) setdest 100 0 10"` + "\n"
	for script, places := range map[string]map[float64]vector{
		east + `$ns_ at 5 "$node_(1) setdest 50 30 1"`:                    {5: {X: 50}, 15: {X: 50, Y: 10}},
		east + `$ns_ at 5 "$node_(1) setdest 9 9 0"`:                      {99: {X: 50}},
		east + `$ns at 5 {$node(1) set Y_ 70} ;# jump`:                    {4.5: {X: 45}, 5: {X: 50, Y: 70}, 99: {X: 50, Y: 70}},
		east + `$ns_ at 0 "\$node_(1) set X_ 80"`:                         {0: {X: 80}, 1: {X: 90}},
		east + `$ns_ at 0 "$node_(1) setdest 0 100 1"`:                    {5: {Y: 5}},
		"$node_(1) set Z_ 9\n$node_(1) setdest 1 2 3 0":                   {5: {Z: 9}},
		`$ns_ at 1 "$node_(1) setdest 0 0 5"`:                             {2: {}},
		`$ns_ at 0 "$node_(1) setdest 0 30 40 5"`:                         {5: {Y: 15, Z: 20}},
		`$ns_ at 0 "$node_(1) setdest 1e9 0 1e-300"`:                      {1e9: {}},
		"$node_(1) set Z_ 9\n$node_(1) setdest 10 0 1\n":                  {5: {X: 5, Z: 9}},
		"$node_(1) random-motion 0\n# " + east + "$node_(1) set X_ 0.0\n": {5: {}},
	} {
		t.Run(script, func(t *testing.T) { visits(t, read(t, placed+script).Tracks[0], places) })
	}
}

func TestNodeOrder(t *testing.T) {
	for ids, want := range map[string]string{"10 2 1": "1 2 10", "van 2 a#1": "van 2 a#1"} {
		var text string
		for i, id := range strings.Fields(ids) {
			text += fmt.Sprintf("$node_(%s) set X_ %d\n$node_(%[1]s) set Y_ 0\n", id, i)
		}
		trace := read(t, text)
		if got := strings.Join(trace.Names, " "); got != want {
			t.Errorf("got %s, want %s", got, want)
		}
		visits(t, trace.Tracks[0], map[float64]vector{0: {X: float64(slices.Index(strings.Fields(ids), trace.Names[0]))}})
	}
}

// twelve is four waypoints in 2D, or three in 3D.
const twelve = "0 1 2 3 4 5 6 7 8 9 10 11\n"

func TestBonnMotionsDimensionIsDeclaredOrBeyondDoubt(t *testing.T) {
	for _, text := range []string{"#2D\n" + twelve, twelve + "0 1 2", twelve + "0 1 2 3 90 5 6 7 8 9 10 11"} {
		visits(t, read(t, text).Tracks[0], map[float64]vector{3: {X: 4, Y: 5}})
	}
	visits(t, read(t, "#3D\n"+twelve).Tracks[0], map[float64]vector{4: {X: 5, Y: 6, Z: 7}})
}

func fcdOf(steps string) string { return "<fcd-export>\n" + steps + "\n</fcd-export>" }

func TestSUMOVehiclesComeAndGo(t *testing.T) {
	trace := read(t, `<?xml version="1.0" encoding="ISO-8859-1"?>`+fcdOf(strings.ReplaceAll(`<timestep time="0"/>
		<timestep time="1"><vehicle id="café" x="1" y="0" z="2"/></timestep>
		<timestep time="2"><vehicle id="café" x="3" y="0" z="4"/><person id="café" x="0" y="0"/></timestep>
		<timestep time="3"></timestep>
		<timestep time="1:00:00:04"><vehicle id="café" x="50" y="0"/></timestep>`, "é", "\xe9")))
	if !slices.Equal(trace.Names, []string{"café", "person:café"}) || trace.Start != time.Second {
		t.Fatalf("got %+v", trace)
	}
	visits(t, trace.Tracks[0], map[float64]vector{1.5: {X: 2, Z: 3}, 9: {X: 3, Z: 4}, 86404: {X: 50}})
	for at, want := range map[float64][2]bool{0.9: {}, 1: {true}, 2.9: {true, true}, 3: {}, 86403: {}, 1e6: {true}} {
		if got := [2]bool{Present(trace.Tracks[0], seconds(at)), Present(trace.Tracks[1], seconds(at))}; got != want {
			t.Errorf("at %v s: present %v, want %v", at, got, want)
		}
	}
}

var refusals = [][2]string{
	{"# nothing\n", "line 1: the file is empty"},
	{"\ntime x y\n0 1 2\n", `line 2: "time x y" does not start`},
	{"1,9,20.722,115,512,0.4", "does not start"},
	{"$god_ set-dist 0 1 2", "has no nodes"},
	{placed + `$ns_ at 1 "$node_(2) setdest 1 2 3"`, `line 3: node "2" has no start position`},
	{placed + `$ns_ at 1 "$node_(1) setdest 1 2 3`, "line 3: the timed command"},
	{placed + `$ns_ at 1 "$node_(1) setdest 1 2"`, "line 3: want set"},
	{placed + `$ns_ at 1 "$node_(1) setdest 1 2 -3"`, `speed "-3" is outside`},
	{placed + `$ns_ at -1 "$node_(1) setdest 1 2 3"`, `time "-1" is outside`},
	{placed + `$ns_ at 1 "$node_(1) setdest NaN 2 3"`, `x: "NaN" is not a number`},
	{placed + `$ns_ at 1 "$node_(1) setdest 1,200 2.5 3"`, `line 3: "1,200" could be`},
	{placed + `$ns_ at 1 "$node_(1) setdest 1 2 1.5 0.0"`, "line 3: setdest could be X Y Z 0 or DisasterArea's"},
	{placed + "$node_(1) set X_ 5", "line 3: the node's start X_ is already set"},
	{placed + "$god_ set-dist 0 1 2; $node_(1) set Z_ 5", "one command on each line"},
	{placed + "and so on", "line 3: \"and so on\" is not an ns-2"},
	{"node_(1) set Z_ 5\n" + placed, "line 1: "},
	{placed + "foreach i {1} {\n$node_($i) set Z_ 5\n}", "line 4: a node is moved inside a Tcl loop"},
	{placed + "foreach i {1} {", "ends inside"},
	{"0 1 2\n0 1 2 5 6", "line 2: 5 values do not make whole"},
	{"0 10 20 0 5 10 20 0 9 10 20 0", "a 3D file starts with a #3D line"},
	{twelve + twelve, "line 1: the waypoints could be time x y or time x y z"},
	{"0 10 20 30 50 60 70 80 100 110 120 130", "a #2D or a #3D line"},
	{"0 1 2 5\n0 1 2", "line 1: 4 values do not make whole"},
	{"#3D\n0 1 2 3\n#2D", "line 3: #2D must come before"},
	{`<?xml version="1.0" encoding="runes"?>` + fcdOf("<!-- \xe9 -->"), "unknown encoding"},
	{"5 1 2 4 1 2", "waypoint 2 is at 4s"},
	{"0 1 2\n#3D\n", "line 2: #3D must come before"},
	{"<routes/>", "not fcd-export"},
	{runSUMO[:len(runSUMO)-30], "line 6: the XML is damaged or cut short"},
	{runSUMO + runSUMO, "line 10: a second fcd-export"},
	{fcdOf(`<timestep time="2"/><timestep time="2"/>`), "line 2: the timestep at 2s is not after"},
	{fcdOf(`<timestep time="1:30"/>`), "neither seconds nor"},
	{fcdOf(`<vehicle id="a" x="1" y="2"/>`), "does not belong here"},
	{fcdOf("<timestep time=\"0\">\nvehicle id=\"a\"/></timestep>"), "line 3: the text"},
	{fcdOf(`<timestep time="0"><vehicle id="a" x="1"/></timestep>`), "y is missing"},
	{fcdOf(`<timestep time="0"><vehicle x="1" y="2"/></timestep>`), "id must be"},
	{fcdOf(`<timestep time="0"><vehicle id="a" x="1" y="2"/><vehicle id="a" x="1" y="2"/></timestep>`), "listed twice"},
	{`<!-- <fcd-output.geo value="true"/> -->` + fcdOf(""), "degrees"},
	{fcdOf(`<timestep time="0"><vehicle id="a" x="13.4" y="52.5"/></timestep>
		<timestep time="1"><vehicle id="a" x="13.4002" y="52.5" speed="14"/></timestep>`), "degrees"},
}

func TestRefusalsNameLineAndCause(t *testing.T) {
	for _, c := range append(refusals, [2]string{strings.Repeat("0 1 2\n", MaxNodes+1), "line 5001: more than the limit of 5000 nodes"}) {
		_, err := Read(strings.NewReader(c[0]), "f")
		if err == nil || !strings.HasPrefix(err.Error(), "f: line ") || !strings.Contains(err.Error(), c[1]) {
			t.Errorf("%.200q: got %v, want %q", c[0], err, c[1])
		}
	}
}

func TestAnIdleEndIsLeftOut(t *testing.T) {
	const car, god = `<vehicle id="a" x="1" y="2"/>`, `$ns_ at %d "$god_ set-dist 0 1 2"`
	const drive = placed + `$ns_ at 1 "$node_(1) setdest 90 0 10"` + "\n"
	for text, want := range map[string]time.Duration{
		fcdOf(`<timestep time="1">` + car + `</timestep><timestep time="2"/><timestep time="86399"/>`): 2 * time.Second,
		fcdOf(`<timestep time="1"/><timestep time="7">` + car + `</timestep>`):                         7 * time.Second,
		drive + fmt.Sprintf(god, 86399): 10 * time.Second,
		drive + fmt.Sprintf(god, 5):     5 * time.Second,
	} {
		if got := read(t, text).Duration; got != want {
			t.Errorf("%s lasts %v, want %v", text, got, want)
		}
	}
}

func TestOversizeFileIsRefused(t *testing.T) {
	path := filepath.Join(t.TempDir(), "large")
	if err := os.WriteFile(path, []byte(runBonnMotion), 0o600); err != nil {
		t.Fatal(err)
	}
	if _, err := ReadFile(path); err != nil {
		t.Fatal(err)
	}
	if err := os.Truncate(path, 128<<20+1); err != nil {
		t.Fatal(err)
	}
	if _, err := ReadFile(path); err == nil || !strings.Contains(err.Error(), "large: larger than the limit of 128 MiB") {
		t.Errorf("got %v", err)
	}
}

func FuzzRead(f *testing.F) {
	for _, text := range []string{runNS2, runBonnMotion, runSUMO, "#3D\n0 1 2 3", placed + `$ns at 5 {$node(1) set Y_ 70}`} {
		for _, form := range savedForms(text) {
			f.Add(form)
		}
	}
	for _, c := range refusals {
		f.Add(c[0])
	}
	f.Fuzz(func(t *testing.T, text string) {
		trace, err := Read(strings.NewReader(text), "f")
		if piped, failure := Read(pipe(text), "f"); (err == nil) != (failure == nil) || !reflect.DeepEqual(trace, piped) {
			t.Fatalf("a file gives %+v, %v, but a pipe %+v, %v", trace, err, piped, failure)
		}
		if err != nil {
			if !strings.HasPrefix(err.Error(), "f: ") {
				t.Fatalf("the error does not name the file: %v", err)
			}
			return
		}
		if distinct := slices.Compact(slices.Sorted(slices.Values(trace.Names))); len(distinct) == 0 || len(distinct) != len(trace.Tracks) {
			t.Fatalf("%d tracks have the names %q", len(trace.Tracks), trace.Names)
		}
		for _, track := range trace.Tracks {
			points := track.(*Path).points
			if _, err := NewPath(points...); err != nil {
				t.Fatal(err)
			}
			for _, w := range points {
				if p, v := track.At(w.Time + 1); !(p.Length() < 2*maxMetres && v.Length() < math.Inf(1)) {
					t.Fatalf("after %v: position %v, velocity %v", w.Time, p, v)
				}
			}
		}
	})
}
