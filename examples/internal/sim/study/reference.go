package study

import (
	"encoding/csv"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"math"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/manet/manet/examples/internal/sim/flows"
	"github.com/manet/manet/examples/internal/sim/scenario"
	"github.com/manet/manet/internal/support/textfile"
	"github.com/manet/manet/transport/mesh/mobility"
)

// reference is a scenario with ns-3's runs of it.
type reference struct {
	name     string
	scenario scenario.Scenario
	runs     map[string]Sample // by protocol
}

// readReferences reads ns3.csv in dir, and the NAME.ns2 and NAME.flows.csv of
// each scenario in it. Those without a trace, or with too many nodes, are left out.
func readReferences(dir string, maxNodes int) ([]reference, error) {
	all, err := readNS3(filepath.Join(dir, "ns3.csv"))
	if err != nil {
		return nil, fmt.Errorf("%w (-reference names the directory of ns-3's results)", err)
	}
	var kept []reference
	for _, ref := range all {
		trace, err := mobility.ReadFile(filepath.Join(dir, ref.name+".ns2"))
		switch {
		case errors.Is(err, fs.ErrNotExist):
			continue
		case err != nil:
			return nil, err
		case len(trace.Tracks) > maxNodes:
			continue
		}
		ref.scenario.Tracks = trace.Tracks
		if ref.scenario.Flows, err = flows.ReadFile(filepath.Join(dir, ref.name+".flows.csv"), trace.Names); err != nil {
			return nil, err
		}
		kept = append(kept, ref)
	}
	if len(kept) == 0 {
		return nil, fmt.Errorf("%s holds the trace of no scenario in its ns3.csv with at most %d nodes", dir, maxNodes)
	}
	return kept, nil
}

func readNS3(path string) ([]reference, error) {
	file, err := textfile.Open(path, 1<<20)
	if err != nil {
		return nil, err
	}
	reader := csv.NewReader(strings.NewReader(file.Text))
	header, err := reader.Read()
	var list []reference
	for err == nil {
		row := ns3Row{header: header}
		if row.cells, err = reader.Read(); err != nil {
			break
		}
		if row.text("status") != "ok" && row.err == nil {
			continue
		}
		name, protocol, seconds, result := row.text("scenario"), row.text("protocol"), row.number("duration_s"), row.result()
		if row.err == nil && !filepath.IsLocal(name) {
			row.err = fmt.Errorf("scenario %s is outside the directory", textfile.Quote(name))
		}
		if row.err != nil {
			line, _ := reader.FieldPos(0)
			return nil, file.Errorf(line, "%v", row.err)
		}
		i := slices.IndexFunc(list, func(r reference) bool { return r.name == name })
		if i < 0 {
			i, list = len(list), append(list, reference{name: name, runs: map[string]Sample{}})
			list[i].scenario.Duration = time.Duration(seconds * float64(time.Second))
		}
		list[i].runs[protocol] = append(list[i].runs[protocol], result)
	}
	if !errors.Is(err, io.EOF) {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	return list, nil
}

// ns3Row reads cells by column name, and keeps the last thing that was wrong.
type ns3Row struct {
	header, cells []string
	err           error
}

func (r *ns3Row) text(column string) string {
	i := slices.Index(r.header, column)
	if i < 0 {
		r.err = fmt.Errorf("there is no column %s", column)
		return "0"
	}
	return r.cells[i]
}

func (r *ns3Row) number(column string) float64 {
	v, err := strconv.ParseFloat(r.text(column), 64)
	if err != nil || v < 0 || v > math.MaxInt32 {
		r.err = fmt.Errorf("%s is %s, which is not a measurement", column, textfile.Quote(r.text(column)))
	}
	return v
}

func (r *ns3Row) result() scenario.Result {
	return scenario.Result{
		Sent: int(r.number("sent")), PDR: r.number("pdr"), DelayMedianMS: r.number("delay_median_ms"),
		ControlPackets: uint64(r.number("ctrl_packets")), OracleConnected: r.number("oracle_connected"),
		ControlBytes: uint64(r.number("ctrl_bytes")), DelayP95MS: r.number("delay_p95_ms"),
	}
}
