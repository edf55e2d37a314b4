package browser

import (
	"fmt"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/chromedp/chromedp"

	"github.com/manet/manet/examples/internal/sim/flows"
	"github.com/manet/manet/examples/internal/sim/report"
	"github.com/manet/manet/transport"
	"github.com/manet/manet/transport/mesh/mobility"
)

// hostile would run a script from any context that failed to escape it.
const hostile = `</script></text></svg>"'><img src=x onerror="window.ran=1">`

// leavingRelay has a flow from a to c through a relay that flies off at 10 s,
// is out of range from 13 s, and is gone at 18 s. One run then has no route,
// and the other goes round by d.
func leavingRelay(t *testing.T) report.Page {
	relay, err := mobility.NewPath(
		mobility.Waypoint{Time: 10 * time.Second, Position: transport.Vector{X: 200}},
		mobility.Waypoint{Time: 18 * time.Second, Position: transport.Vector{X: 200, Y: 400}, Absent: true})
	if err != nil {
		t.Fatal(err)
	}
	flow := flows.Flow{Source: 0, Destination: 2, Start: time.Second, Stop: 20 * time.Second, Interval: time.Second}
	stuck, repaired := &report.Recorder{Name: "stuck"}, &report.Recorder{Name: hostile}
	for k := range flow.Count() {
		at, via := flow.Time(k), 1
		if at > 13*time.Second {
			via = 3
			stuck.Drop(at, 0, k, 0, "no route "+hostile)
		} else {
			stuck.Forward(at, 0, k, 0, via)
			stuck.Forward(at, 0, k, via, 2)
			stuck.Deliver(at, 0, k, 2)
		}
		repaired.Forward(at, 0, k, 0, via)
		repaired.Forward(at, 0, k, via, 2)
		repaired.Deliver(at, 0, k, 2)
	}
	series := []report.Series{
		{Name: "stuck", Points: []report.Point{{X: 1, Mean: 68, Margin: 5}, {X: 20, Mean: 40, Margin: 9}}},
		{Name: hostile, Points: []report.Point{{X: 1, Mean: 99, Margin: 1}, {X: 20, Mean: 90, Margin: 4}}},
	}
	return report.Page{
		Title:  hostile,
		Notes:  []string{hostile},
		Tables: []report.Table{{Title: hostile, Header: []string{"stack", hostile}, Rows: [][]string{{hostile, "68 ± 5"}}, Note: hostile}},
		Plots:  []report.Plot{{Title: hostile, Series: series}, {Title: "Delivery (%)", XLabel: hostile, Series: series}},
		Replay: &report.Replay{
			Duration: 20 * time.Second, Range: 250, Names: []string{"a", hostile, "c", "d"},
			Tracks: []mobility.Track{mobility.Fixed{}, relay, mobility.Fixed{X: 400}, mobility.Fixed{X: 200, Y: -100}},
			Flows:  []flows.Flow{flow}, Runs: []*report.Recorder{stuck, repaired},
		},
	}
}

func open(t *testing.T, tab *Tab, page report.Page) {
	t.Helper()
	path := filepath.Join(t.TempDir(), "page.html")
	if err := page.WriteFile(path); err != nil {
		t.Fatal(err)
	}
	tab.Do(chromedp.Navigate("file://" + path))
}

// set changes a control as a user's gesture would.
func set(tab *Tab, id string, value int) {
	tab.t.Helper()
	tab.Eval(fmt.Sprintf(`(c => { c.value = %d; for (const e of ["input", "change"]) c.dispatchEvent(new Event(e)) })(document.getElementById(%q))`, value, id))
}

func shows(tab *Tab, selector, want string) {
	tab.t.Helper()
	if got := tab.Eval(fmt.Sprintf("document.querySelector(%q).textContent", selector)); !strings.Contains(got, want) {
		tab.t.Errorf("%s shows %q, want %q", selector, got, want)
	}
}

