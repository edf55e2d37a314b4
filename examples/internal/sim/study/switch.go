package study

import (
	"github.com/manet/manet/examples/internal/sim/scenario"
	"github.com/manet/manet/routing"
)

// switchOff takes a part out of the strategies of package autonomic, on the nodes that
// are chosen. A name that they do not know is a mistake in the study.
func switchOff(s *scenario.Scenario, part string, chosen func(node int) bool) {
	earlier := s.Inspect
	s.Inspect = func(node int, router routing.Router, agents []routing.Agent) {
		if earlier != nil {
			earlier(node, router, agents)
		}
		for _, agent := range agents {
			if a, ok := agent.(interface{ SwitchOff(string) bool }); ok && chosen(node) && !a.SwitchOff(part) {
				panic("study: no part is called " + part)
			}
		}
	}
}

// switchedOff returns an arm under a new name, whose nodes all lack the parts.
func switchedOff(a Arm, name string, parts ...string) Arm {
	a.Name, a.Adjust = name, func(s *scenario.Scenario) {
		for _, part := range parts {
			switchOff(s, part, func(int) bool { return true })
		}
	}
	return a
}
