package quality

const (
	// unicastMemory is how many frames the share of unicasts is taken over.
	unicastMemory = 24
	// credit is the number of good frames that every link starts with.
	credit = 4
	// soundShare is the share above which a link needs no probes.
	soundShare = 0.9
	// outageLosses is what one outage counts as. It leaves a perfect link just sound.
	outageLosses = 2
)

// Unicasts is the share of numbered frames that arrive, after the radio's retries. It
// comes from the receiver's count, so delay and lost acknowledgements do not lower it.
// The zero value is a perfect link.
type Unicasts struct {
	sent, arrived   float64
	counted, outage bool
	attempt, count  uint8
}

// Take takes the two counters of an acknowledgement.
func (u *Unicasts) Take(attempt, count uint8) {
	if u.counted {
		// The differences are signed, so that what reordering takes from one
		// sample it gives back in the next.
		sent, arrived := float64(int8(attempt-u.attempt)), float64(int8(count-u.count))
		if u.outage {
			sent = min(sent, arrived+outageLosses)
		}
		u.sent, u.arrived = u.sent+sent, u.arrived+arrived
	}
	u.outage = false
	u.counted, u.attempt, u.count = true, attempt, count
	if u.sent > unicastMemory {
		u.sent, u.arrived = unicastMemory, min(u.arrived*unicastMemory/u.sent, unicastMemory)
	}
}

// Skip leaves out the frames up to the next acknowledgement, whose fate says nothing
// of the link.
func (u *Unicasts) Skip() { u.counted = false }

// Outage says that the frames up to the next acknowledgement were lost in one run. On a
// link that was sound, that is one event.
func (u *Unicasts) Outage() { u.outage = u.Sound() }

// Share returns the estimate, from 0 to 1.
func (u *Unicasts) Share() float64 {
	return min(max((u.arrived+credit)/(max(u.sent, 0)+credit), 0), 1)
}

// Sound reports whether nearly all arrive.
func (u *Unicasts) Sound() bool { return u.Share() > soundShare }

// Price returns what lost unicasts multiply the link's price by. Each costs a timeout
// as well as a frame, so they count more than in proportion.
func (u *Unicasts) Price() float64 { return Shares{u.Share(), u.Share()}.Price() }
