package autonomic

import "slices"

// part is a mechanism of a strategy that the simulator can switch off, to measure
// what it contributes.
type part uint8

const (
	// Of Timers.
	partAlgorithm part = iota
	partMotion
	partFlicker
	// Of RLA.
	partRules
	partPacing // without it, every relay that has passed an audit rests like a diligent one
	partThreshold
	partDepth
	partStoredRoutes
	partSearch
	partPrices
	partAnswers // without it, the agent ignores every message, as if it had hung
)

var partNames = [...]string{
	partAlgorithm: "algorithm", partMotion: "motion", partFlicker: "flicker",
	partRules: "rules", partPacing: "pacing", partThreshold: "threshold", partDepth: "depth", partStoredRoutes: "stored routes",
	partSearch: "search", partPrices: "prices", partAnswers: "answers",
}

// switches has a bit for each part that is off.
type switches uint16

func (s switches) off(p part) bool { return s>>p&1 == 1 }

// SwitchOff reports whether there is a part of that name. Only the simulator can
// reach a node's agents to call it.
func (s *switches) SwitchOff(name string) bool {
	p := slices.Index(partNames[:], name)
	if p >= 0 {
		*s |= 1 << p
	}
	return p >= 0
}
