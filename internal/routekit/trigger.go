package routekit

import (
	"time"

	"github.com/manet/manet/routing"
)

// Trigger turns any number of requests for some work into few calls: each
// comes by the earliest time asked for, but no faster than a Limiter allows.
type Trigger struct {
	host  routing.Host
	rate  Limiter
	timer routing.Timer
	due   time.Duration
}

// NewTrigger returns an idle Trigger that calls fire.
func NewTrigger(h routing.Host, rate Limiter, fire func()) *Trigger {
	t := &Trigger{host: h, rate: rate}
	t.timer = h.NewTimer(func() {
		t.rate.Allow(h.Now())
		fire()
	})
	return t
}

// Within asks for a call after at most d, or as soon after as the rate allows.
func (t *Trigger) Within(d time.Duration) {
	now := t.host.Now()
	if d = max(d, t.rate.Wait(now)); !t.timer.Running() || now+d < t.due {
		t.due = now + d
		t.timer.Reset(d)
	}
}

// Cancel withdraws the requests so far.
func (t *Trigger) Cancel() { t.timer.Stop() }
