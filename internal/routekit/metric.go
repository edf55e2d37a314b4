package routekit

import (
	"cmp"
	"slices"
	"time"

	"github.com/manet/manet/internal/support/table"
	"github.com/manet/manet/routing"
)

// lengths are the hops that a link may count for. They are few, because each change
// may move a route. The second exceeds two, so that two sound links beat one dear one.
var lengths = [...]int{1, 3, 6, 12, 24}

const (
	// MaxLength is the length of the worst links, and of one that a flow needs and that does not answer.
	MaxLength = 24

	// dearPrice is the price from which a link is dear: about a fifth of its broadcasts
	// are lost. Each doubling of that is the next length.
	dearPrice = 2
	// recovery is the share of a threshold to which a price must fall back, so that
	// one which hovers there moves no route.
	recovery = 0.75
	// pricePeriod is how often prices are read. They look some seconds ahead.
	pricePeriod = 400 * time.Millisecond
	// maxLinks bounds each table of neighbours. It is more than a node can have.
	maxLinks = 1024
)

// Metric turns the link layer's prices into lengths in hops, for the bases that
// count those. A link longer than one hop is dear. The cost of its transport is left
// out, and on a plain node every length is 1.
type Metric struct {
	// Measured has links judged by their frames alone, and not by what positions foretell.
	Measured bool

	host       routing.Host
	changed    func(neighbour routing.ID)
	dear       *table.Table[routing.ID, grade]
	reports    *table.Table[routing.ID, heardReport]
	neighbours []routing.Neighbour // scratch
}

// grade is the standing of a link. The zero grade is that of a sound one.
type grade struct {
	step    int // an index of lengths
	suspect bool
	// blocking says that it is suspect and that a flow has no other route. Otherwise the
	// node moves the datagrams by itself, and a stall need not change any route.
	blocking bool
}

func (g grade) length() int {
	if g.blocking {
		return MaxLength
	}
	return lengths[g.step]
}

// after returns the grade that follows a new reading of the link.
func (g grade) after(price float64, suspect bool) grade {
	threshold := func(step int) float64 { return dearPrice * float64(int(1)<<(step-1)) }
	for g.step+1 < len(lengths) && price >= threshold(g.step+1) {
		g.step++
	}
	for g.step > 0 && price < recovery*threshold(g.step) {
		g.step--
	}
	g.suspect, g.blocking = suspect, g.blocking && suspect
	return g
}

// NewMetric returns a Metric that calls changed, unless it is nil, when the length of
// a link that is up has changed. Its owner passes every event to Observe first.
func NewMetric(h routing.Host, changed func(neighbour routing.ID)) *Metric {
	m := &Metric{
		host: h, changed: changed,
		dear:    table.New[routing.ID, grade](maxLinks),
		reports: table.New[routing.ID, heardReport](maxLinks),
	}
	if !h.Plain() {
		h.Every(routing.Housekeeping, pricePeriod, m.readAll)
	}
	return m
}

// Length returns the hops that the link to a neighbour counts for.
func (m *Metric) Length(neighbour routing.ID) int {
	g, _ := m.dear.Get(neighbour)
	return g.length()
}

// Dear reports whether the link to a neighbour counts for more than one hop.
func (m *Metric) Dear(neighbour routing.ID) bool { return m.Length(neighbour) > 1 }

// Span returns the length of a route, as far as its first link tells.
func (m *Metric) Span(next routing.ID, hops int) int { return m.Length(next) + hops - 1 }

// Sort puts the routes of least Span first, and otherwise keeps their order. Of two
// that tie, that with the better first link wins.
func (m *Metric) Sort(routes []routing.Route) {
	if m.dear.Len() == 0 {
		return
	}
	slices.SortStableFunc(routes, func(a, b routing.Route) int {
		return cmp.Or(
			cmp.Compare(m.Span(a.NextHop, a.Hops), m.Span(b.NextHop, b.Hops)),
			cmp.Compare(b.Hops, a.Hops),
		)
	})
}

// Observe follows the links that come, go or stop answering.
func (m *Metric) Observe(e *routing.Event) {
	switch e.Kind {
	case routing.NeighbourDown:
		m.dear.Delete(e.Neighbour)
		m.reports.Delete(e.Neighbour)
	case routing.NeighbourUp, routing.NeighbourSuspect:
		m.refresh(e.Neighbour, e.Kind != routing.NeighbourUp)
	case routing.Acknowledged:
		if m.suspect(e.Neighbour) {
			m.refresh(e.Neighbour, true)
		}
	}
}

func (m *Metric) refresh(neighbour routing.ID, tell bool) {
	if n, up := m.host.Neighbour(neighbour); up && !m.host.Plain() {
		m.read(&n, tell)
	}
}

func (m *Metric) readAll(time.Duration) {
	m.neighbours = m.host.AppendNeighbours(m.neighbours[:0])
	for i := range m.neighbours {
		m.read(&m.neighbours[i], true)
	}
}

func (m *Metric) read(n *routing.Neighbour, tell bool) {
	was, _ := m.dear.Get(n.ID)
	price := n.Price
	if m.Measured {
		price = n.MeasuredPrice
	}
	m.set(n.ID, was, was.after(price/float64(max(n.Cost, 1)), n.Suspect), tell)
}

// block notes that a flow depends on the link to a neighbour.
func (m *Metric) block(neighbour routing.ID) {
	m.refresh(neighbour, true)
	was, _ := m.dear.Get(neighbour)
	g := was
	g.blocking = g.suspect
	m.set(neighbour, was, g, true)
}

func (m *Metric) suspect(neighbour routing.ID) bool {
	g, _ := m.dear.Get(neighbour)
	return g.suspect
}

// Sound reports whether the link to a neighbour is neither dear nor suspect.
func (m *Metric) Sound(neighbour routing.ID) bool {
	_, dear := m.dear.Get(neighbour)
	return !dear
}

func (m *Metric) set(id routing.ID, was, g grade, tell bool) {
	switch g {
	case was:
		return
	case grade{}:
		m.dear.Delete(id)
	default:
		m.dear.Put(id, g)
	}
	if tell && m.changed != nil && g.length() != was.length() {
		m.changed(id)
	}
}
