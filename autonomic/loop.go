package autonomic

import "math"

// churnMemory is the time constant of a loop's mean rate of change, in seconds.
const churnMemory = 20

// loop is the paper's Algorithm 1. Its r is the interval, in seconds, of a timer
// that is set to one second, and so the factor for any other. The node jitters
// each firing, so no chance enters r.
type loop struct {
	r, least, most float64
	// slack places the ceiling: see there.
	slack float64

	// Of the present period.
	linkChanges, routeChanges int
	halved                    bool

	// rates are the link changes a second in the last period and the one before.
	rates [2]float64
	// Sums that fade with churnMemory: changes, seconds, and seconds times links.
	changes, seconds, linkSeconds float64
}

func newLoop(least, most, slack float64) loop {
	return loop{r: 1, least: least, most: most, slack: slack}
}

// restart forgets the past, and takes back any lengthening.
func (l *loop) restart() {
	*l = loop{r: min(l.r, 1), least: l.least, most: l.most, slack: l.slack}
}

// linkChanged counts a change, and reports whether it has shortened r. A long
// period must not have to end before the loop reacts, so a surge halves r at once.
func (l *loop) linkChanged() bool {
	l.linkChanges++
	if l.r <= 1 || !l.surges(l.r) {
		return false
	}
	l.halve()
	return true
}

// surges reports whether the rate of change has risen by more than it last did,
// and by more than chance explains: three deviations of a Poisson count.
func (l *loop) surges(seconds float64) bool {
	count, expected := float64(l.linkChanges), 0.0
	if l.seconds > 0 {
		expected = l.changes / l.seconds * seconds
	}
	rise := count/seconds - l.rates[0]
	return rise > 0 && rise > l.rates[0]-l.rates[1] && count > expected+3*math.Sqrt(expected)
}

// halve also discounts the past, which a surge shows to be a poor guide.
func (l *loop) halve() {
	l.r, l.halved = max(l.r/2, l.least), true
	l.changes, l.seconds, l.linkSeconds = l.changes/2, l.seconds/2, l.linkSeconds/2
}

// step ends a period, given its length and the node's links and routes.
func (l *loop) step(seconds float64, links, routes int) {
	rate := float64(l.linkChanges) / seconds
	switch {
	case l.halved:
	case l.surges(seconds):
		l.halve()
	case rate > l.rates[0]:
		l.r -= 1 / (float64(max(routes, 1)) * l.r)
	case rate == 0:
		l.r += 1 / l.r
	case rate < l.rates[0]:
		l.r += min(l.rates[0]/rate/float64(max(l.routeChanges, 1)), 1) / l.r
	}
	fade := math.Exp(-seconds / churnMemory)
	l.changes = l.changes*fade + float64(l.linkChanges)
	l.seconds = l.seconds*fade + seconds
	l.linkSeconds = l.linkSeconds*fade + seconds*float64(max(links, 1))

	l.r = max(min(l.r, l.ceiling(), l.most), l.least)
	l.rates = [2]float64{rate, l.rates[0]}
	l.linkChanges, l.routeChanges, l.halved = 0, 0, false
}

// ceiling keeps r short under steady churn, which Algorithm 1 cannot see. The
// time for which a link is wrongly believed in grows as r times its rate of
// change, and the traffic as 1/r. A weighted sum of the two is least where r
// goes as one over the root of that rate.
func (l *loop) ceiling() float64 {
	if l.changes == 0 {
		return l.most
	}
	return l.slack * math.Sqrt(l.linkSeconds/l.changes)
}
