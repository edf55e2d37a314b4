package driver

import (
	"context"
	"log/slog"

	"github.com/manet/manet/transport"
)

const maxLogLines = 256

// Log carries lines to the app's logger, which may be slow or call the node.
// Flush and Close do nothing on a nil Log.
type Log struct {
	logger        *slog.Logger
	lines         chan line
	stop, stopped chan struct{} // nil if Flush does the writing
}

type line struct {
	level     slog.Level
	text      string
	node, via transport.ID
}

// NewLog returns a log. With inline it starts no goroutine.
func NewLog(logger *slog.Logger, inline bool) *Log {
	l := &Log{logger: logger, lines: make(chan line, maxLogLines)}
	if !inline {
		l.stop, l.stopped = make(chan struct{}), make(chan struct{})
		go l.run()
	}
	return l
}

// Add queues a line, and reports false if there is no room.
func (l *Log) Add(level slog.Level, text string, node, via transport.ID) bool {
	select {
	case l.lines <- line{level, text, node, via}:
		return true
	default:
		return false
	}
}

// Flush writes the queued lines of an inline log.
func (l *Log) Flush() {
	if l != nil && l.stop == nil {
		l.drain()
	}
}

func (l *Log) drain() {
	for range maxLogLines {
		select {
		case next := <-l.lines:
			l.write(next)
		default:
			return
		}
	}
}

func (l *Log) run() {
	defer close(l.stopped)
	for {
		select {
		case next := <-l.lines:
			l.write(next)
		case <-l.stop:
			l.drain()
			return
		}
	}
}

func (l *Log) write(next line) {
	attrs := []slog.Attr{slog.Uint64("node", uint64(next.node))}
	if next.via != 0 {
		attrs = append(attrs, slog.Uint64("via", uint64(next.via)))
	}
	l.logger.LogAttrs(context.Background(), next.level, next.text, attrs...)
}

// Close writes what is queued and stops the goroutine.
func (l *Log) Close() {
	if l != nil && l.stop != nil {
		close(l.stop)
		await(l.stopped, closeWait)
	}
}
