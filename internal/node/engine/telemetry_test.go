package engine_test

import (
	"math"
	"strings"
	"testing"
	"time"

	"github.com/manet/manet/internal/node/engine"
	"github.com/manet/manet/transport"
)

type telemetry = transport.Telemetry

func moving(x, speed float64) telemetry {
	return telemetry{Position: transport.Vector{X: x}, HasPosition: true, Velocity: transport.Vector{X: speed}, HasVelocity: true}
}

// reading returns what the node's agents see.
func (n *node) reading() (t telemetry) {
	n.step(func() { t = n.host.Telemetry() })
	return t
}

func TestCheckTelemetry(t *testing.T) {
	for _, bad := range []float64{math.NaN(), math.Inf(1), math.Inf(-1), 1e12} {
		for part, reading := range map[string]telemetry{
			"position": moving(bad, 0), "velocity": moving(0, bad), "battery": {Battery: bad, HasBattery: true}, "range": {Range: bad},
		} {
			if err := engine.CheckTelemetry(reading); err == nil || !strings.HasPrefix(err.Error(), part) {
				t.Errorf("a %s of %v gives %v", part, bad, err)
			}
		}
	}
	for _, good := range []telemetry{{}, moving(-6.4e6, 300), {Battery: 1, HasBattery: true}, {Battery: math.NaN()}} {
		if err := engine.CheckTelemetry(good); err != nil {
			t.Errorf("%+v gives %v", good, err)
		}
	}
}

func TestReadingIsBroughtForwardAndLapsesInParts(t *testing.T) {
	w := newLine(t, 1)
	n, charge := w.node(1), telemetry{Battery: 0.5, HasBattery: true, Range: 250}
	n.step(func() { n.SetTelemetry(moving(100, 10)) })
	n.step(func() { n.SetTelemetry(charge) })
	fresh := moving(120, 10)
	fresh.Battery, fresh.HasBattery, fresh.Range = 0.5, true, 250
	for _, c := range []struct {
		wait time.Duration
		want telemetry
	}{{2 * time.Second, fresh}, {ample, charge}, {time.Minute, telemetry{Range: 250}}} {
		if w.run(c.wait); n.reading() != c.want {
			t.Errorf("at %v the reading is %+v, want %+v", w.now, n.reading(), c.want)
		}
	}
}

func TestSensorFillsTheGapsInTheAppsReading(t *testing.T) {
	n, sensed := newLine(t, 1).node(1), moving(1, 2)
	sensed.Battery, sensed.HasBattery = 0.9, true
	n.step(func() {
		n.Sense(sensed, n.Now())
		n.Sense(moving(math.NaN(), 0), n.Now())
	})
	if got := n.reading(); got != sensed {
		t.Errorf("from the sensor alone: %+v, want %+v", got, sensed)
	}
	// The sensor's velocity may be in other axes than the app's position.
	want := telemetry{Position: transport.Vector{X: 50}, HasPosition: true}
	n.step(func() { n.SetTelemetry(want) })
	want.Battery, want.HasBattery = 0.9, true
	if got := n.reading(); got != want {
		t.Errorf("from both: %+v, want %+v", got, want)
	}
}

func TestAppsRangeOverridesTheSensors(t *testing.T) {
	w := newLine(t, 1)
	n := w.node(1)
	n.step(func() { n.Sense(telemetry{Range: 100}, n.Now()) })
	if w.run(time.Second); n.reading().Range != 100 {
		t.Errorf("from the sensor alone: %+v", n.reading())
	}
	n.step(func() { n.SetTelemetry(telemetry{Range: 300}) })
	if w.run(time.Second); n.reading().Range != 300 {
		t.Errorf("from both: %+v", n.reading())
	}
}

func TestChangeOfAxesForgetsTheOldMotion(t *testing.T) {
	n, want := newLine(t, 1).node(1), telemetry{Position: transport.Vector{X: 6.4e6}, HasPosition: true, EarthCentred: true}
	n.step(func() {
		n.SetTelemetry(moving(1, 2))
		n.SetTelemetry(want)
	})
	if got := n.reading(); got != want {
		t.Errorf("the reading is %+v, want %+v", got, want)
	}
}

func TestNeighbourLearnsTheReading(t *testing.T) {
	w := newLine(t, 2)
	n := w.node(1)
	w.await("node 2 knows where node 1 is", func() bool {
		n.step(func() { n.SetTelemetry(moving(100, 0)) })
		got := w.node(2).Neighbours()[0].Telemetry
		return got.HasPosition && got.Position == transport.Vector{X: 100}
	})
}
