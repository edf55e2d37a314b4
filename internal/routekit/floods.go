// Package routekit holds the small mechanisms that bases and strategies share.
package routekit

import (
	"time"

	"github.com/manet/manet/internal/support/table"
	"github.com/manet/manet/routing"
)

// Flood names one flooded message. Boot keeps a restarted origin, whose
// numbers begin again, from being taken for a duplicate of its former self.
type Flood struct {
	Origin routing.ID
	Boot   uint32
	Number routing.Seq
}

// Floods remembers the floods that a node has seen, with a note of type V on
// each. When it is full it forgets the oldest, and counts "floods_evicted".
type Floods[V any] struct {
	host routing.Host
	hold time.Duration
	seen *table.Table[Flood, *sighting[V]]
}

type sighting[V any] struct {
	at   time.Duration
	note V
}

// NewFloods returns a table that keeps at most limit floods, each for hold.
func NewFloods[V any](h routing.Host, limit int, hold time.Duration) *Floods[V] {
	return &Floods[V]{host: h, hold: hold, seen: table.New[Flood, *sighting[V]](limit)}
}

// See records a copy of f and reports whether it is the first. The note starts
// as the zero V, and the caller may change it.
func (t *Floods[V]) See(f Flood) (note *V, first bool) {
	if note := t.Note(f); note != nil {
		return note, false
	}
	t.trim()
	s := &sighting[V]{at: t.host.Now()}
	if t.seen.Put(f, s) {
		t.host.Count("floods_evicted", 1)
	}
	return &s.note, true
}

// Note returns the note on f, or nil if f is not remembered.
func (t *Floods[V]) Note(f Flood) *V {
	if s, ok := t.seen.Get(f); ok && t.host.Now()-s.at < t.hold {
		return &s.note
	}
	return nil
}

// calmRate is the floods a second above which the channel counts as crowded.
const calmRate = 4

// Stretch lengthens the wait for an answer, to at most limit, in proportion to
// the rate of floods while that is high. Answers are then late, not lost, and
// asking again would make them later.
func (t *Floods[V]) Stretch(wait, limit time.Duration) time.Duration {
	return max(wait, time.Duration(min(float64(wait)*t.crowding(), float64(limit))))
}

// Crowded reports whether floods are so many that one which can wait should.
func (t *Floods[V]) Crowded() bool { return t.crowding() > 1 }

func (t *Floods[V]) crowding() float64 {
	t.trim()
	return float64(t.Len()) / t.hold.Seconds() / calmRate
}

func (t *Floods[V]) trim() {
	now := t.host.Now()
	t.seen.Trim(func(s *sighting[V]) bool { return now-s.at >= t.hold })
}

// Len returns the number of floods held.
func (t *Floods[V]) Len() int { return t.seen.Len() }
