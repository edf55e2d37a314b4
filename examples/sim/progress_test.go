package main

import (
	"bufio"
	"io"
	"strings"
	"testing"
	"testing/synctest"
	"time"
)

func init() { firstReport = time.Hour } // a slow machine must not break the other tests' silence

func TestProgressWithoutATerminal(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r, w := io.Pipe()
		update, finish := newProgress(w)
		lines := bufio.NewScanner(r)
		for done, want := range []string{"0.0% of 4 run(s) simulated after 1h0m0s", "25.0% of 4 run(s) simulated after 1h1m0s"} {
			update(float64(done), 4)
			if !lines.Scan() || !strings.HasSuffix(lines.Text(), want) {
				t.Errorf("got %q, want %q", lines.Text(), want)
			}
		}
		finish()
	})
}
