package main

import (
	"runtime"
	"runtime/debug"
	"runtime/metrics"
)

// paceCollector sets the garbage collector's target, now and after each collection.
func paceCollector() {
	debug.SetGCPercent(collectorTarget())
	runtime.AddCleanup(new(*int), func(struct{}) { paceCollector() }, struct{}{})
}

// collectorTarget returns by what percentage the heap may grow. A run's heap is
// small, and would by default be collected all the time. But waypoints and the
// record of datagrams may take hundreds of megabytes. They hold no pointers and
// cost a collection nothing, so they earn no room for garbage.
func collectorTarget() int {
	const least, most, spareBytes = 10, 300, 32 << 20
	samples := []metrics.Sample{{Name: "/gc/heap/live:bytes"}, {Name: "/gc/scan/heap:bytes"}}
	metrics.Read(samples)
	live, scanned := samples[0].Value.Uint64(), samples[1].Value.Uint64()
	return int(min(max((most*scanned+100*spareBytes)/max(live, 1), least), most))
}
