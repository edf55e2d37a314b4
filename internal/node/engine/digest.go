package engine

import (
	"slices"
	"time"

	"github.com/manet/manet/routing"
)

// Broadcast frames are not acknowledged. So each beacon lists the fleet
// broadcasts that its sender still has, and a neighbour that lacks one asks for
// it by unicast.

const (
	maxDigest = 16 // streams in one beacon
	maxWanted = 256
	// settleTime lets a broadcast spread by itself first. One that goes in rounds also
	// gets two of those to be replaced.
	settleTime = 200 * time.Millisecond
	// wantQuiet keeps a node from asking every neighbour for the same thing.
	wantQuiet = 300 * time.Millisecond
)

// digest lists broadcasts that a node has, or that it wants.
type digest struct{ Streams []run }

// run names the broadcasts First+i of a stream, for each bit i of Mask.
type run struct {
	Source routing.ID
	Stream uint32
	First  uint32
	Mask   uint64
}

func (r run) serial(i int) uint64 { return uint64(r.Stream)<<32 | uint64(r.First+uint32(i)) }

func addToRuns(runs []run, f *flood) []run {
	stream, n := uint32(f.Serial>>32), uint32(f.Serial)
	i := slices.IndexFunc(runs, func(r run) bool { return r.Source == f.Source && r.Stream == stream && n-r.First < 64 })
	if i < 0 {
		i, runs = len(runs), append(runs, run{Source: f.Source, Stream: stream, First: n})
	}
	runs[i].Mask |= 1 << (n - runs[i].First)
	return runs
}

// digestLimit returns how many runs fit one digest.
func (e *Engine) digestLimit() int { return min(maxDigest, e.link.MaxBody()/32) }

func (e *Engine) sendDigest() {
	var runs []run
	for _, f := range e.floods.recent.All() {
		if f.Control || f.TTL <= 0 || f.expires <= e.Now() || e.Now()-f.spread < settleTime+2*e.roundOf(&f.Datagram) {
			continue
		}
		runs = addToRuns(runs, f)
	}
	if len(runs) == 0 {
		return
	}
	if limit := e.digestLimit(); len(runs) > limit {
		e.rand.Shuffle(len(runs), func(i, j int) { runs[i], runs[j] = runs[j], runs[i] })
		// Others can vouch for the rest, but perhaps nobody has this node's own.
		if i := slices.IndexFunc(runs, func(r run) bool { return r.Source == e.id }); i > 0 {
			runs[0], runs[i] = runs[i], runs[0]
		}
		runs = runs[:limit]
	}
	(&host{e: e, channel: ownChannel}).Broadcast(kindDigest, routing.Encode(&digest{runs}), 0)
}

func decodeDigest(body []byte) (digest, error) {
	d, err := routing.Decode[digest](body)
	if err == nil && len(d.Streams) > 4*maxDigest {
		return digest{}, errBadMessage
	}
	return d, err
}

func (e *Engine) takeDigest(m routing.Message) error {
	d, err := decodeDigest(m.Body)
	var wants []run
	for _, r := range d.Streams {
		// A digest by unicast is from a flush, and may be the last chance. It is always answered.
		if at, ok := e.floods.wanted.Get(streamKey{r.Source, r.Stream}); r.Source == e.id || ok && m.Broadcast && e.Now()-at < wantQuiet {
			continue
		}
		for i := range 64 {
			if r.Mask&(1<<i) == 0 {
				continue
			}
			if window, n := e.place(r.Source, r.serial(i)); !window.Fresh(n) {
				r.Mask &^= 1 << i
			}
		}
		if r.Mask != 0 {
			wants = append(wants, r)
		}
	}
	for _, r := range wants {
		e.floods.wanted.Put(streamKey{r.Source, r.Stream}, e.Now())
	}
	if len(wants) > 0 || err == nil && !m.Broadcast {
		e.unicast(m.From, ownChannel, kindWant, routing.Encode(&digest{wants}))
	}
	return err
}

func (e *Engine) takeWant(m routing.Message) error {
	e.flushes.answered(m.From)
	d, err := decodeDigest(m.Body)
	for _, r := range d.Streams {
		for i := range 64 {
			f, ok := e.floods.recent.Get(floodKey{r.Source, r.serial(i)})
			if r.Mask&(1<<i) == 0 || !ok || f.TTL <= 0 {
				continue
			}
			p := e.copyOf(f)
			if f.offered {
				e.flushes.adopt(p)
			}
			e.sendToNeighbour(m.From, p)
		}
	}
	return err
}
