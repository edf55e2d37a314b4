// Package fleet runs nodes as real processes on the hosts of a [netns.Radio],
// and drives traffic between them.
//
// Each process is this same program run again, so main or TestMain must begin
// with [Serve]. The parent commands it by net/rpc over standard input and output.
package fleet

import (
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/netip"
	"net/rpc"
	"os"
	"os/exec"
	"time"

	"github.com/manet/manet"
	"github.com/manet/manet/examples/interop/netns"
)

// specVariable holds a child's Spec.
const specVariable = "MANET_FLEET_SPEC"

// Spec describes a process.
type Spec struct {
	// ID is the node's ID. Zero means the number of its host.
	ID manet.ID
	// Stack names the node's routing, as the commands' -stack flag does.
	Stack string
	// IPv6 runs the transport over IPv6.
	IPv6 bool
	// ReadySocket hands the transport a socket in place of an interface's name.
	ReadySocket bool
	// Routed, if set, runs no node. Traffic goes as plain UDP to these
	// addresses, for another daemon to route.
	Routed map[manet.ID]netip.Addr
}

// Host is a running process.
type Host struct {
	cmd    *exec.Cmd
	client *rpc.Client
}

// Launch starts a process on a host, and does not wait for it to be ready.
func Launch(radio *netns.Radio, host int, spec Spec) (*Host, error) {
	if spec.ID == 0 {
		spec.ID = manet.ID(host)
	}
	encoded, err := json.Marshal(spec)
	if err != nil {
		return nil, err
	}
	self, err := os.Executable()
	if err != nil {
		return nil, err
	}
	cmd := radio.Command(host, self)
	cmd.Env = append(os.Environ(), specVariable+"="+string(encoded))
	return Start(cmd)
}

// Start runs a command that serves net/rpc on its standard input and output, and
// exits when its input ends. Unless it calls [Serve], the host suits only [Call],
// [Host.Signal] and [Host.Stop].
func Start(cmd *exec.Cmd) (*Host, error) {
	cmd.Stderr = os.Stderr
	in, errIn := cmd.StdinPipe()
	out, errOut := cmd.StdoutPipe()
	if err := errors.Join(errIn, errOut); err != nil {
		return nil, err
	}
	if err := cmd.Start(); err != nil {
		return nil, err
	}
	return &Host{cmd: cmd, client: rpc.NewClient(pipes{out, in})}, nil
}

type pipes struct {
	io.Reader
	io.WriteCloser
}

// Signal sends a signal to the process.
func (h *Host) Signal(s os.Signal) error { return h.cmd.Process.Signal(s) }

// Stop has the process close its node and exit, and reports if that failed.
func (h *Host) Stop() error {
	h.client.Close()
	stuck := time.AfterFunc(20*time.Second, func() { _ = h.Signal(os.Kill) })
	defer stuck.Stop()
	return h.cmd.Wait()
}

// Call calls a method of a service in the process, such as "Agent.Reach".
func Call[Reply, Args any](h *Host, method string, args Args) (reply Reply, err error) {
	if err := h.client.Call(method, args, &reply); err != nil {
		return reply, fmt.Errorf("%s: %w", method, err)
	}
	return reply, nil
}

// Reach sends requests to a node, 50 a second, until one of them is answered.
func (h *Host) Reach(to manet.ID, limit time.Duration) (Arrival, error) {
	return Call[Arrival](h, "Agent.Reach", Target{to, limit})
}

// StartFlow begins to send numbered datagrams to a node, 50 a second.
func (h *Host) StartFlow(to manet.ID, limit time.Duration) error {
	_, err := Call[bool](h, "Agent.StartFlow", Target{to, limit})
	return err
}

// StopFlow ends the flow, and returns how many datagrams it offered.
func (h *Host) StopFlow() (int, error) { return Call[int](h, "Agent.StopFlow", true) }

// Arrivals returns the datagrams of a flow that have come, in order of arrival.
func (h *Host) Arrivals() ([]Arrival, error) { return Call[[]Arrival](h, "Agent.Arrivals", true) }

// State returns the present state of the node.
func (h *Host) State() (State, error) { return Call[State](h, "Agent.State", true) }
