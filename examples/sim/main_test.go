package main

import (
	"encoding/csv"
	"encoding/json"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"
)

const (
	reference = "../../internal/test/interop/ns3/reference/n20-v20"
	small     = "-nodes 6 -area 400 -duration 4s -flow-count 2 "
)

// sim runs the command, which must succeed in silence, and returns its output.
func sim(t *testing.T, args string, more ...string) string {
	t.Helper()
	var stdout, stderr strings.Builder
	if status := run(append(strings.Fields(args), more...), &stdout, &stderr); status != 0 || stderr.Len() > 0 {
		t.Fatalf("sim %s: status %d: %s", args, status, &stderr)
	}
	return stdout.String()
}

func decode(t *testing.T, text string) (object map[string]json.RawMessage) {
	t.Helper()
	if err := json.Unmarshal([]byte(text), &object); err != nil {
		t.Fatal(err)
	}
	return object
}

func TestJSONOfAReferenceRun(t *testing.T) {
	object := decode(t, sim(t, "-trace "+reference+".ns2 -flows "+reference+".flows.csv -stack olsr -plain -json"))
	for key := range strings.FieldsSeq(`sent delivered pdr delay_mean_ms delay_median_ms delay_p95_ms ctrl_packets
		ctrl_bytes oracle_connected duplicates drops pdr_250ms airtime_s radio`) {
		if value := string(object[key]); value == "" || value == "null" {
			t.Errorf("key %s is %q", key, value)
		}
	}
	if got := string(object["sent"]) + " in " + string(object["duration_s"]); got != "2365 in 120" {
		t.Errorf("sent %s s, but ns-3 sends 2365 in 120", got)
	}
}

func TestNothingDeliveredGivesNullDelays(t *testing.T) {
	object := decode(t, sim(t, small+"-range 0.001 -json"))
	if got := string(object["pdr"]) + " " + string(object["delay_mean_ms"]); got != "0 null" {
		t.Errorf("pdr and delay = %s", got)
	}
}

func TestEachFlagChangesTheRun(t *testing.T) {
	const base = "-json -stack aodv -nodes 14 -area 700 -range 200 -duration 6s "
	seen := map[string]string{}
	for _, flags := range []string{
		"", "-flow-count 3", "-seed 2", "-plain", "-stack dsr", "-no-gps", "-fading 0.5", "-range 300", "-speed 0", "-speed 40", "-min-speed 15",
		"-pause 1m", "-area 700x700x200", "-model walk", "-model gauss-markov", "-model group", "-model highway", "-rate 9",
		"-bytes 99", "-unicast-rate 11000000", "-broadcast-rate 500000", "-battery 0.05", "-flow-count 3 -misbehave 1 -fault drop",
		"-stack oracle", "-sink 0", "-sink 1", "-positions", "-positions -rate 2", "-radio air", "-radio ground", "-radio shadow",
		"-radio air -range 300", "-radio air -adapt-rate", "-radio air -no-arp", "-radio air -no-range",
	} {
		object := decode(t, sim(t, base+flags))
		outcome := string(object["energy_j"]) + string(object["delay_mean_ms"])
		if other, same := seen[outcome]; same {
			t.Errorf("%q and %q give the same run", flags, other)
		}
		seen[outcome] = flags
	}
}

func TestRunsDoNotDependOnTheirCompany(t *testing.T) {
	lines := strings.SplitAfter(sim(t, small+"-json -stack aodv,olsr -seed 4 -seeds 2"), "\n")
	if alone := sim(t, small+"-json -stack olsr -seed 5"); len(lines) != 5 || lines[3] != alone {
		t.Errorf("together:\n%salone:\n%s", lines, alone)
	}
}

