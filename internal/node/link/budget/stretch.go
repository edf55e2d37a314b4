package budget

import (
	"math"
	"time"
)

const (
	// maxStretch bounds a Stretch, since routes last as long as the periods that renew them.
	maxStretch = 8
	// stretchMemory is about how long offers are averaged over. It spans a few hellos.
	stretchMemory = 8 * time.Second
	// periodicShare is the part of a budget that periodic messages may fill. Frames' headers
	// and triggered messages need the rest.
	periodicShare = 0.6
)

// Stretch is by how much periodic messages must be slowed to fit their budget. Dropping
// them instead would let what they announce lapse. The zero value is ready.
type Stretch struct {
	offered  int     // bytes since the last Tick
	demand   float64 // bytes a second that would be offered with no stretch
	factor   float64
	tickedAt time.Duration
}

// Offer takes a message of so many bytes.
func (s *Stretch) Offer(bytes int) { s.offered += bytes }

// Tick takes the budget, in bytes a second.
func (s *Stretch) Tick(rate float64, now time.Duration) {
	kept := math.Exp(-float64(now-s.tickedAt) / float64(stretchMemory))
	s.demand = kept*s.demand + float64(s.offered)*s.Factor()/stretchMemory.Seconds()
	s.factor, s.offered, s.tickedAt = s.demand/(periodicShare*rate), 0, now
}

// Exceeds reports whether the messages would come close to filling a budget.
func (s *Stretch) Exceeds(rate float64) bool { return s.demand > periodicShare*rate/2 }

// Factor returns what periods should be multiplied by.
func (s *Stretch) Factor() float64 { return min(max(s.factor, 1), maxStretch) }
