package main

import (
	"io"
	"os"
	"time"

	"github.com/schollz/progressbar/v3"
	"golang.org/x/term"
)

// newProgress returns a bar that counts runs, if w is a terminal.
func newProgress(w io.Writer) (update func(done, total int), finish func()) {
	if f, ok := w.(*os.File); !ok || !term.IsTerminal(int(f.Fd())) {
		return nil, func() {}
	}
	// One more than the runs, so that the bar outlives each stage of a study.
	bar := progressbar.NewOptions(1,
		progressbar.OptionSetWriter(w), progressbar.OptionSetDescription("simulating"),
		progressbar.OptionThrottle(100*time.Millisecond), progressbar.OptionClearOnFinish())
	update = func(done, total int) {
		if bar.GetMax() != total+1 {
			bar.ChangeMax(total + 1)
		}
		_ = bar.Set(done)
	}
	return update, func() { _ = bar.Finish() }
}
