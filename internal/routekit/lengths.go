package routekit

import (
	"errors"
	"slices"
	"time"

	"github.com/manet/manet/routing"
)

// KindLengths is a node's report of some of its dear links. It goes just before the
// broadcast that it qualifies, in the same frame. Only the sender knows that a link
// loses its unicasts. A node that does not know the kind ignores it.
const KindLengths = routing.KindPrivate + 16

const (
	// maxReported is the most links in a report.
	maxReported = 16
	// reportLife is how long a report stands: enough for the broadcast that follows it.
	reportLife = 100 * time.Millisecond
	// The most bytes that a report takes when empty, and for each link.
	reportBytes, linkBytes = 4, 7
)

var errLengths = errors.New("routekit: a report has too many links, or a length out of range")

// LinkLength is the length of the link from the sender of a report to a neighbour.
type LinkLength struct {
	To     routing.ID
	Length uint8
}

// Lengths lists dear links of one node.
type Lengths []LinkLength

// To returns the length of the link to a neighbour, and 1 if it is not listed.
func (l Lengths) To(neighbour routing.ID) int {
	for _, k := range l {
		if k.To == neighbour {
			return int(k.Length)
		}
	}
	return 1
}

type lengthsReport struct{ Links Lengths }

type heardReport struct {
	links Lengths
	until time.Duration
}

// Report returns the body of a [KindLengths] that lists the dear links for which
// matters is true, or nil if there are none.
func (m *Metric) Report(matters func(neighbour routing.ID) bool) []byte {
	var r lengthsReport
	room := min((m.host.MaxBody()-reportBytes)/linkBytes, maxReported)
	for id, g := range m.dear.All() {
		if len(r.Links) < room && g.length() > 1 && matters(id) {
			r.Links = append(r.Links, LinkLength{id, uint8(g.length())})
		}
	}
	if len(r.Links) == 0 {
		return nil
	}
	return routing.Encode(&r)
}

// Receive takes a message of [KindLengths].
func (m *Metric) Receive(msg routing.Message) error {
	r, err := routing.Decode[lengthsReport](msg.Body)
	if err != nil {
		return err
	}
	if len(r.Links) > maxReported || slices.ContainsFunc(r.Links, func(k LinkLength) bool { return k.Length == 0 || k.Length > MaxLength }) {
		return errLengths
	}
	if !m.host.Plain() {
		m.reports.Put(msg.From, heardReport{r.Links, m.host.Now() + reportLife})
	}
	return nil
}

// Reported returns the links that a neighbour has just reported.
func (m *Metric) Reported(neighbour routing.ID) Lengths {
	if r, ok := m.reports.Get(neighbour); ok && m.host.Now() < r.until {
		return r.links
	}
	return nil
}
