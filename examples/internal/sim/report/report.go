// Package report writes the simulator's results as one HTML page that needs no
// network: tables, plots with confidence intervals, and a replay. All strings
// are shown as text, whatever they hold.
package report

import (
	"bytes"
	"cmp"
	_ "embed" // the page's template, style and script
	"fmt"
	"html/template"
	"io"
	"os"
)

// Page is what to show. Every part is optional.
type Page struct {
	Title string
	// Notes are lines under the title, such as the scenario and the command.
	Notes  []string
	Tables []Table
	Plots  []Plot
	Replay *Replay
}

// Table is a grid of formatted cells. The first column names the row.
type Table struct {
	Title  string
	Header []string
	Rows   [][]string
	// Note goes under the table.
	Note string
}

var (
	//go:embed page.html
	pageSource string
	//go:embed page.css
	style string
	//go:embed replay.js
	script string

	pageTemplate = template.Must(template.New("page").Parse(pageSource))
)

// Write writes the page.
func (p Page) Write(w io.Writer) error {
	view := struct {
		Page
		Figures []figure
		Data    *replayData
		Style   template.CSS
		Script  template.JS
	}{Page: p, Style: template.CSS(style), Script: template.JS(script)}
	view.Title = cmp.Or(p.Title, "Simulation")
	colours := palette{}
	for _, plot := range p.Plots {
		f, err := plot.draw(colours)
		if err != nil {
			return fmt.Errorf("report: plot %q: %w", plot.Title, err)
		}
		view.Figures = append(view.Figures, f)
	}
	if p.Replay != nil {
		var err error
		if view.Data, err = p.Replay.encode(); err != nil {
			return fmt.Errorf("report: replay: %w", err)
		}
	}
	return pageTemplate.Execute(w, view)
}

// WriteFile writes the page to path. A page that cannot be drawn leaves an
// existing file as it was.
func (p Page) WriteFile(path string) error {
	var page bytes.Buffer
	if err := p.Write(&page); err != nil {
		return err
	}
	return os.WriteFile(path, page.Bytes(), 0o666)
}
