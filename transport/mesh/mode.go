package mesh

import (
	"sync"
	"time"
)

// mode is a modulation and code: one of the rates of a radio.
type mode struct {
	bitsPerSecond int
	ofdm          bool
	ack           *mode // in which a frame of this mode is acknowledged

	// The rest is set only on a fading radio.
	header *mode // in which the PHY header is sent
	errors *errorCurve
}

// Fixed by IEEE 802.11g.
const (
	dsssTraining    = 144 * time.Microsecond
	ofdmTraining    = 16 * time.Microsecond
	ofdmSymbol      = 4 * time.Microsecond
	signalExtension = 6 * time.Microsecond
	serviceAndTail  = 16 + 6 // bits
	modeCount       = 12
)

// fields returns when a frame's PHY header starts, and when its body does.
func (m *mode) fields() (header, body time.Duration) {
	if m.ofdm {
		return ofdmTraining, ofdmTraining + ofdmSymbol
	}
	return dsssTraining, preamble
}

// duration returns how long a frame of so many bytes, with its MAC header, takes.
func (m *mode) duration(bytes int) time.Duration {
	_, body := m.fields()
	if !m.ofdm {
		return body + airtime(bytes, m.bitsPerSecond)
	}
	perSymbol := m.bitsPerSecond / int(time.Second/ofdmSymbol)
	symbols := (serviceAndTail + 8*bytes + perSymbol - 1) / perSymbol
	return body + time.Duration(symbols)*ofdmSymbol + signalExtension
}

func (m *mode) ackTime() time.Duration { return m.ack.duration(ackBytes) }

// hazard returns the errors to be expected between two offsets from a frame's
// start, at a steady ratio of signal to interference and noise.
func (m *mode) hazard(sinr float64, from, to time.Duration) float64 {
	header, body := m.fields()
	sum := m.errors.at(sinr) * seconds(max(to-max(from, body), 0))
	if from < body {
		sum += m.header.errors.at(sinr) * seconds(max(min(to, body)-max(from, header), 0))
	}
	return sum
}

// modes returns the modes of 802.11g: those of 802.11b, and then those of OFDM.
var modes = sync.OnceValue(func() *[modeCount]mode {
	const firstOFDM = 4
	var all [modeCount]mode
	for i, m := range [modeCount]struct {
		kilobits  int
		ack       int // the fastest mandatory mode of its kind that is no faster
		bitErrors func(sinr float64) float64
	}{
		{1000, 0, func(sinr float64) float64 { return dbpskErrors(22 * sinr) }},
		{2000, 1, func(sinr float64) float64 { return dqpskErrors(11 * sinr) }},
		{5500, 2, func(sinr float64) float64 { return cckErrors(8 * sinr) }},
		{11000, 3, func(sinr float64) float64 { return cckErrors(4 * sinr) }},
		{6000, 4, halfRate.over(2)},
		{9000, 4, threeQuarterRate.over(2)},
		{12000, 6, halfRate.over(4)},
		{18000, 6, threeQuarterRate.over(4)},
		{24000, 8, halfRate.over(16)},
		{36000, 8, threeQuarterRate.over(16)},
		{48000, 8, twoThirdsRate.over(64)},
		{54000, 8, threeQuarterRate.over(64)},
	} {
		rate := 1000 * m.kilobits
		all[i] = mode{bitsPerSecond: rate, ack: &all[m.ack], header: &all[0], errors: newErrorCurve(rate, m.bitErrors)}
		if i >= firstOFDM {
			all[i].ofdm, all[i].header = true, &all[firstOFDM]
		}
	}
	return &all
})

// modeAt returns the mode of 802.11g that has a rate, or nil.
func modeAt(bitsPerSecond int) *mode {
	for i := range modes() {
		if m := &modes()[i]; m.bitsPerSecond == bitsPerSecond {
			return m
		}
	}
	return nil
}
