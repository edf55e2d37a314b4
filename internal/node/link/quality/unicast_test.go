package quality

import (
	"math"
	"testing"
)

func TestShareOfUnicastsFollowsTheCountersAcrossTheirWrap(t *testing.T) {
	var u Unicasts
	attempt, count := uint8(200), uint8(17)
	for _, arrived := range []uint8{10, 5, 0, 10} {
		for range 40 {
			attempt, count = attempt+10, count+arrived
			u.Take(attempt, count)
		}
		if clean := arrived == 10; math.Abs(u.Share()-float64(arrived)/10) > 0.2 || u.Sound() != clean || u.Price() < 1.01 != clean {
			t.Errorf("with %d in ten: a share of %.2f, at a price of %.2f", arrived, u.Share(), u.Price())
		}
	}
}

func TestReorderingAndSkippedFramesAreNotLoss(t *testing.T) {
	var u Unicasts
	u.Take(0, 0)
	u.Take(5, 3)
	u.Take(6, 6)
	u.Skip()
	if u.Take(60, 7); u.Share() != 1 {
		t.Errorf("the share is %.2f", u.Share())
	}
}
