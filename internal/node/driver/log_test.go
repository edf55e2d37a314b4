package driver_test

import (
	"log/slog"
	"slices"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/manet/manet/internal/node/driver"
)

type writerFunc func(line string)

func (w writerFunc) Write(p []byte) (int, error) {
	w(strings.TrimSpace(string(p)))
	return len(p), nil
}

// loggerTo returns a logger that gives write each line, without its time.
func loggerTo(write writerFunc) *slog.Logger {
	return slog.New(slog.NewTextHandler(write, &slog.HandlerOptions{ReplaceAttr: func(_ []string, a slog.Attr) slog.Attr {
		if a.Key == slog.TimeKey {
			return slog.Attr{}
		}
		return a
	}}))
}

// fillLog adds lines until one is refused, and returns how many were taken.
func fillLog(t *testing.T, l *driver.Log) int {
	t.Helper()
	for n := range 100_000 {
		if !l.Add(slog.LevelInfo, "line", 1, 0) {
			return n
		}
	}
	t.Fatal("the log has no bound")
	return 0
}

func TestInlineLogWritesInOrderAtFlush(t *testing.T) {
	var got []string
	l := driver.NewLog(loggerTo(func(line string) { got = append(got, line) }), true)
	l.Add(slog.LevelInfo, "up", 2, 0)
	if l.Add(slog.LevelWarn, "congested", 3, 4); len(got) > 0 {
		t.Errorf("Add, which runs under the node's lock, wrote %q", got)
	}
	l.Flush()
	if want := []string{"level=INFO msg=up node=2", "level=WARN msg=congested node=3 via=4"}; !slices.Equal(got, want) {
		t.Errorf("wrote %q, want %q", got, want)
	}
}

func TestFlushEndsThoughTheLoggerKeepsAdding(t *testing.T) {
	const plenty = 100_000
	var l *driver.Log
	written := 0
	l = driver.NewLog(loggerTo(func(string) {
		if written++; written < plenty {
			l.Add(slog.LevelInfo, "again", 1, 0)
		}
	}), true)
	l.Add(slog.LevelInfo, "first", 1, 0)
	if l.Flush(); written < 2 || written == plenty {
		t.Errorf("one Flush wrote %d lines", written)
	}
}

func TestSlowLoggerBlocksNobodyAndLosesNoLineThatWasTaken(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		gate, written := make(chan struct{}), 0
		l := driver.NewLog(loggerTo(func(string) {
			<-gate
			written++
		}), false)
		taken := fillLog(t, l)
		l.Flush()
		close(gate)
		if l.Close(); written != taken || taken == 0 {
			t.Errorf("it took %d lines and wrote %d", taken, written)
		}
	})
}

func TestLogCloseGivesUpOnAStuckLogger(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		gate, began := make(chan struct{}), time.Now()
		defer close(gate)
		l := driver.NewLog(loggerTo(func(string) { <-gate }), false)
		l.Add(slog.LevelInfo, "stuck", 1, 0)
		if l.Close(); time.Since(began) != time.Second {
			t.Errorf("Close took %v, want 1s", time.Since(began))
		}
	})
}
