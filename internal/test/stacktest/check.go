package stacktest

import (
	"cmp"
	"fmt"
	"hash/maphash"
	"slices"
	"testing"
	"time"

	"pgregory.net/rapid"

	"github.com/manet/manet/internal/test/seeded"
	"github.com/manet/manet/transport/mesh"
)

// Properties says what [Check] tries, and how hard.
type Properties struct {
	// Config is the fleet. Each case sets its Mesh.Seed and Mesh.Trace.
	Config
	// Cases is the number of histories. Zero means 20, or 3 with -short.
	Cases int
	// Seed selects the histories. Each value gives different ones.
	Seed int
	// Nodes is the size of the largest fleet, at least 2. Zero means 8.
	Nodes int
	// Quiet is how long the fleet is left in peace after the history, with its
	// links perfect again. Zero means 20 s.
	Quiet time.Duration
	// Patience is how long delivery may then take. Zero means 10 s.
	Patience time.Duration
	// Always is an invariant that is checked every Stride of the history, and
	// through the first seconds of peace. Zero means a Stride of 50 ms.
	Always func(*Fleet) error
	Stride time.Duration
	// Finally is checked at the end, after every connected pair has delivered.
	Finally func(*Fleet) error
	// Twin, if set, is a fleet that must behave exactly as Config does. Every
	// history is run on both.
	Twin *Config
}

// Check runs a fleet through random topologies and histories of cuts, joins,
// loss and restarts. No datagram may arrive twice or altered; there may be no
// storm; once all is quiet every connected pair must deliver; and a history that
// is run again, as every fourth is, must give the same frames at the same times.
//
// The histories are the same in every run. With -rapid.checks or -rapid.seed,
// rapid searches for new ones instead.
func Check(t *testing.T, p Properties) {
	t.Helper()
	if p.Cases == 0 {
		if p.Cases = 20; testing.Short() {
			p.Cases = 3
		}
	}
	source := histories(max(cmp.Or(p.Nodes, 8), 2))
	if seeded.Searching() {
		rapid.Check(t, func(t *rapid.T) {
			if h := source.Draw(t, "history"); p.try(h, h.seed%4 == 0) != nil {
				h, err := p.shrink(h)
				t.Fatalf("%v\n%v", err, h)
			}
		})
		return
	}
	for i := range p.Cases {
		h := source.Example(p.Seed<<16 + i)
		if first := p.try(h, i%4 == 0); first != nil {
			h, err := p.shrink(h)
			t.Fatalf("case %d: %v\n%v", i, cmp.Or(err, first), h)
		}
	}
}

// shrink leaves out each step of a failing history that it fails without.
func (p Properties) shrink(h history) (history, error) {
	for i := len(h.steps) - 1; i >= 0; i-- {
		shorter := h
		if shorter.steps = slices.Delete(slices.Clone(h.steps), i, i+1); p.try(shorter, true) != nil {
			h = shorter
		}
	}
	return h, p.try(h, true)
}

// failure is the T of a case. It unwinds the case, and not the test.
type failure struct{ error }

func (failure) Helper() {}

func (failure) Fatalf(format string, args ...any) { panic(failure{fmt.Errorf(format, args...)}) }

func (p Properties) try(h history, twice bool) (err error) {
	defer func() {
		if v := recover(); v != nil {
			f, ok := v.(failure)
			if !ok {
				panic(fmt.Sprintf("%v\n%v", v, h))
			}
			err = f.error
		}
	}()
	trace := p.play(h)
	if twice && trace != p.play(h) {
		return fmt.Errorf("seed %d gave two different traces", h.seed)
	}
	if p.Twin != nil {
		if p.Config = *p.Twin; trace != p.play(h) {
			return fmt.Errorf("with seed %d the twin gave another trace", h.seed)
		}
	}
	return nil
}

// stormFrames is the most frames for each node in one history.
const stormFrames = 10_000

var traceSeed = maphash.MakeSeed()

// play runs one history, and returns a digest of its frames.
func (p Properties) play(h history) (trace uint64) {
	type frame struct {
		before, data uint64
		at           time.Duration
		from, to     ID
	}
	c, frames := p.Config, 0
	c.Mesh.Seed = h.seed
	c.Mesh.Trace = func(r mesh.Record) {
		if r.Kind != mesh.Sent {
			return
		}
		trace = maphash.Comparable(traceSeed, frame{trace, maphash.Bytes(traceSeed, r.Data), r.At, r.From, r.To})
		if frames++; frames > stormFrames*h.nodes {
			failure{}.Fatalf("a storm: %d frames, the last %v", frames, r)
		}
	}
	f := NewFleet(failure{}, c, h.nodes)
	for _, l := range h.links {
		f.Link(l[0], l[1])
	}
	p.watch(f, time.Duration(h.seed%3)*time.Second) // the first step may meet a fleet that is still starting
	for _, s := range h.steps {
		s.apply(f)
		p.watch(f, s.wait)
	}
	for _, s := range h.steps {
		if s.action == degrade && f.Linked(s.a, s.b) {
			f.Link(s.a, s.b)
		}
	}
	quiet := cmp.Or(p.Quiet, 20*time.Second)
	watched := min(quiet, 5*time.Second)
	p.watch(f, watched)
	f.Run(quiet - watched)
	f.Await(cmp.Or(p.Patience, 10*time.Second), f.SendAll()...)
	p.watch(f, time.Second) // for any second copies
	holds(f, p.Finally)
	return trace
}

// watch runs the fleet, and checks the invariant as it goes.
func (p Properties) watch(f *Fleet, d time.Duration) {
	stride := d
	if p.Always != nil {
		stride = cmp.Or(p.Stride, 50*time.Millisecond)
	}
	for {
		f.Run(min(d, stride))
		holds(f, p.Always)
		if d -= stride; d <= 0 {
			return
		}
	}
}

func holds(f *Fleet, invariant func(*Fleet) error) {
	if invariant == nil {
		return
	}
	if err := invariant(f); err != nil {
		f.t.Fatalf("at %v: %v", f.Mesh.Now(), err)
	}
}