func TestTables(t *testing.T) {
	if text := sim(t, small); !strings.Contains(text, " ± ") || !strings.Contains(text, "\ndsdv ") || !strings.Contains(text, "\noracle ") {
		t.Errorf("the default comparison lacks intervals or a base:\n%s", text)
	}
	if text := sim(t, small+"-seed 1 -bytes 2000"); strings.Contains(text, "oracle") || !strings.Contains(text, "Air time (s)") {
		t.Errorf("the oracle cannot carry these datagrams, or air time is missing:\n%s", text)
	}
	page := filepath.Join(t.TempDir(), "page.html")
	if text := sim(t, "-nodes 5 -duration 4s -positions -plain -stack oracle -html", page); !strings.Contains(text, "Age of positions") {
		t.Errorf("broadcasts lack their own metric:\n%s", text)
	}
	if text := sim(t, small+"-stack aodv -markdown"); !strings.HasPrefix(text, "| Stack | Delivery (%) |") || !strings.Contains(text, "|---|\n| aodv | ") {
		t.Errorf("not Markdown:\n%s", text)
	}
	text := sim(t, "-study calibration -seeds 1 -duration 1s -csv - -reference", filepath.Dir(reference))
	if !strings.Contains(text, "n20-v20,Sent,2365 / 0,") {
		t.Errorf("the study's CSV lacks a cell:\n%s", text)
	}
}

func TestNamesFromFilesStayText(t *testing.T) {
	t.Chdir(t.TempDir())
	const trace = "=cmd()<img>.xml"
	step := `<vehicle id="&lt;script&gt;x" x="0" y="0"/><vehicle id="b" x="9" y="0"/></timestep>`
	fcd := `<fcd-export><timestep time="100">` + step + `<timestep time="106">` + step + `</fcd-export>`
	if err := os.WriteFile(trace, []byte(fcd), 0o600); err != nil {
		t.Fatal(err)
	}
	rows, err := csv.NewReader(strings.NewReader(sim(t, "-stack aodv -seed 1 -csv - -html page.html -trace "+trace))).ReadAll()
	if err != nil {
		t.Fatal(err)
	}
	if rows[1][0] != "'"+trace || rows[1][slices.Index(rows[0], "delivered")] == "0" {
		t.Errorf("rows = %q, want an escaped name, and traffic once the vehicles are there", rows)
	}
	page, err := os.ReadFile("page.html")
	if text := string(page); err != nil || strings.Contains(text, "<script>x") || strings.Contains(text, "<img>") || !strings.Contains(text, "aodv, seed 1") {
		t.Errorf("the page has no replay, or holds a name as markup (error: %v)", err)
	}
}

// road writes a trace in which a car enters every 2 s from begin on, and stays for 8 s.
func road(t *testing.T, begin int) string {
	text := "<fcd-export>"
	for now := range 30 {
		text += fmt.Sprintf(`<timestep time="%d">`, begin+now)
		for car := max(0, now/2-3); car <= now/2; car++ {
			text += fmt.Sprintf(`<vehicle id="car%d" x="%d" y="0"/>`, car, 20*(now-2*car))
		}
		text += "</timestep>"
	}
	path := filepath.Join(t.TempDir(), "road.xml")
	if err := os.WriteFile(path, []byte(text+"</fcd-export>"), 0o600); err != nil {
		t.Fatal(err)
	}
	return path
}

func TestATraceThatStartsLateMeasuresTheSame(t *testing.T) {
	page := filepath.Join(t.TempDir(), "page.html")
	early, late := decode(t, sim(t, "-json -trace", road(t, 0))), decode(t, sim(t, "-json -fading 0 -html", page, "-trace", road(t, 25200)))
	for _, key := range []string{"sent", "delivered", "ctrl_packets", "oracle_connected"} {
		a, _ := strconv.ParseFloat(string(early[key]), 64)
		if b, _ := strconv.ParseFloat(string(late[key]), 64); !(math.Abs(a-b) < a/10) {
			t.Errorf("%s is %v from midnight, and %v from seven", key, a, b)
		}
	}
	if got := string(late["oracle_connected"]); got != "1" {
		t.Errorf("oracle_connected = %s, but the cars on the road are always in range", got)
	}
	text, err := os.ReadFile(page)
	if err != nil || !strings.Contains(string(text), `{"start":25200000,`) || !strings.Contains(string(text), "sim -json -fading 0 ") {
		t.Errorf("the replay does not start with the trace, or the page lacks its command (error: %v)", err)
	}
}

