package main

import (
	"fmt"
	"io"
	"os"
	"sync"
	"time"

	"github.com/schollz/progressbar/v3"
	"golang.org/x/term"
)

// Without a terminal, the first line of progress comes after firstReport. The
// waits then double up to longestSilence, so that a long job's log stays short.
var firstReport = 5 * time.Second

const longestSilence = time.Minute

// newProgress shows on w how many runs are done: as a bar if it is a terminal, and
// otherwise as a line now and then. Nothing else may write to w until finish.
func newProgress(w io.Writer) (update func(done float64, total int), finish func()) {
	if f, ok := w.(*os.File); ok && term.IsTerminal(int(f.Fd())) {
		return newBar(w)
	}
	return newLog(w)
}

func newBar(w io.Writer) (update func(done float64, total int), finish func()) {
	// One step more than the runs have, so that the bar outlives each stage of a study.
	const steps = 100 // in a run
	bar := progressbar.NewOptions(1,
		progressbar.OptionSetWriter(w), progressbar.OptionSetDescription("simulating"),
		progressbar.OptionThrottle(100*time.Millisecond), progressbar.OptionClearOnFinish())
	update = func(done float64, total int) {
		if bar.GetMax() != steps*total+1 {
			bar.ChangeMax(steps*total + 1)
		}
		_ = bar.Set(int(steps * done))
	}
	return update, func() { _ = bar.Finish() }
}

func newLog(w io.Writer) (update func(done float64, total int), finish func()) {
	var (
		mu     sync.Mutex
		share  float64
		runs   int
		writer sync.WaitGroup
	)
	began, stop := time.Now(), make(chan struct{})
	writer.Go(func() {
		for wait := firstReport; ; wait = min(2*wait, longestSilence) {
			select {
			case <-stop:
				return
			case <-time.After(wait):
			}
			mu.Lock()
			line := fmt.Sprintf("sim: %.1f%% of %d run(s) simulated after %v", 100*share, runs, time.Since(began).Round(time.Second))
			mu.Unlock()
			fmt.Fprintln(w, line)
		}
	})
	update = func(done float64, total int) {
		mu.Lock()
		defer mu.Unlock()
		share, runs = done/float64(max(total, 1)), total
	}
	return update, func() {
		close(stop)
		writer.Wait()
	}
}
