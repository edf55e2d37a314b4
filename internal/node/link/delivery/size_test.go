package delivery

import (
	"testing"
	"time"

	"github.com/manet/manet/internal/node/link/queue"
)

func frameSized(bytes, losses int, first time.Duration) *Frame {
	return &Frame{Payload: queue.Payload{Items: make([]byte, bytes)}, Losses: losses, First: first}
}

func TestWhenSizeIsBlamed(t *testing.T) {
	const most, worked, workedAt, now = 1400, 800, 2 * time.Second, 4 * time.Second
	for name, c := range map[string]struct {
		lost *Frame
		room int
	}{
		"lost once":                       {frameSized(most, 1, 0), most},
		"lost often":                      {frameSized(most, sizeLosses, 0), worked},
		"small":                           {frameSized(leastSize, 100, now), most},
		"a size that has worked":          {frameSized(worked, sizeLosses, now), most},
		"a size that has worked since":    {frameSized(worked, 100, 0), most},
		"a size that has stopped working": {frameSized(worked, 100, now), worked / 2},
	} {
		var s Size
		s.Arrived(frameSized(worked, 0, 0), workedAt)
		if blamed := s.TooLarge(c.lost, now); blamed != (c.room < most) || s.Room(most, now) != c.room {
			t.Errorf("%s: blamed %t, leaving room for %d", name, blamed, s.Room(most, now))
		}
		if s.Room(most, now+2*sizeMemory) != most || s.Room(100, now) != 100 {
			t.Errorf("%s: the limit lasts, or exceeds the frame", name)
		}
	}
}
