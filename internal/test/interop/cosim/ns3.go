package main

import (
	"bytes"
	"context"
	"crypto/sha256"
	"embed"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"time"

	"github.com/manet/manet/examples/internal/sim/flows"
)

//go:embed ns3
var sources embed.FS

const nodesPackage = "github.com/manet/manet/examples/interop/cosim/nodes"

var errNoNS3 = errors.New("ns-3 is missing: apt-get install g++ ns3 libns3-dev libgsl-dev libsqlite3-dev libxml2-dev")

// ns3 is the co-simulation, ready to run. Its program and its results are kept
// in a cache, under digests of all that they depend on.
type ns3 struct {
	cache, work    string
	program, nodes string
	fresh          bool // results are not read from the cache
}

// checkNS3 returns errNoNS3 unless the compiler finds ns-3's headers.
func checkNS3(ctx context.Context) error {
	probe := exec.CommandContext(ctx, "g++", "-std=c++17", "-E", "-x", "c++", "-")
	probe.Stdin = strings.NewReader("#if !__has_include(<ns3/wifi-module.h>)\n#error\n#endif\n")
	if probe.Run() != nil {
		return errNoNS3
	}
	return nil
}

// buildNS3 builds the nodes from the module that holds the current directory,
// and the ns-3 program unless it is in the cache. The caller must call close.
func buildNS3(ctx context.Context, progress io.Writer) (*ns3, error) {
	if err := checkNS3(ctx); err != nil {
		return nil, err
	}
	n := &ns3{cache: os.Getenv("COSIM_CACHE")}
	if n.cache == "" {
		base, err := os.UserCacheDir()
		if err != nil {
			return nil, fmt.Errorf("set COSIM_CACHE: %w", err)
		}
		n.cache = filepath.Join(base, "manet-cosim")
	}
	err := os.MkdirAll(n.cache, 0o750)
	if err != nil {
		return nil, err
	}
	if n.work, err = os.MkdirTemp(n.cache, "work"); err != nil {
		return nil, err
	}
	n.nodes = filepath.Join(n.work, "nodes")
	_, err = output(exec.CommandContext(ctx, "go", "build", "-trimpath", "-buildvcs=false", "-ldflags=-s -buildid=", "-o", n.nodes, nodesPackage))
	if err == nil {
		err = n.compile(ctx, progress)
	}
	if err != nil {
		n.close()
		return nil, err
	}
	return n, nil
}

func (n *ns3) close() { _ = os.RemoveAll(n.work) }

func (n *ns3) compile(ctx context.Context, progress io.Writer) error {
	if err := os.CopyFS(n.work, sources); err != nil {
		return err
	}
	files, _ := fs.Glob(sources, "ns3/*") // the pattern is sound
	for i, name := range files {
		files[i] = filepath.Join(n.work, name)
	}
	sum, err := digest("", files...)
	if err != nil {
		return err
	}
	n.program = filepath.Join(n.cache, "ns3-"+sum)
	if _, err := os.Stat(n.program); err == nil {
		return nil
	}
	fmt.Fprintln(progress, "compiling the ns-3 program, once")
	built := filepath.Join(n.work, "built")
	args := []string{"-std=c++17", "-O1", "-o", built, filepath.Join(n.work, "ns3", "main.cc")}
	for _, library := range strings.Fields("aodv olsr internet traffic-control wifi propagation mobility network core") {
		args = append(args, "-lns3-"+library)
	}
	if _, err := output(exec.CommandContext(ctx, "g++", args...)); err != nil {
		return err
	}
	return os.Rename(built, n.program)
}

// printed is what one run of ns-3 printed, and the CPU time that it and its nodes took.
type printed struct {
	Text string
	CPU  time.Duration
}

// run runs a setup with the given flows, or measures its radio's curve.
func (n *ns3) run(ctx context.Context, s setup, traffic []flows.Flow, curve bool) (printed, error) {
	args := strings.Fields(fmt.Sprintf("-radio %s -phy %s -seed %d", s.radio, s.phy, s.seed))
	var input bytes.Buffer
	var files []string
	if curve {
		args = append(args, "-curve", "on")
	} else {
		args = append(args, "-stack", s.stack, "-arp", s.arp, "-gps", s.gps,
			"-range", fmt.Sprint(s.told), "-duration", fmt.Sprint(s.duration.Seconds()))
		for _, f := range traffic {
			fmt.Fprintln(&input, f.Source, f.Destination, f.Time(0).Microseconds(), (f.Time(1) - f.Time(0)).Microseconds(), f.Count(), f.Bytes)
		}
		if files = append(files, s.trace); s.hasNodes() {
			files = append(files, n.nodes)
		}
	}
	var p printed
	sum, err := digest(fmt.Sprint(filepath.Base(n.program), args, &input), files...)
	if err != nil {
		return p, err
	}
	kept := filepath.Join(n.cache, sum+".json")
	if data, err := os.ReadFile(kept); !n.fresh && err == nil && json.Unmarshal(data, &p) == nil {
		return p, nil
	}
	cmd := exec.CommandContext(ctx, n.program, append(args, "-trace", s.trace, "-nodes", n.nodes)...)
	cmd.Stdin, cmd.Env = &input, append(os.Environ(), "GOMAXPROCS=1")
	if p.Text, err = output(cmd); err != nil {
		return p, err
	}
	p.CPU = cmd.ProcessState.UserTime() + cmd.ProcessState.SystemTime()
	data, err := json.Marshal(p)
	if err != nil {
		return p, err
	}
	return p, os.WriteFile(kept, data, 0o600)
}

// output runs a command. If it fails, the error holds what it said.
func output(cmd *exec.Cmd) (string, error) {
	var complaint strings.Builder
	cmd.Stderr = &complaint
	out, err := cmd.Output()
	if err != nil {
		return "", fmt.Errorf("%s: %w\n%s", filepath.Base(cmd.Path), err, &complaint)
	}
	return string(out), nil
}

// digest returns a name for a text and the content of some files.
func digest(text string, files ...string) (string, error) {
	sum := sha256.Sum256([]byte(text))
	for _, name := range files {
		data, err := os.ReadFile(name)
		if err != nil {
			return "", err
		}
		sum = sha256.Sum256(append(data, sum[:]...))
	}
	return fmt.Sprintf("%x", sum[:12]), nil
}
