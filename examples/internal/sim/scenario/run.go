package scenario

import (
	"bytes"
	"errors"
	"fmt"
	"time"

	"github.com/manet/manet"
	"github.com/manet/manet/internal/node/simhook"
	"github.com/manet/manet/routing"
	"github.com/manet/manet/transport/mesh"
)

// fleetKey is no secret. It is there so that frames pay for encryption.
var fleetKey = bytes.Repeat([]byte{0x5a}, 32)

// Sim is a run in progress.
type Sim struct {
	Mesh *mesh.Mesh
	// Nodes is empty if the oracle runs in their place.
	Nodes []*manet.Node

	scenario   *Scenario
	traffic    *traffic
	oracle     *oracle      // nil if there are nodes
	faults     []mesh.Fault // in force, by node
	attendance attendance
	err        error
}

// Every calls f at each multiple of a positive period, from now on.
func (s *Sim) Every(period time.Duration, f func()) {
	if period <= 0 {
		s.fail(fmt.Errorf("the period %v of a hook is not positive", period))
		return
	}
	s.Mesh.After(period, func() {
		f()
		s.Every(period, f)
	})
}

// fail ends the run with the first error that is not nil.
func (s *Sim) fail(err error) {
	if s.err == nil {
		s.err = err
	}
}

// Run simulates the scenario on the calling goroutine.
func (s Scenario) Run() (Result, error) {
	if err := s.Validate(); err != nil {
		return Result{}, err
	}
	sim := &Sim{Mesh: mesh.New(s.medium()), scenario: &s, attendance: attendance{left: map[int]control{}}}
	sim.Mesh.Run(s.Start)
	sim.traffic = newTraffic(sim)
	sim.faults = make([]mesh.Fault, len(s.Tracks))
	if s.OracleStack {
		sim.oracle = newOracle(sim)
	}
	defer sim.close()
	for node := range s.Tracks {
		if err := sim.addNode(node); err != nil {
			return Result{}, err
		}
	}
	for _, f := range s.Faults {
		sim.Mesh.After(f.From, func() {
			sim.faults[f.Node] = f.Fault
			sim.fail(sim.Mesh.Misbehave(ID(f.Node), f.Fault))
		})
	}
	sim.traffic.start()
	if s.Setup != nil {
		s.Setup(sim)
	}
	sim.attendance.note(sim)
	for sim.err == nil && sim.Mesh.Now() < s.Duration {
		sim.Mesh.Run(min(presenceStep, s.Duration-sim.Mesh.Now()))
		sim.attendance.note(sim)
		if s.Progress != nil {
			s.Progress(float64(sim.Mesh.Now()-s.Start) / float64(s.Duration-s.Start))
		}
	}
	if sim.err != nil {
		return Result{}, sim.err
	}
	return sim.result(), nil
}

func (s *Sim) addNode(node int) error {
	sc, id := s.scenario, ID(node)
	s.Mesh.Place(id, sc.Tracks[node])
	var badRange, badCharge error
	if sc.Ranges != nil {
		badRange = s.Mesh.SetRange(id, sc.Ranges[node])
	}
	if sc.Charges != nil {
		badCharge = s.Mesh.SetBattery(id, sc.Charges[node])
	}
	if err := errors.Join(badRange, badCharge); err != nil {
		return fmt.Errorf("node %d: %w", node, err)
	}
	if s.oracle != nil {
		return s.oracle.attach(s.Mesh.Attach(id))
	}
	probe := &simhook.Hooks{
		Transport: s.Mesh.Attach(id), Plain: sc.Plain, BeaconInterval: sc.BeaconInterval,
		PromptAcks: sc.PromptAcks, Trace: s.traffic.follow,
	}
	if sc.Inspect != nil {
		probe.Inspect = func(r routing.Router, agents []routing.Agent) { sc.Inspect(node, r, agents) }
	}
	config := manet.Config{ID: id, Keys: [][]byte{fleetKey}, Routing: sc.Stack.Routing, Strategies: sc.Stack.Strategies}
	config.Transports = append(config.Transports, probe)
	n, err := manet.New(config)
	if err != nil {
		return err
	}
	s.Nodes = append(s.Nodes, n)
	return nil
}

func (s *Sim) close() {
	s.traffic.over = true
	for _, n := range s.Nodes {
		_ = n.Close() // a mesh transport closes without fail
	}
}
