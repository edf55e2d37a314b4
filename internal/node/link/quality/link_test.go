package quality

import (
	"testing"
	"time"
)

// lone is a radio with one link and no clues.
type lone struct {
	Model
	link Link
	now  time.Duration
}

// hear takes a beacon each second, of which so many in ten are lost.
func (l *lone) hear(seconds, lost int, busy bool) *lone {
	for i := range seconds {
		l.now += time.Second
		l.Tick(l.now, 0)
		l.Observe(&l.link, Clues{}, 1, 1-((i+1)*lost/10-i*lost/10), busy, l.now)
	}
	return l
}

func (l *lone) shares() Shares { return l.Shares(&l.link, Clues{}) }

func TestPriceRisesWithLoss(t *testing.T) {
	last := 0.0
	for lost := 0; lost <= 8; lost += 2 {
		l := new(lone).hear(100, lost, false)
		share, price := 1-float64(lost)/10, l.shares().Price()
		if price <= last || price < 0.9/(share*share) || lost == 0 && price > 1.01 || lost != 2 && l.Lossy() != (lost > 0) {
			t.Errorf("with %d in ten lost the price is %.2f, after %.2f; lossy: %t", lost, price, last, l.Lossy())
		}
		last = price
	}
}

func TestSpellOfLossIsSeenAndThenForgotten(t *testing.T) {
	l := new(lone).hear(100, 0, false)
	during := l.hear(5, 10, false).shares().Price()
	if heard := l.link.Heard(); heard < 0.95 {
		t.Errorf("the present silence lowers the share heard to %.2f", heard)
	}
	if after := l.hear(90, 0, false).shares().Price(); during < 4 || after > 1.2 {
		t.Errorf("the price is %.2f, and then %.2f", during, after)
	}
}

func TestCrowdedChannelIsNotBlamedOnALink(t *testing.T) {
	price := func(busy bool) float64 { return new(lone).hear(100, 0, false).hear(10, 5, busy).shares().Price() }
	if price(true) > price(false)*3/4 {
		t.Errorf("the price is %.2f on a busy channel, and %.2f on an idle one", price(true), price(false))
	}
}

func TestReportsGiveTheOtherDirectionUntilTheyLapse(t *testing.T) {
	clean := new(lone).hear(50, 0, false)
	if _, ok := clean.Report(&clean.link, Clues{}); ok {
		t.Error("a clean link is reported")
	}
	lossy := new(lone).hear(50, 5, false)
	share, ok := lossy.Report(&lossy.link, Clues{})
	clean.TakeReport(&clean.link, Clues{}, share, ok)
	for range reportBeacons {
		if s := clean.shares(); s.In != 1 || s.Out < 0.25 || s.Out > 0.6 {
			t.Fatalf("the shares are %+v", s)
		}
		clean.TakeReport(&clean.link, Clues{}, 0, false)
	}
	if s := clean.shares(); s.Out != 1 {
		t.Errorf("with no more reports, the shares are %+v", s)
	}
}
