package quality

import (
	"math"
	"time"
)

const (
	// outlier is how many standard deviations a link's recent frames may stray from
	// their estimate, before only they are believed. A wall or a bad fix does that.
	outlier = 3
	// notable is how far a share must be from what the neighbour would assume to be
	// worth the bytes of a report.
	notable = 0.1
	// reportBeacons is for how many beacons a report stands without being repeated.
	reportBeacons = 3
	// signalWeight is the weight of one frame's signal strength in the mean.
	signalWeight = 0.25
)

// Link is what has been measured of one link. The zero value is ready.
type Link struct {
	tallies [len(memories)]tally
	fadedAt time.Duration
	unheard float64 // frames sent since the last that was heard

	signal    float64 // dBm, smoothed
	hasSignal bool

	// reported is the share of our broadcasts that the neighbour hears, and
	// reportedPrior what the curve expected when it said so.
	reported, reportedPrior float64
	reportLife              int // beacons
}

// tally counts a neighbour's broadcasts, and how far each curve was out about them.
type tally struct {
	sent, heard float64
	judged      [clues]float64 // the frames that came with the clue
	excess      [clues]float64 // those of them heard, less those expected
}

func (l *Link) fade(now time.Duration) {
	for i := range l.tallies {
		t, kept := &l.tallies[i], math.Exp(-float64(now-l.fadedAt)/float64(memories[i]))
		t.sent, t.heard = kept*t.sent, kept*t.heard
		for clue := range clues {
			t.judged[clue], t.excess[clue] = kept*t.judged[clue], kept*t.excess[clue]
		}
	}
	l.fadedAt = now
}

func (l *Link) add(prior [clues]float64, sent, heard float64) {
	for i := range l.tallies {
		t := &l.tallies[i]
		t.sent, t.heard = t.sent+sent, t.heard+heard
		for clue, share := range prior {
			if share >= 0 {
				t.judged[clue], t.excess[clue] = t.judged[clue]+sent, t.excess[clue]+heard-sent*share
			}
		}
	}
}

// blind estimates the link from its frames alone.
func (t *tally) blind(mean float64) float64 {
	return (t.heard + blindWeight*mean) / (t.sent + blindWeight)
}

// strays reports whether chance does not explain so many more hits than expected.
func (t *tally) strays(excess float64) bool {
	expected := min(max(t.heard-excess, 0), t.sent)
	return excess*excess*t.sent > outlier*outlier*(expected*(t.sent-expected)+t.sent/4)
}

// estimate returns the share that arrive, and how many frames that rests on.
func (l *Link) estimate(p predictor, prior [clues]float64, mean float64) (share, frames float64) {
	t, recent := &l.tallies[p.memory], &l.tallies[0]
	if p.clue == noClue || prior[p.clue] < 0 {
		if p.clue != noClue {
			t = &l.tallies[len(memories)-1] // steady, until a short memory proves better
		}
		if share := t.blind(mean); !recent.strays(recent.heard - share*recent.sent) {
			return share, t.sent + blindWeight
		}
		return recent.blind(mean), recent.sent + blindWeight
	}
	offset := t.excess[p.clue] / (t.judged[p.clue] + p.weight)
	if recent.strays(recent.excess[p.clue] - offset*recent.judged[p.clue]) {
		return recent.blind(mean), recent.sent + blindWeight
	}
	return min(max(prior[p.clue]+offset, 0), 1), t.judged[p.clue] + p.weight*p.weight
}

// Heard returns the share of the neighbour's broadcasts that have been arriving,
// leaving out the silence since the last.
func (l *Link) Heard() float64 {
	t := &l.tallies[len(memories)-1]
	return min((t.heard+1)/(max(t.sent-l.unheard, 0)+1), 1)
}

// TakeSignal takes the strength of a frame, in dBm.
func (l *Link) TakeSignal(dBm float64) {
	if !(math.Abs(dBm) < 200) {
		return
	}
	if !l.hasSignal {
		l.signal, l.hasSignal = dBm, true
	}
	l.signal += signalWeight * (dBm - l.signal)
}

// Clues returns the clues to the link, given its length by positions, or zero. Two
// nodes cannot be at one point, so a fix that says so is as false as one far away.
func (l *Link) Clues(metres float64) (at Clues) {
	if metres >= 1 && metres < farthest {
		at[byDistance] = metres
	}
	if l.hasSignal {
		// Any rising scale would do. This is free space, with -30 dBm at a metre.
		at[bySignal] = min(math.Pow(10, (-30-l.signal)/20), farthest)
	}
	return at
}

// Located reports whether positions give the link a length.
func (c Clues) Located() bool { return c[byDistance] > 0 }

// Shares is the chance that a broadcast crosses a link, each way.
type Shares struct{ In, Out float64 }

// leastShare bounds a price, so that the worst link is dear but not down.
const leastShare = 0.1

// Price returns the expected transmissions of a datagram and its acknowledgement. A
// datagram is longer than the beacons that the shares come from, so it meets more fades
// and collisions: about as many as one and a half of them.
func (s Shares) Price() float64 {
	out := max(s.Out, leastShare)
	return 1 / (max(s.In, leastShare) * out * math.Sqrt(out))
}

// Times returns both shares multiplied by x.
func (s Shares) Times(x float64) Shares { return Shares{s.In * x, s.Out * x} }

// Shares estimates a link that has the given clues.
func (m *Model) Shares(l *Link, at Clues) Shares {
	p, prior := predictors[m.best], m.prior(at)
	in, frames := l.estimate(p, prior, m.mean())
	in = max(in-math.Sqrt(in*(1-in)/frames), 0)
	if l.reportLife == 0 {
		return Shares{in, in}
	}
	out := l.reported
	if p.clue == byDistance && prior[byDistance] >= 0 && l.reportedPrior >= 0 {
		out = min(max(out+prior[byDistance]-l.reportedPrior, 0), 1)
	}
	return Shares{in, out}
}

// TakeReport takes what a neighbour's beacon says of our broadcasts, if anything.
func (m *Model) TakeReport(l *Link, at Clues, share float64, ok bool) {
	if l.reportLife = max(l.reportLife-1, 0); ok {
		l.reported, l.reportedPrior, l.reportLife = share, m.prior(at)[byDistance], reportBeacons
	}
}

// Report returns the share to tell a neighbour, if that is worth the bytes. One that
// is told nothing takes the link to be the same both ways.
func (m *Model) Report(l *Link, at Clues) (share float64, ok bool) {
	s, assumed := m.Shares(l, at), 1.0
	if predictors[m.best].clue == byDistance && at.Located() {
		assumed = m.curves[byDistance].at(at[byDistance])
	}
	return s.In, math.Abs(s.In-assumed) > notable || math.Abs(s.In-s.Out) > notable
}
