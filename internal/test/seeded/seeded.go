// Package seeded tries rapid properties on the same cases in every run, so that
// the suite fails only for a change in the code. With -rapid.checks or
// -rapid.seed, rapid searches for new cases instead.
package seeded

import (
	"flag"
	"strconv"
	"testing"

	"pgregory.net/rapid"
)

// Searching reports whether the command line asks for new cases.
func Searching() (set bool) {
	flag.Visit(func(f *flag.Flag) { set = set || f.Name == "rapid.checks" || f.Name == "rapid.seed" })
	return set
}

// Check tries a property on a number of cases. It borrows rapid's flags, so it
// must not run in parallel with another use of rapid.
func Check(t *testing.T, cases int, property func(*rapid.T)) {
	t.Helper()
	if !Searching() {
		seed, checks := flag.Lookup("rapid.seed").Value, flag.Lookup("rapid.checks").Value
		defer func(s, c string) { _, _ = seed.Set(s), checks.Set(c) }(seed.String(), checks.String())
		if seed.Set("1") != nil || checks.Set(strconv.Itoa(cases)) != nil {
			t.Fatal("rapid's flags have changed")
		}
	}
	rapid.Check(t, property)
}
