// Package replay remembers which numbers of a rising sequence have been seen.
package replay

// Window covers the highest number seen and a fixed span below it. Anything
// older is refused, since it may have been seen.
type Window struct {
	highest uint64
	ring    []uint64 // number n is bit n mod the span
}

// New returns a window that spans size numbers, a multiple of 64, and ends at
// highest. With closed, all numbers up to highest count as seen.
func New(size int, highest uint64, closed bool) Window {
	w := Window{highest: highest, ring: make([]uint64, size/64)}
	if closed {
		for i := range w.ring {
			w.ring[i] = ^uint64(0)
		}
	}
	return w
}

// Highest returns the end of the window.
func (w *Window) Highest() uint64 { return w.highest }

func (w *Window) span() uint64 { return uint64(len(w.ring)) * 64 }

func (w *Window) bit(n uint64) (word *uint64, mask uint64) {
	return &w.ring[n/64%uint64(len(w.ring))], 1 << (n % 64)
}

// TooOld reports whether n has left the window.
func (w *Window) TooOld(n uint64) bool { return n <= w.highest && w.highest-n >= w.span() }

// Fresh reports whether n is known not to have been seen.
func (w *Window) Fresh(n uint64) bool {
	if n > w.highest {
		return true
	}
	word, mask := w.bit(n)
	return !w.TooOld(n) && *word&mask == 0
}

// Mark records n as seen, and reports whether it was fresh.
func (w *Window) Mark(n uint64) bool {
	if !w.Fresh(n) {
		return false
	}
	if n > w.highest && n-w.highest >= w.span() {
		clear(w.ring)
		w.highest = n
	}
	for w.highest < n {
		w.highest++
		word, mask := w.bit(w.highest)
		*word &^= mask
	}
	word, mask := w.bit(n)
	*word |= mask
	return true
}
