package routekit

import (
	"time"

	"github.com/manet/manet/routing"
)

// Expiry times out the entries of a table with one timer. The owner's sweep asks
// Lapsed of every entry, which also sets the timer for the first to lapse next.
type Expiry struct{ trigger *Trigger }

// NewExpiry returns an idle Expiry that calls sweep at most once in each gap.
func NewExpiry(h routing.Host, gap time.Duration, sweep func()) Expiry {
	return Expiry{NewTrigger(h, Limiter{Every: gap}, sweep)}
}

// After returns the time that is d from now, and asks for a sweep then.
func (e Expiry) After(d time.Duration) time.Duration {
	e.trigger.Within(d)
	return e.trigger.host.Now() + d
}

// Lapsed reports whether a time has come, and otherwise asks for a sweep then.
func (e Expiry) Lapsed(at time.Duration) bool {
	left := at - e.trigger.host.Now()
	if left > 0 {
		e.trigger.Within(left)
	}
	return left <= 0
}