// pixels counts those of the map that have exactly this colour.
func pixels(tab *Tab, colour uint32) string {
	tab.t.Helper()
	return tab.Eval(fmt.Sprintf(`(c => new Uint32Array(c.getContext("2d").getImageData(0, 0, c.width, c.height).data.buffer)
		.filter(p => p === %d).length)(document.getElementById("map"))`, 0xff000000|colour>>16|colour&0xff00|colour&0xff<<16))
}

func TestReplay(t *testing.T) {
	const firstDropColour, firstFlowColour = 0xd7191c, 0x0072b2
	tab := Start(t)
	open(t, tab, leavingRelay(t))

	set(tab, "time", 5500)
	shows(tab, "#clock", "5.5 s")
	shows(tab, "#totals", "5 delivered, 0 lost")
	shows(tab, "#paths", "a › "+hostile+" › c")
	shows(tab, "#census", "4 nodes, 5 links")
	if pixels(tab, firstFlowColour) == "0" || pixels(tab, firstDropColour) != "0" {
		t.Error("before the relay leaves, the map should show the flow and no drop")
	}

	set(tab, "time", 16500)
	shows(tab, "#totals", "13 delivered, 3 lost")
	shows(tab, "#reasons", "no route "+hostile+"3")
	shows(tab, "#census", "4 nodes, 2 links")
	if pixels(tab, firstDropColour) == "0" {
		t.Error("the map shows no drop")
	}
	hover := tab.Eval(`(m => { const t = view.targets.at(-1), box = m.getBoundingClientRect();
		m.dispatchEvent(new PointerEvent("pointermove", {clientX: box.x + t.x, clientY: box.y + t.y})); return m.title })(map)`)
	if want := "16.0 s: flow a → c dropped at a: no route"; !strings.Contains(hover, want) {
		t.Errorf("pointing at a drop shows %q, want %q", hover, want)
	}
	tab.Screenshot("replay")

	set(tab, "run", 1)
	shows(tab, "#totals", "16 delivered, 0 lost")
	shows(tab, "#paths", "a › d › c")

	tab.Do(chromedp.Click(chromedp.CSS("#play")))
	tab.Await(`document.getElementById("play").textContent === "Play"`)
	shows(tab, "#clock", "20.0 s")
	shows(tab, "#census", "3 nodes")

	set(tab, "speed", 1)
	tab.Do(chromedp.Click(chromedp.CSS("#play")))
	tab.Await(`document.getElementById("time").value > 0 && document.getElementById("time").value < 19000`)
	shows(tab, "#play", "Pause")
	tab.Do(chromedp.Click(chromedp.CSS("#play")), chromedp.Click(chromedp.CSS("#paths li")))
	shows(tab, "#play", "Play")
	if got := tab.Eval(`document.getElementById("flow").value`); got != "0" {
		t.Errorf("after a click on the first flow, flow %s is chosen", got)
	}

	for _, selector := range []string{"h1", "td", "figcaption", ".legend", "figure:last-child svg", "#run"} {
		shows(tab, selector, hostile)
	}
	if got := tab.Eval(`[window.ran, document.images.length]`); got != ",0" {
		t.Errorf("a name was taken as markup: %s", got)
	}
	for _, url := range tab.Requests()[1:] {
		if !strings.HasPrefix(url, "data:") {
			t.Errorf("the page fetched %s", url)
		}
	}
}

func TestReplayOfMovementAloneFitsAPhone(t *testing.T) {
	tracks, err := mobility.RandomWaypoint{Area: transport.Vector{X: 5000, Y: 5000}}.Tracks(1000, time.Minute, 1)
	if err != nil {
		t.Fatal(err)
	}
	tab := Start(t)
	tab.Do(chromedp.EmulateViewport(390, 800))
	open(t, tab, report.Page{Replay: &report.Replay{Duration: time.Minute, Tracks: tracks, Range: 250}})
	set(tab, "time", 30000)
	shows(tab, "#census", "1000 nodes")
	if tab.Eval(`document.documentElement.scrollWidth <= innerWidth`) != "true" {
		t.Error("the page scrolls sideways")
	}
	tab.Screenshot("phone")
}
