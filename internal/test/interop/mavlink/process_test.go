//go:build linux

package mavlink

import (
	"bytes"
	"context"
	"fmt"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"sync"
	"syscall"
	"testing"
	"time"

	"github.com/manet/manet/examples/internal/cli/clitest"
	"github.com/manet/manet/examples/interop/netns"
)

const repository = "../../../.."

// scratch holds the bridge and its key file, and is where every process runs.
var scratch string

func TestMain(m *testing.M) {
	var err error
	if scratch, err = os.MkdirTemp("", "mavlink"); err != nil {
		panic(err)
	}
	defer os.RemoveAll(scratch)
	m.Run()
}

func run(dir, program string, args ...string) error {
	ctx, cancel := context.WithTimeout(context.Background(), 5*time.Minute)
	defer cancel()
	cmd := exec.CommandContext(ctx, program, args...)
	cmd.Dir = dir
	if out, err := cmd.CombinedOutput(); err != nil {
		return fmt.Errorf("%s: %w\n%s", cmd, err, out)
	}
	return nil
}

var buildBridge = sync.OnceValue(func() error {
	if err := run(repository, "go", "build", "-buildvcs=false", "-o", scratch, "./examples/bridge"); err != nil {
		return err
	}
	return run(scratch, "./bridge", "-new-key-file", "fleet.keys")
})

// installLibrary returns a folder with what package.json asks for.
var installLibrary = sync.OnceValues(func() (string, error) {
	manifest, err := os.ReadFile("package.json")
	if err != nil {
		return "", err
	}
	dir, err := filepath.Abs(filepath.Join(repository, ".cache", "mavlink"))
	if err != nil {
		return "", err
	}
	modules := filepath.Join(dir, "node_modules")
	stamp := filepath.Join(modules, ".manifest")
	if installed, _ := os.ReadFile(stamp); bytes.Equal(installed, manifest) {
		return modules, nil
	}
	if err := os.MkdirAll(dir, 0o755); err != nil {
		return "", err
	}
	if err := os.WriteFile(filepath.Join(dir, "package.json"), manifest, 0o644); err != nil {
		return "", err
	}
	// Peer dependencies would bring a whole TypeScript compiler.
	if err := run(dir, "npm", "install", "--ignore-scripts", "--legacy-peer-deps", "--no-package-lock", "--no-audit", "--no-fund"); err != nil {
		return "", err
	}
	return modules, os.WriteFile(stamp, manifest, 0o644)
})

// host makes commands that run in one place.
type host func(program string, args ...string) *exec.Cmd

type process struct {
	clitest.Output
	cmd   *exec.Cmd
	stdin io.Writer
	ended chan struct{}
}

func (h host) bridge(t *testing.T, args string) *process {
	t.Helper()
	if err := buildBridge(); err != nil {
		t.Fatal(err)
	}
	p := start(t, h(filepath.Join(scratch, "bridge"), strings.Fields("-key-file fleet.keys "+args)...))
	p.Await(t, "msg=(bridging|relaying)")
	return p
}

func (h host) endpoint(t *testing.T, args string) *process {
	t.Helper()
	script, err := filepath.Abs("endpoint.js")
	if err != nil {
		t.Fatal(err)
	}
	cmd := h("node", append([]string{script}, strings.Fields(args)...)...)
	cmd.Env = append(os.Environ(), "NODE_PATH="+requireLibrary(t))
	return start(t, cmd)
}

func requireLibrary(t *testing.T) string {
	t.Helper()
	_, err := exec.LookPath("node")
	netns.Require(t, err)
	modules, err := installLibrary()
	netns.Require(t, err)
	return modules
}

func start(t *testing.T, cmd *exec.Cmd) *process {
	t.Helper()
	p := &process{cmd: cmd, ended: make(chan struct{})}
	cmd.Dir, cmd.Stdout, cmd.Stderr = scratch, p, p
	var err error
	if p.stdin, err = cmd.StdinPipe(); err != nil {
		t.Fatal(err)
	}
	if err := cmd.Start(); err != nil {
		t.Fatal(err)
	}
	go func() {
		_ = cmd.Wait() // stop reads the outcome from ProcessState
		close(p.ended)
	}()
	t.Cleanup(func() {
		_ = cmd.Process.Kill() // it may have ended
		<-p.ended
		if t.Failed() {
			text := p.String()
			t.Logf("%s\n%s", cmd, text[max(0, len(text)-1500):])
		}
	})
	return p
}

func (p *process) signal(t *testing.T, s syscall.Signal) {
	t.Helper()
	if err := p.cmd.Process.Signal(s); err != nil {
		t.Fatal(err)
	}
}

// stop expects a bridge to end cleanly on SIGTERM.
func (p *process) stop(t *testing.T) {
	t.Helper()
	p.signal(t, syscall.SIGTERM)
	p.Await(t, "msg=stopped")
	select {
	case <-p.ended:
		if !p.cmd.ProcessState.Success() {
			t.Errorf("%s: %v", p.cmd, p.cmd.ProcessState)
		}
	case <-time.After(clitest.Patience):
		t.Errorf("%s ignores SIGTERM", p.cmd)
	}
}
