package study

import (
	"fmt"
	"math"
	"slices"
	"time"

	"github.com/manet/manet/attractor"
	"github.com/manet/manet/examples/internal/sim/report"
	"github.com/manet/manet/examples/internal/sim/scenario"
	"github.com/manet/manet/routing"
	"github.com/manet/manet/transport"
	"github.com/manet/manet/transport/mesh/mobility"
)

// The settings of the paper's section 4.2, with metres and seconds for its units.
var (
	mudorNodes  = 5000
	mudorShares = []float64{0.1, 0.5, 1} // per cent of the nodes that provide
	mudorRanges = []float64{200, 400, 600}

	mudorSelections = []attractor.Selection{attractor.Random, attractor.Attractor, attractor.Lowest}
)

const (
	mudorSearchGap = 20 * time.Second
	// mudorDraws is how often each selection chooses among the replies to a search.
	mudorDraws = 16
	// mudorHorizon is how long a path is followed.
	mudorHorizon = 10 * time.Minute
)

// mudorTracks keeps the paper's density, whatever the number of nodes.
func mudorTracks(duration time.Duration, seed uint64) ([]mobility.Track, error) {
	side := 3000 * math.Sqrt(float64(mudorNodes)/5000)
	return mobility.RandomWaypoint{Area: transport.Vector{X: side, Y: side}, MinSpeed: 14, MaxSpeed: 14}.Tracks(mudorNodes, duration, seed)
}

func mudorProviders(percent float64) int {
	return max(int(math.Round(percent*float64(mudorNodes)/100)), 1)
}

// mudorOutcome holds means over the searches of a run that had a reply.
type mudorOutcome struct {
	replies float64
	life    [3]float64 // in seconds, by index of mudorSelections
}

// mudorPaper measures the life of a chosen path. The paper's requester searches
// again at each break, so its rate of breaks is one over the mean of that life.
func mudorPaper(b *Bench) error {
	runs, err := Repeat(b, len(mudorShares)*len(mudorRanges), func(i int, seed uint64) (mudorOutcome, error) {
		return mudorRun(b.Duration, mudorRanges[i%len(mudorRanges)], mudorProviders(mudorShares[i/len(mudorRanges)]), seed)
	})
	if err != nil {
		return err
	}
	t := report.Table{
		Title:  "The paper's experiment",
		Header: []string{"Providers, range", "Replies", "Life, random (s)", "Life, attractor (s)", "Life, lowest (s)", "Attractor's breaks against random's (%)"},
		Note: fmt.Sprintf("%d nodes at 14 m/s on an ideal medium, without prediction. A search every %g s, whose chosen path is followed until it breaks. %s",
			mudorNodes, mudorSearchGap.Seconds(), b.Method()),
	}
	all := make([]mudorOutcome, b.Seeds)
	for i, share := range mudorShares {
		plot := report.Plot{Title: fmt.Sprintf("Life of a path with %g%% providers (s)", share), XLabel: "Range (m)"}
		for _, s := range mudorSelections {
			plot.Series = append(plot.Series, report.Series{Name: s.String()})
		}
		for j, reach := range mudorRanges {
			cell := runs[i*len(mudorRanges)+j]
			t.Rows = append(t.Rows, mudorRow(fmt.Sprintf("%g%%, %g m", share, reach), cell))
			for s := range plot.Series {
				e := mudorMean(cell, func(o mudorOutcome) float64 { return o.life[s] })
				plot.Series[s].Points = append(plot.Series[s].Points, report.Point{X: reach, Mean: e.Mean, Margin: e.Margin})
			}
		}
		b.Plot(plot)
	}
	for k := range all {
		var ofSeed []mudorOutcome
		for _, cell := range runs {
			ofSeed = append(ofSeed, cell[k])
		}
		all[k] = mudorAverage(ofSeed)
	}
	t.Rows = append(t.Rows, mudorRow("All", all))
	b.Table(t)
	return nil
}

func mudorRun(duration time.Duration, reach float64, providers int, seed uint64) (mudorOutcome, error) {
	tracks, err := mudorTracks(duration+mudorHorizon, seed)
	if err != nil {
		return mudorOutcome{}, err
	}
	var askers []attractor.Doppler
	for _, s := range mudorSelections {
		askers = append(askers, slices.Repeat([]attractor.Doppler{mudorAsPaper(s)}, mudorDraws)...)
	}
	var searches []mudorOutcome
	for at := time.Duration(0); at < duration; at += mudorSearchGap {
		paths, replies, err := mudorSearch(tracks, at, reach, providers, askers, seed)
		if err != nil {
			return mudorOutcome{}, err
		}
		if replies == 0 {
			continue
		}
		o := mudorOutcome{replies: float64(replies)}
		for i, path := range paths {
			o.life[i/mudorDraws] += mudorLife(tracks, path, at, reach).Seconds() / mudorDraws
		}
		searches = append(searches, o)
	}
	return mudorAverage(searches), nil
}

// mudorLife returns how long after from all the links of path stay within reach.
func mudorLife(tracks []mobility.Track, path []routing.ID, from time.Duration, reach float64) time.Duration {
	const stride = 200 * time.Millisecond
	for life := stride; life < mudorHorizon; life += stride {
		var last transport.Vector
		for i, id := range path {
			here, _ := tracks[scenario.Index(id)].At(from + life)
			if i > 0 && here.Sub(last).Length() > reach {
				return life - stride/2
			}
			last = here
		}
	}
	return mudorHorizon
}

func mudorMean(list []mudorOutcome, of func(mudorOutcome) float64) scenario.Estimate {
	values := make([]float64, len(list))
	for i, o := range list {
		values[i] = of(o)
	}
	return scenario.Mean(values)
}

// mudorAverage is NaN throughout for an empty list, so that later means skip it.
func mudorAverage(list []mudorOutcome) (mean mudorOutcome) {
	mean.replies = mudorMean(list, func(o mudorOutcome) float64 { return o.replies }).Mean
	for s := range mean.life {
		mean.life[s] = mudorMean(list, func(o mudorOutcome) float64 { return o.life[s] }).Mean
	}
	return mean
}

func mudorRow(name string, runs []mudorOutcome) []string {
	mean := mudorAverage(runs)
	row := []string{name, fmt.Sprintf("%.1f", mean.replies)}
	for s := range mean.life {
		row = append(row, mudorMean(runs, func(o mudorOutcome) float64 { return o.life[s] }).Format(1))
	}
	// Rates are as the inverses of lives. The interval is that of a ratio of paired
	// means, to first order.
	const random, attracted = 0, 1
	ratio := mean.life[random] / mean.life[attracted]
	spread := mudorMean(runs, func(o mudorOutcome) float64 { return o.life[random] - ratio*o.life[attracted] })
	return append(row, scenario.Estimate{Mean: 100 * (ratio - 1), Margin: 100 * spread.Margin / mean.life[attracted]}.Format(0))
}
