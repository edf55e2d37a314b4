package delivery

import "time"

const (
	// sizeLosses is how often a frame is lost, while smaller ones get through,
	// before its size is blamed.
	sizeLosses = 3
	// sizeMemory is how long a size that failed is avoided, and one that worked trusted.
	sizeMemory = 30 * time.Second
	// leastSize is a frame so small that its size cannot be the trouble.
	leastSize = 256
)

// Size finds the largest frame that crosses a link which loses only large ones, as
// a tunnel or a faulty driver may (RFC 8899). The zero value sets no limit.
type Size struct {
	limit, worked     int
	limitAt, workedAt time.Duration
}

// Room returns the bytes that a frame may hold, of the most that it could.
func (s *Size) Room(most int, now time.Duration) int {
	if s.limit == 0 || now-s.limitAt > sizeMemory {
		return most
	}
	return min(s.limit, most)
}

// Arrived takes a frame that was acknowledged.
func (s *Size) Arrived(f *Frame, now time.Duration) {
	if len(f.Items) >= s.worked || now-s.workedAt > sizeMemory {
		s.worked, s.workedAt = len(f.Items), now
	}
}

// TooLarge takes a frame that is lost. It reports whether its size is to blame, in
// which case its content must go in smaller ones.
func (s *Size) TooLarge(f *Frame, now time.Duration) bool {
	// What worked before this frame left says less: the link may have changed since.
	size, losses := len(f.Items), sizeLosses
	if size <= s.worked {
		losses *= 4
	}
	if f.Losses < losses || size <= leastSize || size <= s.worked && s.workedAt > f.First {
		return false
	}
	if size <= s.worked {
		s.worked = 0
	}
	s.limit, s.limitAt = max(size/2, s.worked, leastSize), now
	return true
}
