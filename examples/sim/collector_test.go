package main

import (
	"runtime"
	"runtime/debug"
	"testing"
)

func TestLargeTablesEarnNoRoomForGarbage(t *testing.T) {
	table := make([]byte, 256<<20) // never touched, so it takes no real memory
	runtime.GC()
	if got := collectorTarget(); got > 50 {
		t.Errorf("the heap may grow by %d%%", got)
	}
	runtime.KeepAlive(table)
	debug.FreeOSMemory()
	if got := collectorTarget(); got != 300 {
		t.Errorf("a small heap may grow by %d%%", got)
	}
}
