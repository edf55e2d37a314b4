package report

import (
	"cmp"
	"fmt"
	"html/template"
	"image/color"
	"math"
	"slices"
	"strconv"
	"strings"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/font"
	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
	"gonum.org/v1/plot/vg/vgsvg"
)

// Plot compares series, usually one for each stack. A name keeps its colour
// across the plots of a page.
type Plot struct {
	// Title says what is measured and in what unit, as in "Delivery (%)".
	Title string
	// XLabel names the quantity that was swept, and makes each series a line.
	// Without it, each series is a bar that shows its first point.
	XLabel string
	Series []Series
}

// Series is one line or bar.
type Series struct {
	Name   string
	Points []Point
}

// Point is an estimate. One whose Mean is not finite is left out.
type Point struct {
	X, Mean float64
	// Margin is half the width of the confidence interval. Zero or NaN draws none.
	Margin float64
}

// figure is a drawn Plot. Its title and legend are HTML, which wraps long names.
type figure struct {
	Title  string
	SVG    template.HTML
	Legend []legendEntry
}

type legendEntry struct{ Name, Colour string }

// hues stay apart under the common kinds of colour blindness, at least at first.
var hues = []uint32{0x0072b2, 0xe69f00, 0x009e73, 0xcc79a7, 0x56b4e9, 0xd55e00, 0x6a51a3, 0x8c8c00, 0x555555, 0x8c564b}

// palette numbers names in the order in which they come.
type palette map[string]int

func (p palette) of(name string) color.RGBA {
	index, known := p[name]
	if !known {
		index = len(p)
		p[name] = index
	}
	hue := hues[index%len(hues)]
	return color.RGBA{R: uint8(hue >> 16), G: uint8(hue >> 8), B: uint8(hue), A: 255}
}

func (p Plot) draw(colours palette) (figure, error) {
	const width = 330 // points
	f, canvas := figure{Title: p.Title}, newCanvas()
	height := vg.Length(220)
	var err error
	if p.XLabel == "" {
		height = vg.Length(30 + 30*len(p.Series))
		err = p.addBars(canvas, colours)
	} else {
		f.Legend, err = p.addLines(canvas, colours)
	}
	if err != nil {
		return f, err
	}
	svg := vgsvg.New(width, height)
	canvas.Draw(draw.Crop(draw.New(svg), 2, -8, 2, -4))
	var out strings.Builder
	if _, err := svg.WriteTo(&out); err != nil {
		return f, err
	}
	_, body, _ := strings.Cut(out.String(), "<svg")
	f.SVG = template.HTML("<svg" + body) // vgsvg escapes the text that it is given
	return f, nil
}

var face = font.Font{Typeface: "Liberation", Variant: "Sans", Size: 11}

func newCanvas() *plot.Plot {
	canvas := plot.New()
	canvas.BackgroundColor = nil
	for _, axis := range []*plot.Axis{&canvas.X, &canvas.Y} {
		axis.Label.TextStyle.Font, axis.Tick.Label.Font = face, face
		axis.Color, axis.Tick.Color = color.Gray{Y: 150}, color.Gray{Y: 150}
		axis.Tick.Marker = plot.TickerFunc(roundTicks)
	}
	return canvas
}

// roundTicks labels about five multiples of 1, 2 or 5 times a power of ten.
func roundTicks(low, high float64) (ticks []plot.Tick) {
	step := math.Pow(10, math.Floor(math.Log10((high-low)/6)))
	for _, factor := range []float64{2, 2.5, 2} {
		if (high-low)/step > 6 {
			step *= factor
		}
	}
	for i := range 8 {
		if value := (math.Ceil(low/step) + float64(i)) * step; value <= high {
			rounded, _ := strconv.ParseFloat(strconv.FormatFloat(value, 'g', 12, 64), 64)
			ticks = append(ticks, plot.Tick{Value: value, Label: strconv.FormatFloat(rounded, 'f', -1, 64)})
		}
	}
	return ticks
}

