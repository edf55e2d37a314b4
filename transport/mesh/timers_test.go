package mesh

import (
	"testing"
	"time"

	"pgregory.net/rapid"
)

func TestTimersFireByTimeThenByOrderOfSetting(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		var q timerQueue
		var timers [40]timer
		setAt := map[*timer]int{}
		for step, op := range rapid.SliceOfN(rapid.IntRange(0, 40*12-1), 50, 200).Draw(t, "ops") {
			if tm, at := &timers[op%40], op/40; at < 10 {
				q.set(tm, time.Duration(at))
				setAt[tm] = step
			} else {
				q.stop(tm)
				delete(setAt, tm)
			}
		}
		last := -1
		for tm := q.popDue(forever); tm != nil; tm = q.popDue(forever) {
			step, set := setAt[tm]
			rank := int(tm.at)*1000 + step
			if !set || rank <= last {
				t.Fatalf("timer of step %d (set: %v) fired out of turn", step, set)
			}
			last = rank
			delete(setAt, tm)
		}
		if len(setAt) > 0 {
			t.Fatalf("%d timers never fired", len(setAt))
		}
	})
}
