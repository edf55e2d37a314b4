package study

import (
	"fmt"
	"time"

	"github.com/manet/manet/autonomic"
	"github.com/manet/manet/examples/internal/sim/report"
	"github.com/manet/manet/examples/internal/sim/scenario"
	"github.com/manet/manet/routing"
	"github.com/manet/manet/transport/mesh"
	"github.com/manet/manet/transport/mesh/mobility"
)

func init() {
	register(Study{Name: "timers-default", Title: "Self-tuning timers on the default base", Seeds: 40, Duration: 4 * time.Minute, Run: timersOnTheDefault})
}

// fixedBeacons is a strategy that asks for one interval whatever happens.
type fixedBeacons struct {
	routing.NopAgent
	every time.Duration
	host  routing.Host
}

func (fixedBeacons) Name() string { return "fixed" }

func (f fixedBeacons) NewAgent(h routing.Host) (routing.Agent, error) {
	f.host = h
	return f, nil
}

func (f fixedBeacons) Interval(role routing.Role, current time.Duration) time.Duration {
	if role != routing.Sensing {
		return current
	}
	if t := f.host.Telemetry(); t.HasPosition && t.HasVelocity && t.Range > 0 {
		return f.every / 2 // which the base doubles
	}
	return f.every
}

func beaconsEvery(interval time.Duration) Arm {
	return onGradient(fmt.Sprintf("Beacons every %g s", interval.Seconds()), fixedBeacons{every: interval})
}

// parkAndDrive is a road on which traffic stands until a given time.
func parkAndDrive(setOff, duration time.Duration, noGPS bool, seed uint64) (scenario.Scenario, error) {
	fleet := scenario.Fleet{Model: mobility.Highway{Length: 1500}, Nodes: 30, Traffic: scenario.Traffic{Flows: 4, Rate: 2, Bytes: 100}}
	s, err := fleet.Scenario(duration, seed)
	for i, track := range s.Tracks {
		s.Tracks[i] = lateTrack{track, setOff}
	}
	s.Radio, s.Medium = *mesh.Air(), mesh.Config{NoRange: true, NoGPS: noGPS}
	return s, err
}

// promptAfter is Prompt for the datagrams sent from a given time on.
func promptAfter(from time.Duration) Metric {
	return Metric{"Driving: within 0.25 s (%)", 1, func(r *scenario.Result) float64 {
		var sent, prompt float64
		for _, d := range r.Datagrams {
			if d.Sent < from {
				continue
			}
			if sent++; d.Delivered && d.Arrived-d.Sent <= 250*time.Millisecond {
				prompt++
			}
		}
		return 100 * prompt / sent
	}}
}

func timersOnTheDefault(b *Bench) error {
	setOff := b.Duration * 3 / 4
	driving := promptAfter(setOff)
	timers := onGradient("gradient+timers", autonomic.Timers{})
	for _, noGPS := range []bool{false, true} {
		// The quickest fixed setting is twice the default's rate, and the next takes about the air that Timers does.
		title, fixed, part := "With GPS", []float64{1, 2, 4, 6}, switchedOff(timers, "Timers that ignore motion", "motion")
		if noGPS {
			title, fixed, part = "Without GPS", []float64{0.5, 1.5, 2, 6}, switchedOff(timers, "Timers that count flicker", "flicker")
		}
		arms := []Arm{timers, onGradient("gradient")}
		for _, seconds := range fixed {
			arms = append(arms, beaconsEvery(time.Duration(seconds*float64(time.Second))))
		}
		arms = append(arms, switchedOff(timers, "Timers without Algorithm 1", "algorithm"), part)
		samples, err := b.Compare(arms, func(seed uint64) (scenario.Scenario, error) { return parkAndDrive(setOff, b.Duration, noGPS, seed) })
		if err != nil {
			return err
		}
		t := report.Table{Title: title, Header: []string{"Stack", driving.Name, "Against Timers (points)", AirTime.Name, "Against Timers (%)", ControlSent.Name}}
		for i, s := range samples {
			row := []string{arms[i].Name, s.Cell(driving), s.Minus(samples[0], driving).Format(1), s.Cell(AirTime), s.Change(samples[0], AirTime).Format(0), s.Cell(ControlSent)}
			if i == 0 {
				row[2], row[4] = "", ""
			}
			t.Rows = append(t.Rows, row)
		}
		if noGPS {
			t.Note = fmt.Sprintf("30 vehicles stand on 1.5 km of road for %g s, and then drive both ways at 22 to 33 m/s. The radio is `air`, and they are not told its "+
				"range. Four flows send 100 bytes twice a second throughout. Air time and control are of the whole run, and differences are paired by seed. %s",
				setOff.Seconds(), b.Method())
		}
		b.Table(t)
		for _, plot := range Bars(arms, samples, driving, AirTime) {
			plot.Title = title + ": " + plot.Title
			b.Plot(plot)
		}
	}
	return nil
}