func (p Plot) addBars(canvas *plot.Plot, colours palette) error {
	grid := plotter.NewGrid()
	grid.Vertical.Color, grid.Horizontal.Color = color.Gray{Y: 200}, nil
	canvas.Add(grid)
	for i, s := range p.Series {
		y := float64(len(p.Series) - 1 - i)
		// A name goes over its bar: beside it, a long one would leave no room.
		name, err := plotter.NewLabels(plotter.XYLabels{XYs: plotter.XYs{{Y: y}}, Labels: []string{shorten(s.Name)}})
		if err != nil {
			return err
		}
		name.TextStyle[0].Font, name.Offset.Y = face, 7
		canvas.Add(name)
		colour := colours.of(s.Name)
		points := usable(s.Points[:min(1, len(s.Points))])
		if len(points) == 0 {
			continue
		}
		bar, err := plotter.NewBarChart(plotter.Values{points[0].Mean}, 11)
		if err != nil {
			return err
		}
		bar.Horizontal, bar.XMin, bar.Color, bar.LineStyle.Width = true, y, colour, 0
		canvas.Add(bar)
		if margin := points[0].Margin; margin > 0 {
			whisker, err := plotter.NewXErrorBars(struct {
				plotter.XYs
				plotter.XErrors
			}{plotter.XYs{{X: points[0].Mean, Y: y}}, plotter.XErrors{{Low: p.below(points[0]), High: margin}}})
			if err != nil {
				return err
			}
			canvas.Add(whisker)
		}
	}
	canvas.HideY()
	canvas.Y.Min, canvas.Y.Max = -0.25, float64(len(p.Series))-0.3
	canvas.X.Min, canvas.X.Max = min(canvas.X.Min, 0), max(canvas.X.Max, 0)
	if canvas.X.Min == canvas.X.Max {
		canvas.X.Max = 1
	}
	return nil
}

func (p Plot) addLines(canvas *plot.Plot, colours palette) (legend []legendEntry, err error) {
	grid := plotter.NewGrid()
	grid.Vertical.Color, grid.Horizontal.Color = nil, color.Gray{Y: 200}
	canvas.Add(grid)
	canvas.X.Label.Text = p.XLabel
	for _, s := range p.Series {
		colour := colours.of(s.Name)
		legend = append(legend, legendEntry{s.Name, fmt.Sprintf("#%02x%02x%02x", colour.R, colour.G, colour.B)})
		var data struct {
			plotter.XYs
			plotter.YErrors
		}
		for _, point := range usable(s.Points) {
			data.XYs = append(data.XYs, plotter.XY{X: point.X, Y: point.Mean})
			data.YErrors = append(data.YErrors, struct{ Low, High float64 }{p.below(point), point.Margin})
		}
		if len(data.XYs) == 0 {
			continue
		}
		line, dots, err := plotter.NewLinePoints(data)
		if err != nil {
			return nil, err
		}
		whiskers, err := plotter.NewYErrorBars(data)
		if err != nil {
			return nil, err
		}
		line.Color, line.Width = colour, 1.5
		dots.Color, dots.Shape = colour, draw.CircleGlyph{}
		whiskers.Color = colour
		canvas.Add(whiskers, line, dots)
	}
	return legend, nil
}

// below returns the length of a whisker's lower half. It stops at zero in a plot
// without negative means: few seeds would otherwise stretch the axis to delays
// and counts that cannot be.
func (p Plot) below(point Point) float64 {
	for _, s := range p.Series {
		if slices.ContainsFunc(s.Points, func(q Point) bool { return q.Mean < 0 }) {
			return point.Margin
		}
	}
	return min(point.Margin, point.Mean)
}

// usable returns the finite points in order of X, with finite margins.
func usable(points []Point) []Point {
	finite := func(x float64) bool { return !math.IsNaN(x) && !math.IsInf(x, 0) }
	var kept []Point
	for _, p := range points {
		if !finite(p.Margin) {
			p.Margin = 0
		}
		if finite(p.X) && finite(p.Mean) {
			kept = append(kept, p)
		}
	}
	slices.SortStableFunc(kept, func(a, b Point) int { return cmp.Compare(a.X, b.X) })
	return kept
}

// shorten keeps a name within the width of a plot.
func shorten(name string) string {
	const most = 48
	if letters := []rune(name); len(letters) > most {
		return string(letters[:most-1]) + "…"
	}
	return name
}
