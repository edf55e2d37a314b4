package routekit

import (
	"fmt"
	"time"

	"github.com/manet/manet/routing"
)

const (
	// MinInterval is the shortest period in a base's settings.
	MinInterval = 100 * time.Millisecond
	// MaxInterval is the longest.
	MaxInterval = 10 * time.Minute

	// holdPeriods is how many periods an announcement stays valid, so that two
	// in a row may be lost (RFC 3626, section 18.3).
	holdPeriods = 3
	// maxValidity is the longest that any announcement is believed.
	maxValidity = time.Hour
)

// Interval returns the setting of the given name, or standard if it is zero.
func Interval(name string, setting, standard time.Duration) (time.Duration, error) {
	if setting == 0 {
		return standard, nil
	}
	if setting < MinInterval || setting > MaxInterval {
		return 0, fmt.Errorf("%s is %v, and must be from %v to %v", name, setting, MinInterval, MaxInterval)
	}
	return setting, nil
}

// Validity is how long a message may be believed, in tenths of a second.
type Validity uint32

// Duration returns v, and at most an hour.
func (v Validity) Duration() time.Duration {
	return min(time.Duration(v)*100*time.Millisecond, maxValidity)
}

// Announcer paces a periodic message whose period strategies may stretch or
// skip, and keeps the validity that the message announces true.
type Announcer struct {
	// Changed says that the next message has news. The owner sets it, and each
	// message clears it.
	Changed bool

	host    routing.Host
	role    routing.Role
	send    func(Validity)
	next    time.Duration // the longest wait between two periodic calls
	until   time.Duration // when the last message lapses
	skipped int
}

// NewAnnouncer returns an Announcer that calls send about once in each period.
func NewAnnouncer(h routing.Host, role routing.Role, period time.Duration, send func(Validity)) *Announcer {
	a := &Announcer{host: h, role: role, send: send, next: period}
	h.Every(role, period, a.tick)
	return a
}

// Validity returns what a message sent now should announce.
func (a *Announcer) Validity() Validity {
	const unit = 100 * time.Millisecond
	return Validity((min(holdPeriods*a.next, maxValidity) + unit - 1) / unit)
}

// Send sends a message now, besides the periodic ones.
func (a *Announcer) Send() {
	v := a.Validity()
	a.until, a.skipped, a.Changed = a.host.Now()+v.Duration(), 0, false
	a.send(v)
}

func (a *Announcer) tick(next time.Duration) {
	a.next = next
	// The half period to spare covers the next message's jitter and travel.
	survives := a.host.Now()+next+next/2 <= a.until
	if survives && a.host.Withhold(routing.Update{Role: a.role, Changed: a.Changed, Skipped: a.skipped}) {
		a.skipped++
		return
	}
	a.Send()
}
