package cli

import (
	"errors"
	"log/slog"
	"strings"
	"testing"

	"github.com/manet/manet"
)

func TestWatchLogsEachChangeOnce(t *testing.T) {
	var out strings.Builder
	w := watch{log: slog.New(slog.NewTextHandler(&out, nil))}
	absent, down := errors.New("absent"), errors.New("down")
	for i, step := range []struct {
		radio       error
		looks       int
		otherFrames uint64
		want        string
	}{
		{nil, 2, 0, ""},
		{absent, 3, 0, "error=absent"},
		{down, 3, 0, "error=down"},
		{nil, 3, 0, "the interface is ready"},
		{nil, 1, 5, `-network" frames=5`},
		{nil, quietLooks, 9, ""},
		{nil, 3 * quietLooks, 9, "frames=4"},
	} {
		out.Reset()
		for range step.looks {
			w.look(step.radio, manet.Stats{Discards: map[manet.DropReason]uint64{"other_network": step.otherFrames}})
		}
		if got := out.String(); !strings.Contains(got, step.want) || strings.Count(got, "\n") != min(len(step.want), 1) {
			t.Errorf("step %d logs %q, want %q", i, got, step.want)
		}
	}
}
