package main

import (
	"errors"
	"flag"
	"fmt"
	"io"
	"math"
	"strings"
	"time"

	"github.com/manet/manet/examples/internal/sim/scenario"
	"github.com/manet/manet/examples/internal/sim/study"
	"github.com/manet/manet/internal/stacks"
	"github.com/manet/manet/transport/mesh"
)

const maxSeeds = 1000

type options struct {
	args  []string
	given map[string]bool

	stacks   string
	plain    bool
	seed     uint64
	seeds    int
	duration time.Duration

	study, reference string

	trace, flows    string
	model, area     string
	nodes           int
	speed, minSpeed float64
	pause           time.Duration
	traffic         scenario.Traffic
	sink            string
	positions       bool

	preset    string
	radio     mesh.Radio // the flags' changes to the preset
	noARP     bool
	medium    mesh.Config
	misbehave float64
	faults    string

	json, markdown        bool
	csv, html, cpuProfile string
}

func (o *options) define(f *flag.FlagSet) {
	f.StringVar(&o.stacks, "stack", "", "comma-separated `stacks`, each "+stacks.Usage()+";\nor oracle, which knows every position for nothing\n"+
		"(default: the default stack and, without -json, the classic bases and the oracle beside it)")
	f.BoolVar(&o.plain, "plain", false, "run each base as its specification has it, without the link layer")
	f.Uint64Var(&o.seed, "seed", 1, "the first seed")
	f.IntVar(&o.seeds, "seeds", 0, "how many seeds to run (default 3, or 1 with -seed or -json, or the study's own)")
	f.DurationVar(&o.duration, "duration", 0, "simulated time (default 60s, or to fit -flows, -trace or the study)")

	f.StringVar(&o.study, "study", "", "run a `name`d experiment: "+strings.Join(study.Names(), ", "))
	f.StringVar(&o.reference, "reference", "internal/test/interop/ns3/reference", "`directory` of ns-3's results, for the studies that compare with it")

	f.StringVar(&o.trace, "trace", "", "movement `file`: ns-2, BonnMotion or SUMO FCD, gzipped or not")
	f.StringVar(&o.model, "model", "waypoint", "generated movement: "+modelNames)
	f.IntVar(&o.nodes, "nodes", 30, "number of generated nodes")
	f.StringVar(&o.area, "area", "", "`metres`, as in 1500x300 or 800x800x120 (default: room for 50 nodes in a square kilometre, or on 3 km of highway)")
	f.Float64Var(&o.speed, "speed", 20, "top speed in m/s; 0 keeps the nodes still")
	f.Float64Var(&o.minSpeed, "min-speed", 0, "lowest speed in m/s (default: the model's own)")
	f.DurationVar(&o.pause, "pause", 0, "rest at each waypoint")

	f.StringVar(&o.flows, "flows", "", "traffic `file`: CSV of src,dst,start_s,stop_s,bytes,interval_s")
	f.IntVar(&o.traffic.Flows, "flow-count", 10, "number of generated flows")
	f.StringVar(&o.sink, "sink", "", "have every other node send to this `node`, in place of flows between random pairs")
	f.BoolVar(&o.positions, "positions", false, "have every node broadcast its position, in place of flows between random pairs")
	f.Float64Var(&o.traffic.Rate, "rate", 0, "datagrams a second in each generated flow (default 4, or 1 with -positions)")
	f.IntVar(&o.traffic.Bytes, "bytes", 0, "payload of each generated datagram (default 512, or 32 with -positions)")

	f.StringVar(&o.preset, "radio", "disk", "`kind` of radio: "+strings.Join(scenario.RadioNames(), ", "))
	f.Float64Var(&o.radio.Range, "range", 250, "radio range in `metres`")
	f.Float64Var(&o.radio.Fading, "fading", 0, "outer `share` of the range across which reception fades out")
	f.IntVar(&o.radio.UnicastRate, "unicast-rate", 0, "speed of unicast frames in `bit/s` (default 2000000 on the disk, else 6000000)")
	f.IntVar(&o.radio.BroadcastRate, "broadcast-rate", 0, "speed of broadcast frames in `bit/s` (default 1000000 on the disk, else 6000000)")
	f.BoolVar(&o.radio.AdaptRate, "adapt-rate", false, "let radios choose the speed of each unicast frame")
	f.BoolVar(&o.noARP, "no-arp", false, "send to a new neighbour at once, without resolving its address")
	f.Float64Var(&o.radio.BatteryJoules, "battery", 0, "`joules` that each radio may draw (default: no limit)")
	f.BoolVar(&o.medium.Overhear, "overhear", false, "let nodes overhear unicasts")
	f.BoolVar(&o.medium.Doppler, "doppler", false, "let radios measure Doppler shift")
	f.BoolVar(&o.medium.SignalStrength, "signal", false, "let radios measure the strength of each frame")
	f.BoolVar(&o.medium.NoRange, "no-range", false, "withhold the radio's range from the nodes")
	f.BoolVar(&o.medium.NoGPS, "no-gps", false, "withhold position and velocity from the nodes")
	f.Float64Var(&o.medium.GPSNoise, "gps-noise", 0, "standard deviation of the position error, in `metres`")
	f.Float64Var(&o.misbehave, "misbehave", 0, "`share` of the relays that misbehave")
	f.StringVar(&o.faults, "fault", "drop,lossy,refuse,flap", "how relays misbehave, taken in turn from these `kinds`")

	f.BoolVar(&o.json, "json", false, "print one line of JSON for each run")
	f.BoolVar(&o.markdown, "markdown", false, "print the tables as Markdown")
	f.StringVar(&o.csv, "csv", "", "write a row for each run, or a study's tables, to a `file`; - prints them")
	f.StringVar(&o.html, "html", "", "write a page with tables, plots and a replay to a `file`")
	f.StringVar(&o.cpuProfile, "cpuprofile", "", "write a CPU profile to a `file`")
}

