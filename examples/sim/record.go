package main

import (
	"encoding/csv"
	"encoding/json"
	"fmt"
	"io"
	"maps"
	"math"
	"reflect"
	"slices"
	"strconv"
	"strings"

	"github.com/manet/manet/examples/internal/sim/scenario"
	"github.com/manet/manet/examples/internal/sim/study"
	"github.com/manet/manet/internal/support/textfile"
)

// record is one run as -json and -csv give it. Scripts depend on the keys.
type record struct {
	Scenario        string `json:"scenario"`
	Nodes           int    `json:"nodes"`
	DurationS       figure `json:"duration_s"`
	Stack           string `json:"stack"`
	Plain           bool   `json:"plain"`
	Seed            uint64 `json:"seed"`
	Sent            int    `json:"sent"`
	Delivered       int    `json:"delivered"`
	PDR             figure `json:"pdr"`
	PDR250MS        figure `json:"pdr_250ms"`
	DelayMeanMS     figure `json:"delay_mean_ms"`
	DelayMedianMS   figure `json:"delay_median_ms"`
	DelayP95MS      figure `json:"delay_p95_ms"`
	CtrlPackets     uint64 `json:"ctrl_packets"`
	CtrlBytes       uint64 `json:"ctrl_bytes"`
	OracleConnected figure `json:"oracle_connected"`
	OracleHops      figure `json:"oracle_hops"`
	Duplicates      int    `json:"duplicates"`
	Hops            figure `json:"hops"`
	PathBreaks      int    `json:"path_breaks"`
	MACRetries      uint64 `json:"mac_retries"`
	MACGiveups      uint64 `json:"mac_giveups"`
	MACQueueDrops   uint64 `json:"mac_queue_drops"`
	EnergyJ         figure `json:"energy_j"`
	Radio           string `json:"radio"`
	AirtimeS        figure `json:"airtime_s"`
	PositionAgeMS   figure `json:"position_age_ms"`

	Drops    map[string]int    `json:"drops"`
	Counters map[string]uint64 `json:"counters"`
}

func newRecord(w *world, arm study.Arm, seed uint64, r *scenario.Result) record {
	return record{
		Scenario: w.name(), Nodes: len(w.names), DurationS: figure(w.duration.Seconds()),
		Stack: strings.TrimPrefix(arm.Name, "plain "), Plain: arm.Plain, Seed: seed,
		Sent: r.Sent, Delivered: r.Delivered, PDR: figure(r.PDR), PDR250MS: figure(r.Prompt), Duplicates: r.Duplicates,
		DelayMeanMS: figure(r.DelayMeanMS), DelayMedianMS: figure(r.DelayMedianMS), DelayP95MS: figure(r.DelayP95MS),
		CtrlPackets: r.ControlPackets, CtrlBytes: r.ControlBytes,
		OracleConnected: figure(r.OracleConnected), OracleHops: figure(r.OracleHops),
		Hops: figure(r.Hops), PathBreaks: r.PathBreaks, EnergyJ: figure(r.Joules),
		MACRetries: r.RadioRetries, MACGiveups: r.RadioFailures, MACQueueDrops: r.RadioQueueDrops,
		Radio: strings.ToLower(w.options.preset), AirtimeS: figure(r.AirTime.Seconds()), PositionAgeMS: figure(r.AgeMS),
		Drops: r.Drops, Counters: r.Stats.Counters,
	}
}

// figure is a measurement that may not exist, such as the delay of no datagrams.
type figure float64

func (f figure) MarshalJSON() ([]byte, error) {
	if math.IsNaN(float64(f)) {
		return []byte("null"), nil
	}
	return json.Marshal(float64(f))
}

func writeJSON(w io.Writer, records []record) error {
	encoder := json.NewEncoder(w)
	for _, r := range records {
		if err := encoder.Encode(r); err != nil {
			return err
		}
	}
	return nil
}

// writeRecords writes the JSON's plain fields as columns, then one column for
// each reason of a drop.
func writeRecords(w io.Writer, records []record) error {
	seen := map[string]int{}
	for _, r := range records {
		maps.Copy(seen, r.Drops)
	}
	reasons := slices.Sorted(maps.Keys(seen))
	rows := make([][]string, 1+len(records))
	for field := range reflect.TypeFor[record]().Fields() {
		if field.Type.Kind() == reflect.Map {
			continue
		}
		rows[0] = append(rows[0], field.Tag.Get("json"))
		for i, r := range records {
			rows[i+1] = append(rows[i+1], cell(reflect.ValueOf(r).FieldByIndex(field.Index)))
		}
	}
	for _, reason := range reasons {
		rows[0] = append(rows[0], "drops_"+reason)
		for i, r := range records {
			rows[i+1] = append(rows[i+1], strconv.Itoa(r.Drops[reason]))
		}
	}
	return csv.NewWriter(w).WriteAll(rows)
}

func cell(v reflect.Value) string {
	switch {
	case v.Kind() == reflect.String:
		return textfile.Cell(v.String())
	case v.CanFloat() && math.IsNaN(v.Float()):
		return ""
	}
	return fmt.Sprint(v)
}
