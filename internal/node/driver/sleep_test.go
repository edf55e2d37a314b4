package driver

import (
	"testing"
	"time"
)

func TestSuspensionCountsAndSettingTheDateDoesNot(t *testing.T) {
	suspended, asked := time.Hour, 0
	s := newSleep(func() time.Duration {
		asked++
		return suspended
	})
	if got := s.total(time.Millisecond); got != 0 || asked != 1 {
		t.Errorf("with no jump: %v, after asking %d times", got, asked)
	}
	if got := s.total(24 * time.Hour); got != 0 {
		t.Errorf("setting the date counted as %v", got)
	}
	suspended += time.Minute
	if got := s.total(24*time.Hour + time.Minute); got != time.Minute {
		t.Errorf("a minute's suspension counted as %v", got)
	}
}

func TestTimeIncludesSuspension(t *testing.T) {
	tm := NewTime(nil, nil, func() {})
	tm.sleep.ask = func() time.Duration { return tm.sleep.before + time.Hour }
	tm.sleep.lead.Store(int64(-time.Hour)) // as if the wall clock had since gained that
	if now := tm.Now(); now < time.Hour || now > time.Hour+time.Minute {
		t.Errorf("the time is %v", now)
	}
}
