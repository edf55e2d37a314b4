package mesh

import (
	"math"
	"math/rand/v2"
	"sync"
	"sync/atomic"
	"time"

	"github.com/manet/manet/transport"
)

// world is what the media of one simulation share: the lock, time and vehicles.
//
// Timers fire under the lock. Whatever must reach code outside the package goes
// on the list of calls, which run works off, unlocked, before time moves on.
type world struct {
	mu     sync.Mutex
	seed   uint64
	media  uint64
	clock  atomic.Int64 // written under mu
	timers timerQueue
	calls  []call
	made   int // calls[:made] are done
	sites  map[transport.ID]*site
	// layout changes whenever a track, a range or the set of stations does.
	layout uint64

	waiting []*task
	running atomic.Pointer[task]

	packets pool[packet]
	flights pool[flight]
	batches pool[[1]transport.Frame]
}

// forever is a time that no run reaches, with room left to add to it.
const forever = time.Duration(math.MaxInt64 / 2)

func (w *world) now() time.Duration { return time.Duration(w.clock.Load()) }

func (w *world) fromNow(d time.Duration) time.Duration {
	return w.now() + min(max(d, 0), forever-w.now())
}

// call is one of a function, a frame for a receiver, or a record for a trace.
type call struct {
	f      func()
	packet *packet

	endpoint *endpoint
	failed   bool
	measured bool
	radial   float64
	power    float64 // in units of the noise, if it was measured

	trace  func(Record)
	kind   RecordKind
	to     transport.ID
	reason Reason
}

func (w *world) later(c call) {
	if c.packet != nil {
		c.packet.holders++
	}
	w.calls = append(w.calls, c)
}

// after has run call f after d, unless stop is called first.
func (w *world) after(d time.Duration, f func()) (stop func()) {
	w.mu.Lock()
	defer w.mu.Unlock()
	return w.schedule(d, f)
}

// schedule is after, for a caller that holds the lock.
func (w *world) schedule(d time.Duration, f func()) (stop func()) {
	t := &timer{fire: func() { w.later(call{f: f}) }}
	w.timers.set(t, w.fromNow(d))
	return func() {
		w.mu.Lock()
		defer w.mu.Unlock()
		w.timers.stop(t)
	}
}

func (w *world) run(d time.Duration) {
	w.mu.Lock()
	end := w.fromNow(d)
	batch := w.batches.get()
	for {
		if w.made < len(w.calls) {
			c := w.calls[w.made]
			if w.made++; w.made == len(w.calls) {
				w.calls, w.made = w.calls[:0], 0
			}
			w.mu.Unlock()
			w.make(&c, batch)
			w.mu.Lock()
			if c.packet != nil {
				w.release(c.packet)
			}
			continue
		}
		if len(w.waiting) > 0 && w.resumeReady() {
			continue
		}
		t := w.timers.popDue(end)
		if t == nil {
			break
		}
		w.advance(t.at)
		t.fire()
	}
	w.advance(end)
	w.batches.put(batch)
	w.mu.Unlock()
}

func (w *world) advance(to time.Duration) {
	if to > w.now() {
		w.clock.Store(int64(to))
	}
}

func (w *world) make(c *call, batch *[1]transport.Frame) {
	p := c.packet
	switch {
	case c.f != nil:
		c.f()
	case c.trace != nil:
		c.trace(Record{
			At: w.now(), Kind: c.kind, From: p.sender.number, To: c.to,
			Broadcast: p.to.IsBroadcast(), Reason: c.reason, Data: p.data,
		})
	case c.endpoint == nil || c.endpoint.closed.Load():
	case c.failed:
		c.endpoint.receiver.Failed(transport.Frame{Peer: p.to, Data: p.data})
	default:
		batch[0] = transport.Frame{Peer: p.from, Data: p.data, RadialSpeed: c.radial, HasRadialSpeed: c.measured}
		if c.power > 0 {
			batch[0].Signal, batch[0].HasSignal = noiseDBm+decibels(c.power), true
		}
		c.endpoint.receiver.Receive(batch[:])
	}
}

// Each use of chance has a stream of its own, so that turning one on leaves the
// others as they were.
const (
	forMedium uint64 = iota + 1
	forNode
	forGPS
	forFading
)

// derive hashes the seed with a purpose and its numbers, by SplitMix64 steps.
func (w *world) derive(parts ...uint64) uint64 {
	x := w.seed
	for _, part := range parts {
		x = (x+0x9e3779b97f4a7c15)*0xd1342543de82ef95 ^ part
		x = (x ^ x>>30) * 0xbf58476d1ce4e5b9
		x = (x ^ x>>27) * 0x94d049bb133111eb
		x ^= x >> 31
	}
	return x
}

func (w *world) newRand(parts ...uint64) *rand.Rand {
	return rand.New(rand.NewPCG(w.derive(parts...), w.seed))
}

// pool keeps values for reuse. What get returns may hold old content.
type pool[T any] struct{ free []*T }

func (p *pool[T]) get() *T {
	if len(p.free) == 0 {
		return new(T)
	}
	v := p.free[len(p.free)-1]
	p.free = p.free[:len(p.free)-1]
	return v
}

func (p *pool[T]) put(v *T) { p.free = append(p.free, v) }
