package timer_test

import (
	"slices"
	"testing"
	"time"

	"pgregory.net/rapid"

	"github.com/manet/manet/internal/node/timer"
	"github.com/manet/manet/internal/test/seeded"
)

// The model is a list of the running timers, in the order in which they were set.
func TestQueueAgreesWithAList(t *testing.T) {
	type entry struct {
		timer int
		at    time.Duration
	}
	seeded.Check(t, 200, func(t *rapid.T) {
		var q timer.Queue
		var model []entry
		var fired []int
		var now time.Duration
		timers := make([]*timer.Timer, 6)
		for i := range timers {
			timers[i] = q.New(func() { fired = append(fired, i) })
		}
		find := func(i int) int { return slices.IndexFunc(model, func(e entry) bool { return e.timer == i }) }
		stop := func(i int) { model = slices.DeleteFunc(model, func(e entry) bool { return e.timer == i }) }
		draw := func(t *rapid.T) (int, time.Duration) {
			return rapid.IntRange(0, len(timers)-1).Draw(t, "timer"), time.Duration(rapid.IntRange(1, 5).Draw(t, "seconds")) * time.Second
		}
		t.Repeat(map[string]func(*rapid.T){
			"reset": func(t *rapid.T) {
				i, d := draw(t)
				timers[i].Reset(d)
				stop(i)
				model = append(model, entry{i, now + d})
			},
			"within": func(t *rapid.T) {
				i, d := draw(t)
				if timers[i].Within(d); find(i) < 0 || model[find(i)].at > now+d {
					stop(i)
					model = append(model, entry{i, now + d})
				}
			},
			"stop": func(t *rapid.T) {
				i, _ := draw(t)
				timers[i].Stop()
				stop(i)
			},
			"run": func(t *rapid.T) {
				d := time.Duration(rapid.IntRange(-1, 3).Draw(t, "seconds")) * time.Second
				q.SetNow(now + d)
				now, fired = now+max(d, 0), nil
				var want []int
				slices.SortStableFunc(model, func(a, b entry) int { return int((a.at - b.at) / time.Second) })
				for ; len(model) > 0 && model[0].at <= now; model = model[1:] {
					want = append(want, model[0].timer)
				}
				for range len(timers) + 1 {
					if before := len(fired); q.FireNext() != (len(fired) == before+1) {
						t.Fatal("FireNext misreports whether it fired one timer")
					}
				}
				if !slices.Equal(fired, want) {
					t.Fatalf("fired %v, want %v", fired, want)
				}
			},
			"": func(t *rapid.T) {
				deadline := timer.Never
				for _, e := range model {
					deadline = min(deadline, e.at)
				}
				if q.Now() != now || q.Deadline() != deadline {
					t.Fatalf("at %v the deadline is %v, want %v and %v", q.Now(), q.Deadline(), now, deadline)
				}
				for i := range timers {
					if timers[i].Running() != (find(i) >= 0) {
						t.Fatalf("timer %d: running is %v", i, timers[i].Running())
					}
				}
			},
		})
	})
}

func TestTimerThatSetsItselfLetsTimePass(t *testing.T) {
	for _, d := range []time.Duration{0, -time.Hour} {
		var q timer.Queue
		var again *timer.Timer
		again = q.New(func() { again.Reset(d) })
		again.Reset(time.Second)
		q.SetNow(time.Second)
		if first, second := q.FireNext(), q.FireNext(); !first || second || !again.Running() {
			t.Errorf("with a wait of %v it fired %v then %v, and running is %v", d, first, second, again.Running())
		}
	}
}

func TestLongestWaitDoesNotOverflow(t *testing.T) {
	var q timer.Queue
	q.SetNow(time.Hour)
	q.New(func() {}).Reset(timer.Never)
	if q.FireNext() {
		t.Error("it fired at once")
	}
}

func TestWithinNeverLeavesATimerAlone(t *testing.T) {
	var q timer.Queue
	q.SetNow(time.Second)
	running := q.New(func() {})
	running.Reset(time.Second)
	if running.Within(timer.Never); q.Deadline() != 2*time.Second {
		t.Errorf("the deadline moved to %v", q.Deadline())
	}
}
