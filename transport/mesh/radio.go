package mesh

import (
	"cmp"
	"errors"
	"fmt"
	"time"
)

// Radio is the settings of a shared channel with 802.11 carrier sense, backoff
// and retries, in ad hoc mode. A frame takes as long as it would with UDP, IPv4,
// LLC and MAC headers, which add 64 bytes.
//
// The zero value is a disk: 802.11b on which a frame is heard, sensed and
// interferes at one power within 250 m, and has no effect beyond.
//
// Setting PathLoss makes a fading radio, as [Air], [Ground] and [Shadow] do. That
// is 802.11g on which each frame has its own power at each station. A station
// defers while the sum of those powers is above the noise, and decodes a frame
// by its ratio to the noise and all the others.
type Radio struct {
	// Range is in metres, and [Mesh.SetRange] overrides it. On a disk it is how
	// far frames reach. On a fading radio it is where half of all broadcasts of
	// 100 bytes arrive on an idle channel. The default is 250.
	Range float64
	// Fading softens the edge of a disk. It is the outer share of the range,
	// from 0 to 1, across which the chance of decoding a frame falls evenly from
	// one to zero. It cannot be set with PathLoss.
	Fading float64

	// PathLoss is the exponent, from 1 to 10, of the distance by which mean
	// power falls: 2 in free space, and about 3 near the ground. Zero is a disk.
	PathLoss float64
	// Nakagami is the shape m, from 0.5 to 100, of fast fading, which is drawn
	// anew for each frame at each station. One is Rayleigh fading, more is
	// milder, and zero is none. It needs PathLoss.
	Nakagami float64
	// ShadowDB is the standard deviation, up to 20 dB, of the slow fading that
	// each pair of stations has in both directions. It needs PathLoss.
	ShadowDB float64
	// ShadowTime is how long a shadow lasts: the time in which its correlation
	// falls to 1/e, whether or not the stations move. The default is 2 s.
	ShadowTime time.Duration

	// UnicastRate and BroadcastRate are in bits per second. On a disk the
	// defaults are 2,000,000 and 1,000,000. On a fading radio each must be a
	// rate of 802.11g, and the default is 6,000,000.
	UnicastRate, BroadcastRate int
	// Attempts is how often a unicast frame is sent before the radio gives up.
	// The default is 7.
	Attempts int
	// AdaptRate lets Minstrel choose the rate and the number of attempts for
	// each unicast frame, in place of UnicastRate and Attempts. A new link
	// starts at 1 Mbit/s. It needs PathLoss.
	AdaptRate bool
	// ResolveAddresses makes unicast frames wait for ARP if their addressee is
	// new, or has been silent for two minutes. A station asks three times, up to
	// a second apart, and then drops them as [Unresolved]. ARP's own frames take
	// air time and energy, but are not traced or counted as frames.
	ResolveAddresses bool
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

// Air returns a fading radio for vehicles in sight of each other: free space,
// mild fading, and address resolution. Each call returns a new value.
func Air() *Radio { return &Radio{Range: 250, PathLoss: 2, Nakagami: 3, ResolveAddresses: true} }

// Ground returns a fading radio for vehicles among clutter: steep path loss,
// Rayleigh fading, and address resolution. Each call returns a new value.
func Ground() *Radio { return &Radio{Range: 250, PathLoss: 3, Nakagami: 1, ResolveAddresses: true} }

// Shadow returns [Air] with 6 dB of shadowing that lasts about two seconds, so
// that losses come in runs and distance says little about a link.
func Shadow() *Radio {
	r := Air()
	r.ShadowDB = 6
	return r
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
		{"ShadowTime", r.ShadowTime.Seconds()},
	} {
		if !isAmount(setting.value) {
			return fmt.Errorf("mesh: Radio.%s is %v, but must be finite and not negative", setting.name, setting.value)
		}
	}
	if !isShare(r.Fading) {
		return fmt.Errorf("mesh: Radio.Fading %v is not from 0 to 1", r.Fading)
	}
	if r.PathLoss != 0 {
		return r.withDefaults().validateFading()
	}
	if r.Nakagami != 0 || r.ShadowDB != 0 || r.AdaptRate {
		return errors.New("mesh: Radio.Nakagami, ShadowDB and AdaptRate need a fading radio: set PathLoss, or start from Air")
	}
	return nil
}

func (r Radio) validateFading() error {
	within := func(x, least, most float64) bool { return x >= least && x <= most }
	switch {
	case !within(r.PathLoss, 1, 10):
		return fmt.Errorf("mesh: Radio.PathLoss %v is not 0, or from 1 to 10", r.PathLoss)
	case r.Nakagami != 0 && !within(r.Nakagami, 0.5, 100):
		return fmt.Errorf("mesh: Radio.Nakagami %v is not 0, or from 0.5 to 100", r.Nakagami)
	case !within(r.ShadowDB, 0, 20):
		return fmt.Errorf("mesh: Radio.ShadowDB %v is not from 0 to 20", r.ShadowDB)
	case r.Fading != 0:
		return errors.New("mesh: Radio.Fading is for a disk: with PathLoss, set Nakagami")
	case modeAt(r.UnicastRate) == nil || modeAt(r.BroadcastRate) == nil:
		return fmt.Errorf("mesh: Radio.UnicastRate %d and BroadcastRate %d must be rates of 802.11g: "+
			"1, 2, 5.5, 6, 9, 11, 12, 18, 24, 36, 48 or 54 million", r.UnicastRate, r.BroadcastRate)
	}
	return nil
}

func (r Radio) withDefaults() Radio {
	r.Range = cmp.Or(r.Range, 250)
	unicast, broadcast := 2_000_000, 1_000_000
	if r.PathLoss != 0 {
		unicast, broadcast = 6_000_000, 6_000_000
	}
	r.UnicastRate = cmp.Or(r.UnicastRate, unicast)
	r.BroadcastRate = cmp.Or(r.BroadcastRate, broadcast)
	r.ShadowTime = cmp.Or(r.ShadowTime, 2*time.Second)
	r.Attempts = cmp.Or(r.Attempts, 7)
	r.QueueFrames = cmp.Or(r.QueueFrames, 500)
	r.QueueLifetime = cmp.Or(r.QueueLifetime, 500*time.Millisecond)
	r.TransmitWatts = cmp.Or(r.TransmitWatts, 1.4)
	r.ReceiveWatts = cmp.Or(r.ReceiveWatts, 1)
	return r
}

// Fixed by IEEE 802.11b with the long preamble. 802.11g keeps its slot and gaps
// in ad hoc mode, and has a smaller first window.
const (
	slotTime   = 20 * time.Microsecond
	sifs       = 10 * time.Microsecond
	difs       = sifs + 2*slotTime
	preamble   = 192 * time.Microsecond
	minWindowB = 31
	minWindowG = 15
	maxWindow  = 1023
	ackBytes   = 14
	// eifs replaces difs after a garbled frame: it leaves room for an
	// acknowledgement at 1 Mbit/s.
	eifs = sifs + preamble + ackBytes*8*time.Microsecond + difs
	// headerBytes is UDP, IPv4, LLC, and the MAC header with its checksum.
	headerBytes = 8 + 20 + 8 + 28
)

// senseTime is how long a station takes to notice a frame. Frames that start
// closer together than this compete for a receiver, and on a disk both lose.
const senseTime = 4 * time.Microsecond
