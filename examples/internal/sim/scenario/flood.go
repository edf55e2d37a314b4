package scenario

import (
	"slices"
	"time"

	"github.com/manet/manet/transport"
)

// floodTimeout is how long the oracle first waits for a broadcast that nobody hears.
const floodTimeout = 20 * time.Millisecond

// flood is one broadcast in the hands of the oracle, which knows who has it. One
// node at a time repeats it: the one that should reach the most who lack it. That
// is thrifty rather than best, as the best is a hard problem.
type flood struct {
	index   int // of its first entry in the ledger
	source  int
	expires time.Duration
	places  []place
	hops    []int     // to each node that has it, and -1 for the others
	gains   []float64 // how many each holder should reach
	lacking int

	turn      int   // counts the steps, so that a timer can tell that it is stale
	sender    int   // of the frame under way, or -1
	lacked    int   // lacking, when that frame was sent
	heard     bool  // by anybody
	fruitless []int // each node's frames that reached nobody new
}

func (o *oracle) startFlood(source, index int) {
	n := len(o.radios)
	f := &flood{
		index: index, source: source, expires: o.sim.Mesh.Now() + oracleLifetime, sender: -1,
		hops: slices.Repeat([]int{-1}, n), gains: make([]float64, n), fruitless: make([]int, n),
	}
	f.hops[source] = 0
	for node := range n {
		if o.lacks(f, node) {
			f.lacking++
		}
	}
	o.floods[index] = f
	o.weigh(f)
	o.stepFlood(f)
}

func (o *oracle) lacks(f *flood, node int) bool {
	return f.hops[node] < 0 && o.sim.traffic.entry(f.index+node).fate != notOwed
}

// weigh works out every holder's gain from where the nodes are now.
func (o *oracle) weigh(f *flood) {
	f.places = append(f.places[:0], o.survey.look()...)
	for node, hops := range f.hops {
		if hops >= 0 {
			f.gains[node] = o.gain(f, node)
		}
	}
}

func (o *oracle) gain(f *flood, holder int) (sum float64) {
	for node, p := range f.places {
		if p.on && o.lacks(f, node) {
			sum += o.survey.chance(f.places, holder, node)
		}
	}
	return sum
}

func (o *oracle) stepFlood(f *flood) {
	if f.turn++; f.lacking == 0 || o.sim.Mesh.Now() > f.expires {
		delete(o.floods, f.index)
		return
	}
	if f.sender >= 0 && f.lacking == f.lacked {
		f.fruitless[f.sender]++
	}
	// Each frame that was in vain halves the faith in its sender, which gets round
	// shadows and keeps a congested radio from being given more.
	const least = 0.01
	best := least
	f.sender, f.lacked, f.heard = -1, f.lacking, false
	for node, hops := range f.hops {
		able := f.places[node].relays || node == f.source && f.places[node].on
		if worth := f.gains[node] / float64(int(1)<<f.fruitless[node]); hops >= 0 && able && worth > best {
			best, f.sender = worth, node
		}
	}
	if f.sender < 0 {
		o.sim.Mesh.After(oraclePatience, func() {
			o.weigh(f)
			o.stepFlood(f)
		})
		return
	}
	o.sim.traffic.forwards++
	o.transmit(f.sender, transport.Addr{}, f.index)
	o.awaitStep(f, floodTimeout<<f.fruitless[f.sender])
}

// awaitStep takes the next step after a wait, unless something else has by then.
func (o *oracle) awaitStep(f *flood, wait time.Duration) {
	turn := f.turn
	o.sim.Mesh.After(min(wait, oracleLifetime), func() {
		if f.turn == turn {
			o.stepFlood(f)
		}
	})
}

func (o *oracle) hearFlood(node, from, index int) {
	f := o.floods[index]
	if f == nil {
		return
	}
	if from == f.sender && !f.heard {
		f.heard = true
		o.awaitStep(f, 0) // once all the others have heard it too
	}
	if !o.lacks(f, node) {
		return
	}
	for holder, hops := range f.hops {
		if hops >= 0 && f.places[node].on {
			f.gains[holder] -= o.survey.chance(f.places, holder, node)
		}
	}
	f.hops[node] = f.hops[from] + 1
	f.gains[node] = o.gain(f, node)
	f.lacking--
	o.sim.traffic.arrive(index+node, node, f.hops[node])
}