// overrules lists, for a flag, those that would have no effect beside it.
var overrules = [][2]string{
	{"study", "stack plain json trace model nodes area speed min-speed pause flows flow-count rate bytes range fading " +
		"unicast-rate broadcast-rate battery overhear doppler no-gps gps-noise misbehave fault " +
		"sink positions radio adapt-rate no-arp signal no-range"},
	{"trace", "model nodes area speed min-speed pause"},
	{"flows", "flow-count rate bytes sink positions"},
	{"sink", "flow-count positions"},
	{"positions", "flow-count"},
	{"adapt-rate", "unicast-rate"},
	{"no-gps", "gps-noise"},
	{"json", "markdown"},
}

func parseFlags(args []string, help io.Writer) (*options, error) {
	o := &options{args: args, given: map[string]bool{}}
	f := flag.NewFlagSet("sim", flag.ContinueOnError)
	f.SetOutput(io.Discard)
	o.define(f)
	switch err := f.Parse(args); {
	case errors.Is(err, flag.ErrHelp):
		fmt.Fprint(help, "sim compares routing stacks on a simulated radio among moving nodes.\n\n")
		f.SetOutput(help)
		f.PrintDefaults()
		return nil, err
	case err != nil:
		return nil, fmt.Errorf("%w (-help lists the flags; a time needs a unit, as in 120s)", err)
	case f.NArg() > 0:
		return nil, fmt.Errorf("%q is not a flag: give files with -trace and -flows", f.Arg(0))
	}
	var empty error
	f.Visit(func(given *flag.Flag) {
		o.given[given.Name] = given.Value.String() != "false"
		if given.Value.String() == "" {
			empty = fmt.Errorf("-%s is empty", given.Name)
		}
	})
	return o, errors.Join(empty, o.check())
}

func (o *options) check() error {
	for _, rule := range overrules {
		for other := range strings.FieldsSeq(rule[1]) {
			if o.given[rule[0]] && o.given[other] {
				return fmt.Errorf("-%s cannot be used with -%s", other, rule[0])
			}
		}
	}
	// Zero would mean a default further in, so it is refused here.
	for _, v := range []struct {
		name  string
		value float64
	}{
		{"seeds", float64(o.seeds)}, {"duration", o.duration.Seconds()}, {"nodes", float64(o.nodes)},
		{"flow-count", float64(o.traffic.Flows)}, {"rate", o.traffic.Rate}, {"bytes", float64(o.traffic.Bytes)},
		{"range", o.radio.Range}, {"battery", o.radio.BatteryJoules},
		{"unicast-rate", float64(o.radio.UnicastRate)}, {"broadcast-rate", float64(o.radio.BroadcastRate)},
	} {
		if o.given[v.name] && !(v.value > 0 && v.value <= math.MaxFloat64) {
			return fmt.Errorf("-%s must be above 0, not %v", v.name, v.value)
		}
	}
	switch {
	case o.seeds > maxSeeds:
		return fmt.Errorf("-seeds must be at most %d", maxSeeds)
	case o.duration > scenario.MaxDuration:
		return fmt.Errorf("-duration must be at most %v", scenario.MaxDuration)
	case o.given["fault"] && !o.given["misbehave"]:
		return errors.New("-fault needs -misbehave")
	case o.given["reference"] && o.study == "":
		return errors.New("-reference needs -study")
	case o.csv == "-" && (o.json || o.markdown):
		return errors.New("-csv - cannot share standard output with -json or -markdown")
	}
	return nil
}
