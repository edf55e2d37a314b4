// Package quality says what a frame on a link will cost.
//
// A radio retries unicasts, so acknowledgements call a link sound while it burns
// several times the air. What tells is the share of broadcasts that cross it, each
// way (ETX: De Couto and others, 2003). One link gives too few of those to follow a
// moving neighbour, so all links of a radio pool theirs into curves of delivery
// against distance and against signal strength. How far a link's estimate leans on a
// curve, and how long it remembers, is decided by which has been predicting best.
package quality

import (
	"math"
	"time"
)

// The clues to a link's length.
const (
	byDistance = iota
	bySignal
	clues
)

// Clues holds the length of a link in metres, by each clue, or zero.
type Clues [clues]float64

// memories are how long a link's own samples last: one suits a moving fleet, and one
// a fleet at rest.
var memories = [...]time.Duration{5 * time.Second, 25 * time.Second}

// predictor is one way to estimate a link: a curve, or else the mean of all links,
// counts as weight frames beside those that the link remembers.
type predictor struct {
	clue, memory int
	weight       float64
}

const noClue = -1

// predictors are in order of preference, for when they do equally well.
var predictors = [...]predictor{
	{byDistance, 0, trustedWeight}, {byDistance, 0, blindWeight}, {bySignal, 0, trustedWeight},
	{noClue, 1, blindWeight}, {noClue, 0, blindWeight},
}

const (
	// blindWeight is the weight of the mean of all links, and of a curve that predicts poorly.
	blindWeight = 1.5
	// trustedWeight is the weight of a curve that predicts well.
	trustedWeight = 32
	// modelMemory is how long pooled samples, and the predictors' errors, last.
	modelMemory = time.Minute
	// fitPeriod is how often the curves are fitted again.
	fitPeriod = 2 * time.Second
	// maxSample bounds the weight of one interval's frames, which share their luck.
	maxSample = 4
	// leastBlame is the least that a loss counts against its link on a crowded channel.
	leastBlame = 0.1
	// lossyShare is the loss, among links that are up, that marks a fading radio.
	lossyShare = 0.2
	// foreseenBreaks is how many breaks a curve must foresee to make up for one that it did not.
	foreseenBreaks = 3
)

// Model is what all the links of one radio have shown. The zero value is ready.
type Model struct {
	curves [clues]*curve // made at first use
	errors [len(predictors)]float64
	best   int
	// surprise rises with each break that positions did not foretell.
	surprise float64
	// between counts only the frames up to one that was heard, so not those of
	// neighbours that have left.
	betweenSent, betweenHeard float64
	recentLost, recentHeard   float64 // of about the last fitPeriod
	fitted                    time.Duration
	stated                    float64 // the range that the last fit was given
}

// mean returns the share of all broadcasts that arrive from neighbours in reach.
func (m *Model) mean() float64 { return (m.betweenHeard + 1) / (m.betweenSent + 1) }

// Lossy reports whether many links lose frames, as on a fading radio.
func (m *Model) Lossy() bool { return m.mean() < 1-lossyShare }

func (m *Model) curve(clue int) *curve {
	if m.curves[clue] == nil {
		m.curves[clue] = &curve{}
	}
	return m.curves[clue]
}

// Tick ages the model. stated is the radio's range as the app gives it, or zero.
func (m *Model) Tick(now time.Duration, stated float64) {
	if now-m.fitted < fitPeriod && m.fitted > 0 && stated == m.stated {
		return
	}
	m.stated = stated
	kept := math.Exp(-float64(now-m.fitted) / float64(modelMemory))
	m.fitted, m.recentLost, m.recentHeard = now, m.recentLost/2, m.recentHeard/2
	m.betweenSent, m.betweenHeard, m.surprise = kept*m.betweenSent, kept*m.betweenHeard, kept*m.surprise
	if stated > 0 {
		m.curve(byDistance)
	}
	for clue, c := range m.curves {
		if c != nil {
			c.fade(kept)
			c.fit([clues]float64{byDistance: stated}[clue])
		}
	}
	m.best = 0
	for i := range m.errors {
		// One must do clearly better to displace those before it.
		if m.errors[i] *= kept; m.errors[i] < 0.99*m.errors[m.best]-doubt/2.0 {
			m.best = i
		}
	}
}

// Reach returns the distance at which half of the frames are lost, if positions have
// been foretelling that. stated says that it is the app's figure.
func (m *Model) Reach() (metres float64, stated bool) {
	c, p := m.curves[byDistance], predictors[m.best]
	if c == nil || p.clue != byDistance || p.weight < trustedWeight || m.surprise > 0.5 {
		return 0, false
	}
	return c.reach, c.stated
}

// Broke takes a link that has gone silent, and where its neighbour should be by now.
func (m *Model) Broke(at Clues) {
	switch {
	case at[byDistance] == 0:
	case m.curve(byDistance).at(at[byDistance]) > 0.5:
		m.surprise++
	default:
		m.surprise = max(m.surprise-1.0/foreseenBreaks, 0)
	}
}

// prior returns what each curve expects of a link, or a negative number.
func (m *Model) prior(at Clues) (shares [clues]float64) {
	for clue, metres := range at {
		if shares[clue] = -1; metres > 0 {
			shares[clue] = m.curve(clue).at(metres)
		}
	}
	return shares
}

// Observe takes the broadcasts that a neighbour has sent since the last call, and how
// many were heard.
func (m *Model) Observe(l *Link, at Clues, sent, heard int, busy bool, now time.Duration) {
	if sent <= 0 {
		return
	}
	n := min(float64(sent), maxSample)
	h := n * float64(min(heard, sent)) / float64(sent)
	m.recentLost, m.recentHeard = m.recentLost+n-h, m.recentHeard+h
	if mean := m.mean(); busy && n > h {
		// A crowded channel loses frames on all links alike, which says nothing of any one.
		n = h + (n-h)*min(max((1-mean)/mean*m.recentHeard/m.recentLost, leastBlame), 1)
	}
	prior := m.prior(at)
	l.fade(now)
	for i, p := range predictors {
		share, _ := l.estimate(p, prior, m.mean())
		m.errors[i] += h*(1-share)*(1-share) + (n-h)*share*share
	}
	l.add(prior, n, h)
	for clue, metres := range at {
		if metres > 0 {
			m.curves[clue].add(metres, n, h)
		}
	}
	if l.unheard += n; heard > 0 {
		m.betweenSent, m.betweenHeard, l.unheard = m.betweenSent+l.unheard, m.betweenHeard+h, 0
	}
}
