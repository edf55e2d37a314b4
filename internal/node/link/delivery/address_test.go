package delivery

import (
	"testing"
	"time"
)

func TestAnsweredUnicastResolvesUntilARest(t *testing.T) {
	var a Address
	if a.Sent(false, 0); a.Resolved(0) || !a.Resolving(0) || a.Resolving(resolveTime) {
		t.Fatalf("before an answer: %+v", a)
	}
	if a.Acked(1, false); !a.Resolved(time.Second) || a.Resolving(time.Second) || a.Resolved(resolvedFor) {
		t.Fatalf("after it: %+v", a)
	}
	if a.Sent(false, resolvedFor); a.Resolved(resolvedFor) || !a.Resolving(resolvedFor) {
		t.Fatalf("after a rest: %+v", a)
	}
}

func TestCountShowsWhetherABypassedUnicastArrived(t *testing.T) {
	for count, resolved := range map[uint8]bool{0: false, 1: true} {
		a := Address{count: 255}
		a.Sent(false, 0)
		a.Sent(true, 50*ms)
		if a.Acked(count, true); a.Resolved(60*ms) != resolved {
			t.Errorf("with a count of %d: %+v", count, a)
		}
	}
}
