package rate

import (
	"testing"
	"time"
)

func TestWhatMarksACrowd(t *testing.T) {
	receive := func(frames int) func(*Crowd) {
		return func(c *Crowd) {
			for range frames {
				c.Receive()
			}
			c.Renew(c.Census, time.Second)
		}
	}
	overdue := func(c *Crowd) { c.Overdue(time.Second) }
	for name, c := range map[string]struct {
		census Census
		event  func(*Crowd)
		want   bool
	}{
		"a few frames":             {Census{Near: 5}, receive(20), false},
		"many frames":              {Census{Near: 5}, receive(800), true},
		"as many on a fast link":   {Census{Near: 5, Nearest: ms / 20}, receive(800), false},
		"a late answer among few":  {Census{Near: 5}, overdue, false},
		"a late answer among many": {Census{Near: largeCrowd}, overdue, true},
	} {
		crowd := Crowd{Census: c.census}
		c.event(&crowd)
		if crowd.Crowded(time.Second) != c.want || crowd.Round(time.Second) > crowd.Round(time.Minute) != c.want {
			t.Errorf("%s: crowded %t, with rounds of %v and later %v", name, crowd.Crowded(time.Second), crowd.Round(time.Second), crowd.Round(time.Minute))
		}
	}
}

func TestDistanceDoesNotLengthenATurn(t *testing.T) {
	if c := (Crowd{Census: Census{Nearest: time.Second}}); c.Turn() != slowestTurn {
		t.Errorf("a turn takes %v", c.Turn())
	}
}

func TestHoldGrowsWithThoseWhoAsk(t *testing.T) {
	var last time.Duration
	for askers := range 100 {
		c := Crowd{Census: Census{Askers: askers}}
		if c.Hold() < last || c.Hold() > 0 != WorthSharing(askers) || askers == 1 && c.Hold() > 0 {
			t.Fatalf("%d askers are held for %v, and one fewer for %v", askers, c.Hold(), last)
		}
		last = c.Hold()
	}
	if last != MaxHold {
		t.Errorf("the longest hold is %v", last)
	}
}
