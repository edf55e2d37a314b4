package main

import (
	"encoding/json"
	"runtime"
	"syscall"
	"time"

	"github.com/manet/manet/examples/internal/sim/scenario"
	"github.com/manet/manet/internal/stacks"
	"github.com/manet/manet/transport/mesh"
)

// fitsMesh reports whether the mesh can run the setup too.
func (s setup) fitsMesh() bool {
	return !s.inNS3() && s.phy != "a" && (s.told == 0 || s.told == rangeMetres)
}

func (s setup) meshRadio() *mesh.Radio {
	r, _ := scenario.NamedRadio(s.radio) // validate has checked the name
	r.AdaptRate = s.phy == "g" && scenario.Fades(r)
	r.ResolveAddresses = s.arp == "real"
	return &r
}

// runMesh runs a loaded scenario in the project's simulator.
func runMesh(s setup, sc scenario.Scenario) (result, error) {
	sc.Radio, sc.Medium = *s.meshRadio(), mesh.Config{NoGPS: s.gps == "off", NoRange: s.told == 0}
	if sc.OracleStack = s.stack == oracle; s.hasNodes() {
		var err error
		if sc.Stack, err = stacks.Parse(s.stack); err != nil {
			return result{}, err
		}
	}
	runtime.GC()
	before := cpuTime()
	r, err := sc.Run()
	if err != nil {
		return result{}, err
	}
	res := result{Sent: r.Sent, Prompt: r.Prompt, AirSeconds: r.AirTime.Seconds(), CPUSeconds: (cpuTime() - before).Seconds()}
	res.line, err = json.Marshal(map[string]any{
		"radio": s.radio, "stack": s.stack, "sent": r.Sent, "delivered": r.Delivered, "pdr": r.PDR, "pdr_250ms": r.Prompt,
		"airtime_s": res.AirSeconds, "mac_retries": r.RadioRetries, "mac_giveups": r.RadioFailures,
		"mac_queue_drops": r.RadioQueueDrops, "frames": r.Stats.FramesSent, "ctrl_bytes": r.ControlBytes,
		"retransmissions": r.Stats.Retransmissions,
	})
	return res, err
}

// cpuTime returns what this process has used, on all its threads.
func cpuTime() time.Duration {
	var u syscall.Rusage
	_ = syscall.Getrusage(syscall.RUSAGE_SELF, &u) // it fails only for a bad argument
	return time.Duration(u.Utime.Nano() + u.Stime.Nano())
}