func TestTheRunEndsWithTheLastVehicle(t *testing.T) {
	t.Chdir(t.TempDir())
	const cars = `<vehicle id="a" x="0" y="0"/><vehicle id="b" x="9" y="0"/></timestep>`
	for name, text := range map[string]string{
		"day.xml": `<fcd-export><timestep time="0">` + cars + `<timestep time="9"/><timestep time="86399"/></fcd-export>`,
		"day.csv": "src,dst,start_s,stop_s,bytes,interval_s\na,b,1,86399,64,1",
	} {
		if err := os.WriteFile(name, []byte(text), 0o600); err != nil {
			t.Fatal(err)
		}
	}
	if got := string(decode(t, sim(t, "-json -trace day.xml -sink b"))["duration_s"]); got != "9" {
		t.Errorf("the run lasts %s s, want 9", got)
	}
	var stdout, stderr strings.Builder
	run(strings.Fields("-json -trace day.xml -flows day.csv"), &stdout, &stderr)
	if got := string(decode(t, stdout.String())["duration_s"]); got != "14" || !strings.Contains(stderr.String(), "leaves at 9s") {
		t.Errorf("with a day of flows it lasts %s s, and warns %q", got, &stderr)
	}
}

func TestMisbehaviourWithoutRelaysIsPointedOut(t *testing.T) {
	var stdout, stderr strings.Builder
	if status := run(strings.Fields("-json -nodes 4 -duration 1s -misbehave 0.5"), &stdout, &stderr); status != 0 || !strings.Contains(stderr.String(), "no node misbehaves") {
		t.Errorf("status %d, %q", status, &stderr)
	}
}

func TestMistakesAreNamed(t *testing.T) {
	for args, want := range map[string]string{
		"-stack babel":                         "not a base",
		"-stack default -plain":                "no plain form",
		"-stack oracle+rla":                    "takes no strategies",
		"-stack oracle -bytes 2000":            "one frame of at most 1472",
		"-radio sea":                           "no radio",
		"-radio air -fading 0.2":               "needs -radio disk",
		"-no-arp":                              "needs -radio air",
		"-adapt-rate":                          "needs -radio air",
		"-study fading -radio air":             "cannot be used with -study",
		"-sink 30":                             `-sink: there is no node "30"`,
		"-sink 0 -positions":                   "cannot be used with -sink",
		"-positions -nodes 1000":               "a broadcast counts once for each node",
		"-duration 120":                        "needs a unit",
		"-duration 0s":                         "above 0",
		"-duration 25h":                        "at most",
		"-nodes 5001":                          "at most 5000",
		"-nodes 1":                             "at least 2",
		"-seeds 1001":                          "at most 1000",
		"-rate NaN":                            "above 0",
		"-rate 1000000":                        "more than",
		"-bytes 70000":                         "70000 bytes",
		"-area 1x2x3x4":                        "not a size",
		"-speed -1":                            "at least 0",
		"-model boat":                          "no model",
		"-model walk -pause 1s":                "-pause needs",
		"-model highway -area 3000x20":         "length alone",
		"-no-gps -gps-noise 3":                 "cannot be used with -no-gps",
		"-battery 0":                           "above 0",
		"-fading 3":                            "Fading",
		"-misbehave 20":                        "from 0 to 1",
		"-misbehave 0.2 -fault sulk":           "no fault",
		"-fault drop":                          "needs -misbehave",
		"-study nothing":                       "no study",
		"-study matrix -nodes 9":               "cannot be used with -study",
		"-trace absent.ns2":                    "absent.ns2",
		"-trace=":                              "is empty",
		"-trace main.go":                       "main.go",
		"-trace a -speed 3":                    "cannot be used with -trace",
		"-flows main.go -csv main.go":          "same file",
		"-html absent/page.html":               "no such directory",
		"-html -json":                          "looks like a flag",
		"fleet.ns2":                            "not a flag",
		"-json -csv -":                         "standard output",
		"-study calibration -reference absent": "-reference names",
	} {
		var stdout, stderr strings.Builder
		if status := run(strings.Fields(args), &stdout, &stderr); status == 0 || stdout.Len() > 0 || !strings.Contains(stderr.String(), want) {
			t.Errorf("sim %s: status %d, %q; want a failure naming %q", args, status, &stderr, want)
		}
	}
}
