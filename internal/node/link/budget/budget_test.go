package budget

import (
	"math"
	"testing"
	"time"

	"pgregory.net/rapid"

	"github.com/manet/manet/internal/test/seeded"
)

func TestAirtime(t *testing.T) {
	for _, c := range []struct {
		channel Channel
		bytes   int
		want    time.Duration
	}{
		{0, 1500, 0},
		{9600, 1200, time.Second},
		{1, 1 << 20, 8 << 20 * time.Second},
		{1_000_000_000, 1, 8},
	} {
		if got := c.channel.Airtime(c.bytes); got != c.want {
			t.Errorf("%d bytes at %d bit/s take %v, want %v", c.bytes, c.channel, got, c.want)
		}
	}
}

func TestBeaconsOfAnyCrowdTakeTheSameShare(t *testing.T) {
	seeded.Check(t, 200, func(t *rapid.T) {
		c := Channel(rapid.IntRange(300, 10_000_000).Draw(t, "speed"))
		heard, bytes := rapid.IntRange(0, 1000).Draw(t, "heard"), rapid.IntRange(30, 1500).Draw(t, "bytes")
		bits := float64((heard+1)*bytes*8) / c.BeaconInterval(heard, bytes).Seconds()
		if share := bits / float64(c); math.Abs(share/beaconShare-1) > 0.001 {
			t.Fatalf("beacons take %.4f of the channel", share)
		}
	})
}

func TestUnstatedSpeedIsThatOfWiFiBroadcasts(t *testing.T) {
	const unstated, basic = Channel(0), Channel(BasicRate)
	if got, bare := unstated.BeaconInterval(50, 100), basic.BeaconInterval(50, 100); got <= bare || got > 4*bare {
		t.Errorf("the interval is %v, and %v with no headers", got, bare)
	}
	if unstated.AdvertRate(9) != basic.AdvertRate(9) || unstated.ControlRate() != 0 {
		t.Errorf("the rates are %v and %v", unstated.AdvertRate(9), unstated.ControlRate())
	}
}

func TestAMeetingBeaconIsPaidForInItsInterval(t *testing.T) {
	for _, c := range []Channel{0, 57_600} {
		bytes := c.MeetingBytes(199, 20*time.Second)
		if d := c.MeetingInterval(199, bytes); bytes <= 0 || d > 20*time.Second || d < 19*time.Second {
			t.Errorf("at %d bit/s, %d bytes take %v", c, bytes, d)
		}
	}
}

func TestStretchFitsPeriodicMessagesToTheirBudget(t *testing.T) {
	const rate, step = 100, 250 * time.Millisecond
	for bytes, want := range map[int]float64{50: 1, 180: 3, 10_000: maxStretch} { // each second
		var s Stretch
		for now, next := step, step; now < 2*time.Minute; now += step {
			if s.Tick(rate, now); now >= next {
				s.Offer(bytes)
				next += time.Duration(s.Factor() * float64(time.Second))
			}
		}
		if got := s.Factor(); math.Abs(got/want-1) > 0.3 {
			t.Errorf("%d bytes a second are slowed %.1f times, want %v", bytes, got, want)
		}
	}
}
