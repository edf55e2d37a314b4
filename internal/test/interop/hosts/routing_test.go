package hosts

import (
	"testing"
	"time"

	"github.com/manet/manet/examples/interop/fleet"
	"github.com/manet/manet/examples/interop/netns"
)

func TestFiveInALine(t *testing.T) {
	onEveryBaseAndIPv6(t, func(t *testing.T, spec fleet.Spec) {
		radio := netns.ForTest(t, 5)
		check(t, radio.Line(1, 2, 3, 4, 5))
		hosts := launchAll(t, radio, 5, spec)
		reach(t, hosts[1], 5, 4, "from the start")
		reach(t, hosts[5], 1, 4, "from the other end")
	})
}

func TestDiamondSurvivesASilentCut(t *testing.T) {
	onEveryBaseAndIPv6(t, func(t *testing.T, spec fleet.Spec) {
		radio := netns.ForTest(t, 4)
		check(t, fleet.Diamond(radio))
		hosts := launchAll(t, radio, 4, spec)
		reach(t, hosts[1], 4, 2, "before the cut")
		outage, err := fleet.CutDiamond(radio, hosts[1], hosts[4], 2*time.Second, time.Second, patience)
		check(t, err)
		if t.Logf("%+v", outage); outage.Duplicates != 0 {
			t.Errorf("%d datagrams came twice", outage.Duplicates)
		}
		// The way back may still lead to the cut at first, and so be longer.
		_, err = hosts[4].Reach(1, patience)
		check(t, err)
	})
}
