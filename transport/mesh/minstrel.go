package mesh

import (
	"math/rand/v2"
	"sync"
	"time"
)

// Minstrel's settings, as in ns-3.
const (
	minstrelInterval = 100 * time.Millisecond // between updates of the estimates
	minstrelWeight   = 0.25                   // of the latest interval in them
	minstrelBytes    = 1200                   // the frame by which modes are compared
	minstrelBudget   = 6 * time.Millisecond   // for all the tries in one mode
	sampleEvery      = 10                     // frames
	maxUntried       = 20                     // updates, before a slower mode is sampled outright
	reliable         = 0.95
	hopeless         = 0.1
)

// maxLinks bounds what a station remembers of others, in each of its tables.
const maxLinks = 1024

// rateTable is a station's rate control for each addressee. When it is full, it
// starts afresh.
type rateTable map[*station]*minstrel

func (t *rateTable) to(target *station, now time.Duration) *minstrel {
	m := (*t)[target]
	if m == nil {
		if *t == nil || len(*t) >= maxLinks {
			*t = rateTable{}
		}
		m = &minstrel{due: now + minstrelInterval}
		m.setChain(0, 0)
		(*t)[target] = m
	}
	return m
}

// minstrel chooses the mode of each attempt on one link. A frame goes down a
// chain of modes: that of the best throughput, the second best, and the surest.
// One frame in ten tries another mode in place of one of the first two.
type minstrel struct {
	stats                [modeCount]modeStats
	best, second, surest int
	due                  time.Duration // the next update

	chain    [3]stage
	failures int // of the frame under way
	sampleAt int // the number of failures at which it is a sample, if sampling
	sampling bool

	frames, samples int
	deck            [modeCount]int // the order of sampling
	dealt           int
}

type stage struct{ mode, tries int }

type modeStats struct {
	attempts, successes int // since the last update
	proven              bool
	chance              float64
	untried             int // updates
}

// modeCost is how long one attempt takes, and how many fit in the budget.
type modeCost struct {
	time  time.Duration
	tries int
}

var modeCosts = sync.OnceValue(func() (costs [modeCount]modeCost) {
	for i := range costs {
		c := modeCost{time: modes()[i].duration(minstrelBytes)}
		exchange := c.time + eifs - difs
		spent := exchange
		for window := minWindowB; ; window = 2*window + 1 {
			if spent += exchange + time.Duration(window)*slotTime/2; spent > minstrelBudget {
				break
			}
			c.tries++
		}
		c.tries = max(c.tries, 1)
		costs[i] = c
	}
	return costs
})

// current returns the index of the mode for the next attempt, or -1 if the chain
// is used up.
func (m *minstrel) current() int {
	left := m.failures
	for _, s := range m.chain {
		if left -= s.tries; left < 0 {
			return s.mode
		}
	}
	return -1
}

func (m *minstrel) mode() *mode { return &modes()[m.current()] }

// report takes the outcome of an attempt, and says whether to make another.
func (m *minstrel) report(acknowledged bool, now time.Duration, r *rand.Rand) (again bool) {
	s := &m.stats[m.current()]
	s.attempts++
	if acknowledged {
		s.successes++
	} else if m.failures++; m.current() >= 0 {
		return true
	}
	m.frames++
	if m.sampling && m.failures >= m.sampleAt {
		m.samples++
	}
	if now >= m.due {
		m.due = now + minstrelInterval
		m.estimate()
		m.rank()
	}
	m.plan(r)
	return false
}

// plan sets the chain for the next frame.
func (m *minstrel) plan(r *rand.Rand) {
	owed := m.frames/sampleEvery - m.samples
	m.failures, m.sampleAt, m.sampling = 0, 0, owed >= 0
	if !m.sampling {
		m.setChain(m.best, m.second)
		return
	}
	m.samples += max(owed-2*modeCount, 0)
	sample, costs := m.deal(r), modeCosts()
	if costs[sample].time > costs[m.best].time && m.stats[sample].untried < maxUntried {
		// A slower mode is of interest only if the best one fails.
		m.setChain(m.best, sample)
		m.sampleAt = m.chain[0].tries
	} else {
		m.setChain(sample, m.best)
	}
}

// setChain follows ns-3, where the one try that Linux keeps for the lowest rate
// goes to the second stage.
func (m *minstrel) setChain(first, second int) {
	for i, mode := range [...]int{first, second, m.surest} {
		m.chain[i] = stage{mode, modeCosts()[mode].tries}
		if chance := m.stats[mode].chance; chance > reliable || chance < hopeless {
			m.chain[i].tries = min(m.chain[i].tries, 2)
		}
	}
	m.chain[1].tries++
}

func (m *minstrel) deal(r *rand.Rand) int {
	if m.dealt == 0 {
		for i := range m.deck {
			j := r.IntN(i + 1)
			m.deck[i] = m.deck[j]
			m.deck[j] = i
		}
	}
	mode := m.deck[m.dealt]
	m.dealt = (m.dealt + 1) % modeCount
	return mode
}

func (m *minstrel) estimate() {
	for i := range m.stats {
		s := &m.stats[i]
		if s.attempts == 0 {
			s.untried++
			continue
		}
		chance := float64(s.successes) / float64(s.attempts)
		if s.proven {
			chance = s.chance + minstrelWeight*(chance-s.chance)
		}
		*s = modeStats{chance: chance, proven: s.proven || s.successes > 0}
	}
}

func (m *minstrel) rank() {
	var throughput [modeCount]float64
	for i, c := range modeCosts() {
		throughput[i] = m.stats[i].chance / seconds(c.time)
	}
	fastest := func(except int) (index int) {
		most := 0.0
		for i, t := range throughput {
			if i != except && t > most {
				index, most = i, t
			}
		}
		return index
	}
	m.best = fastest(-1)
	m.second, m.surest = fastest(m.best), 0
	for i, s := range m.stats {
		if s.chance >= m.stats[m.surest].chance || s.chance >= reliable && throughput[i] >= throughput[m.surest] {
			m.surest = i
		}
	}
}
