package main

import (
	"math"
	"strings"
	"testing"
)

func TestStatisticsOfAKnownLink(t *testing.T) {
	// Path loss of exponent 3, with 4 dB either side by turns, and two silences.
	link := make([]second, 1000)
	for i := range link {
		metres := float64(10 + i/2)
		link[i] = second{metres: metres, driving: true, heard: true, dBm: -30*math.Log10(metres) + float64(i%2*8)}
	}
	for _, i := range []int{10, 11, 900, 901, 902, 903, 904, 905} {
		link[i].heard = false
	}
	if got, want := signalOf(link).String(), "3.0 | 4.0 | -1.00, 1.00, -1.00 | 8.0, NaN"; got != want {
		t.Errorf("signal = %s, want %s", got, want)
	}
	if got, want := lossesOf(link), (losses{silent: 0.008, meanRun: 4, longest: 6, near: 0.25}); got != want {
		t.Errorf("losses = %v, want %v", got, want)
	}
}

func TestAnotherTableIsRefused(t *testing.T) {
	if _, err := read(strings.NewReader("a,b\n1,2\n")); err == nil || !strings.Contains(err.Error(), "no column") {
		t.Errorf("error = %v", err)
	}
}
