package flows

import (
	"slices"
	"strings"
	"testing"
	"time"

	"pgregory.net/rapid"
)

const header = "src,dst,start_s,stop_s,bytes,interval_s\n"

var savedForms = map[string]string{
	"clean":          header + "1,2,20.722,115,512,0.4\n0,1,1,2,64,0.25\n",
	"Windows":        "\ufeffsrc,dst,start_s,stop_s,bytes,interval_s\r\n1,2,20.722,115,512,0.4\r\n0,1,1,2,64,0.25",
	"semicolons":     "sep=;\nsrc;dst;start_s;stop_s;bytes;interval_s\n1;2;20,722;115;512,00;0,4\n0;1;1;2;64;0,25\n;;;;;\n",
	"quoted commas":  header + `1,2,"20,722",115,512,"0,4"` + "\n" + `"0","1",1,2,64,"0,25"`,
	"title and gaps": "Trial 3, \"north\" field\n\n,,\n" + header + "\n1,2,20.722,115,512,0.4\n# slow one\n" + header + "0,1,1,2,64,0.25,,\n",
	"case and order": "Note\tInterval (s)\tBYTES\tStop_S\tStart\tDestination\tSrc\n\t0.4\t512\t115\t20.722\t2\t1\nx\t2.5e-1\t64\t2\t1\t1\t0\n",
	"aligned":        "src  dst  start_s  stop_s  bytes  interval_s\n  1    2   20.722     115    512  0.4 \n  0    1        1       2     64  0.25\n",
}

func TestSavedFormsAgree(t *testing.T) {
	want := []Flow{
		{1, 2, 20722 * time.Millisecond, 115 * time.Second, 400 * time.Millisecond, 512},
		{0, 1, time.Second, 2 * time.Second, 250 * time.Millisecond, 64},
	}
	for name, text := range savedForms {
		if got, err := Read(strings.NewReader(text), "f", Numbered(3)); err != nil || !slices.Equal(got, want) {
			t.Errorf("%s: got %v, %v", name, got, err)
		}
	}
}

var refusals = map[string]string{
	"":                            "line 1: the header is missing",
	"\n0,1,1,2,64,1\n":            "line 2: the header is missing",
	"0,1,1,2,64,1\n" + header:     "line 1: the header is missing",
	header:                        "line 1: no flows",
	"dst," + header:               "line 1: the header has the column dst twice",
	header + "0,1,1,2,64,1,5":     "line 2: the row has more cells",
	header + "0,1,1,2,64":         "has no cell for interval_s",
	header + "0,1,,2,64,1":        "line 2: start_s is empty",
	header + "\n0,3,1,2,64,1":     `line 3: dst: there is no node "3"`,
	header + "0.5,1,1,2,64,1":     `src: there is no node "0.5"`,
	header + "1,1,1,2,64,1":       "the same node",
	header + "0,1,2,2,64,1":       "stop_s is not after start_s",
	header + "0,1,-1,2,64,1":      "outside 0 to",
	header + "0,1,1,2,64,1e-9":    "below one microsecond",
	header + "0,1,1,2,3,1":        "from 4 to 65536",
	header + "0,1,1,2,4.000,1":    "without separators",
	header + `0,1,5,"1,200",64,1`: "could be a fraction or thousands",
	header + `0,1,"1,2,64,1`:      "line 2: extraneous or missing",
	header + "0,1,0,1e9,64,1e-6":  "limit of 10000000 datagrams",

	"t\nsrc,dst,start_s,stop_s,bytes,interval_ms\n0,1,1,2,64,1": "line 2: the header has no column interval_s",
}

func TestRefusalsNameLineAndCause(t *testing.T) {
	check := func(text, want string) {
		t.Helper()
		_, err := Read(strings.NewReader(text), "f.csv", Numbered(3))
		if err == nil || !strings.HasPrefix(err.Error(), "f.csv: ") || !strings.Contains(err.Error(), want) {
			t.Errorf("%.80q: got %v, want %q", text, err, want)
		}
	}
	for text, want := range refusals {
		check(text, want)
	}
	check(header+strings.Repeat("0,1,1,2,64,1\n", MaxFlows+1), "line 10002: more than the limit of 10000 flows")
	check(strings.Repeat(" ", MaxBytes+1), "limit of 4 MiB")
}

func TestNodesGoByTheTracesNames(t *testing.T) {
	for _, c := range []struct {
		names []string
		src   string
		want  int // or -1 for an error
	}{
		{[]string{"1", "2", "z"}, "1", 0},
		{[]string{"1", "2", "z"}, "2.0", 1},
		{[]string{"1", "2", "z"}, "0", -1},
		{[]string{"bus", "#car", "z"}, "#car", 1},
		{[]string{"bus", "#car", "z"}, "1", 1},
		{[]string{"bus", "#car", "z"}, "3", -1},
	} {
		got, err := Read(strings.NewReader(header+c.src+",z,1,2,64,1"), "f", c.names)
		if (err != nil) != (c.want < 0) || err == nil && got[0].Source != c.want {
			t.Errorf("%s among %q: got %v, %v; want %d", c.src, c.names, got, err, c.want)
		}
	}
}

// The ns-3 program counts in whole microseconds, from start while below stop.
func TestSendTimesAreThoseOfNS3(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		nanoseconds := func(name string, least int64) int64 { return rapid.Int64Range(least, 50_000).Draw(t, name) }
		start, stop, interval := nanoseconds("start", 0), nanoseconds("stop", 0), nanoseconds("interval", 500)
		var want []time.Duration
		for us := (start + 500) / 1000; us < (stop+500)/1000; us += (interval + 500) / 1000 {
			want = append(want, time.Duration(us)*time.Microsecond)
		}
		f := Flow{Start: time.Duration(start), Stop: time.Duration(stop), Interval: time.Duration(interval)}
		var got []time.Duration
		for k := range f.Count() {
			got = append(got, f.Time(k))
		}
		if !slices.Equal(got, want) {
			t.Fatalf("got %v, want %v", got, want)
		}
	})
}

func FuzzRead(f *testing.F) {
	for _, text := range savedForms {
		f.Add(text)
	}
	for text := range refusals {
		f.Add(text)
	}
	f.Fuzz(func(t *testing.T, text string) {
		flows, err := Read(strings.NewReader(text), "f", Numbered(3))
		if err != nil && (!strings.HasPrefix(err.Error(), "f: ") || len(err.Error()) > 1000) {
			t.Fatalf("the error is not a short one that names the file: %v", err)
		}
		for _, flow := range flows {
			if flow.Source == flow.Destination || min(flow.Source, flow.Destination) < 0 || max(flow.Source, flow.Destination) > 2 ||
				flow.Count() < 1 || flow.Count() > MaxDatagrams || flow.Bytes < MinPayload || flow.Bytes > MaxPayload {
				t.Fatalf("accepted %+v", flow)
			}
		}
	})
}
