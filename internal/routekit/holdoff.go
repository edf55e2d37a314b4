package routekit

import (
	"time"

	"github.com/manet/manet/internal/support/table"
	"github.com/manet/manet/routing"
)

// Holdoff keeps a least time between two messages about one key. When it is full
// it forgets the oldest key, which costs only a message.
type Holdoff[K comparable] struct {
	host  routing.Host
	gap   time.Duration
	until *table.Table[K, time.Duration]
}

// NewHoldoff returns a Holdoff that remembers at most limit keys, each for gap.
func NewHoldoff[K comparable](h routing.Host, limit int, gap time.Duration) Holdoff[K] {
	return Holdoff[K]{host: h, gap: gap, until: table.New[K, time.Duration](limit)}
}

// Start holds key off from now, whether or not it already was.
func (h Holdoff[K]) Start(key K) { h.until.Put(key, h.host.Now()+h.gap) }

// Allow reports false while key is held off. Otherwise it starts the next gap.
func (h Holdoff[K]) Allow(key K) bool {
	if until, _ := h.until.Get(key); h.host.Now() < until {
		return false
	}
	h.Start(key)
	return true
}

// Len returns the number of keys remembered.
func (h Holdoff[K]) Len() int { return h.until.Len() }
