package mesh

import (
	"cmp"
	"fmt"
	"time"
)

// Radio is the settings of a shared channel with 802.11 carrier sense, backoff
// and retries. The zero value is 802.11b in ad hoc mode with a range of 250 m.
//
// A frame is heard, sensed and interferes within its sender's range, at the same
// power everywhere, and has no effect beyond. It takes as long as it would with
// UDP, IPv4, LLC and MAC headers, which add 64 bytes.
type Radio struct {
	// Range is how far frames reach, in metres, unless [Mesh.SetRange] says
	// otherwise. The default is 250.
	Range float64
	// Fading is the outer share of the range, from 0 to 1, across which the
	// chance of decoding a frame falls evenly from one to zero.
	Fading float64

	// UnicastRate and BroadcastRate are in bits per second. The defaults are
	// 2,000,000 and 1,000,000.
	UnicastRate, BroadcastRate int
	// Attempts is how often a unicast frame is sent before the radio gives up.
	// The default is 7.
	Attempts int
	// QueueFrames is how many frames a station holds before it drops new ones.
	// The default is 500.
	QueueFrames int
	// QueueLifetime is how long it holds each. The default is 500 ms.
	QueueLifetime time.Duration

	// TransmitWatts and ReceiveWatts are drawn while a frame is on the air. The
	// defaults are 1.4 and 1.
	TransmitWatts, ReceiveWatts float64
	// IdleWatts is drawn all the time, on top of those.
	IdleWatts float64
	// BatteryJoules, if not zero, is the energy that each station starts with.
	// Its node reads what is left as telemetry, and at zero the radio goes off.
	BatteryJoules float64
}

func (r Radio) validate() error {
	for _, setting := range []struct {
		name  string
		value float64
	}{
		{"Range", r.Range}, {"UnicastRate", float64(r.UnicastRate)}, {"BroadcastRate", float64(r.BroadcastRate)},
		{"Attempts", float64(r.Attempts)}, {"QueueFrames", float64(r.QueueFrames)},
		{"QueueLifetime", r.QueueLifetime.Seconds()}, {"TransmitWatts", r.TransmitWatts},
		{"ReceiveWatts", r.ReceiveWatts}, {"IdleWatts", r.IdleWatts}, {"BatteryJoules", r.BatteryJoules},
	} {
		if !isAmount(setting.value) {
			return fmt.Errorf("mesh: Radio.%s is %v, but must be finite and not negative", setting.name, setting.value)
		}
	}
	if !isShare(r.Fading) {
		return fmt.Errorf("mesh: Radio.Fading %v is not from 0 to 1", r.Fading)
	}
	return nil
}

func (r Radio) withDefaults() Radio {
	r.Range = cmp.Or(r.Range, 250)
	r.UnicastRate = cmp.Or(r.UnicastRate, 2_000_000)
	r.BroadcastRate = cmp.Or(r.BroadcastRate, 1_000_000)
	r.Attempts = cmp.Or(r.Attempts, 7)
	r.QueueFrames = cmp.Or(r.QueueFrames, 500)
	r.QueueLifetime = cmp.Or(r.QueueLifetime, 500*time.Millisecond)
	r.TransmitWatts = cmp.Or(r.TransmitWatts, 1.4)
	r.ReceiveWatts = cmp.Or(r.ReceiveWatts, 1)
	return r
}

// Fixed by IEEE 802.11b with the long preamble.
const (
	slotTime  = 20 * time.Microsecond
	sifs      = 10 * time.Microsecond
	difs      = sifs + 2*slotTime
	preamble  = 192 * time.Microsecond
	minWindow = 31
	maxWindow = 1023
	ackBytes  = 14
	// eifs replaces difs after a garbled frame: it leaves room for an
	// acknowledgement at 1 Mbit/s.
	eifs = sifs + preamble + ackBytes*8*time.Microsecond + difs
	// headerBytes is UDP, IPv4, LLC, and the MAC header with its checksum.
	headerBytes = 8 + 20 + 8 + 28
)

// senseTime is how long a station takes to notice a frame. Frames that start
// closer together than this destroy each other.
const senseTime = 4 * time.Microsecond
