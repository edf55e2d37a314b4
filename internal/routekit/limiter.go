package routekit

import "time"

// Limiter is a token bucket that starts full. The zero Limiter allows everything.
type Limiter struct {
	// Every is the time that it takes to earn one token.
	Every time.Duration
	// Burst is the size of the bucket. Zero means 1.
	Burst int

	full time.Duration // when the bucket will be full again
}

// Allow takes a token if there is one.
func (l *Limiter) Allow(now time.Duration) bool {
	if l.Wait(now) > 0 {
		return false
	}
	l.full = max(l.full, now) + l.Every
	return true
}

// Wait returns how long it is until there is a token.
func (l *Limiter) Wait(now time.Duration) time.Duration {
	return max(0, l.full-now-time.Duration(max(l.Burst, 1)-1)*l.Every)
}

// Backoff returns first doubled n times, and at most limit.
func Backoff(first, limit time.Duration, n int) time.Duration {
	for ; n > 0 && 0 < first && first < limit; n-- {
		first *= 2
	}
	return min(first, limit)
}
