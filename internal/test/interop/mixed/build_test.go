package mixed

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/manet/manet/examples/interop/netns"
)

// releaseCommit is the release that today's nodes must fly with.
const releaseCommit = "7a4e9e6ec72a920fdff54282e72311af7efbbc45"

// version says which code a node is built from.
type version string

const (
	released version = "released"
	current  version = "current"
)

// buildNodes compiles the command remote/node for each version, and returns the
// programs' paths.
func buildNodes(t *testing.T) map[version]string {
	t.Helper()
	dir := t.TempDir()
	tree := filepath.Join(dir, "tree")
	check(t, extractRelease(".", tree))
	// Here the copy keeps its import path, but belongs to the release's module,
	// and so gets the release's dependencies too.
	inRelease := filepath.Join(tree, "examples", "interop", "mixed")
	check(t, os.CopyFS(filepath.Join(inRelease, "remote"), os.DirFS("remote")))

	programs := map[version]string{}
	for v, source := range map[version]string{released: inRelease, current: "."} {
		programs[v] = filepath.Join(dir, string(v))
		// With -trimpath, the build cache serves whatever the directory's name.
		_, err := run(source, "go", "build", "-trimpath", "-buildvcs=false", "-o", programs[v], "./remote/node")
		check(t, err)
	}
	return programs
}

// extractRelease writes the release's files to the new directory tree, from the
// history of the clone that dir is in.
func extractRelease(dir, tree string) error {
	root, err := run(dir, "git", "rev-parse", "--show-toplevel")
	if err != nil {
		return fmt.Errorf("the release is built from history, which needs a git clone: %w", err)
	}
	if _, err := run(root, "git", "cat-file", "-e", releaseCommit+"^{commit}"); err != nil {
		if shallow, _ := run(root, "git", "rev-parse", "--is-shallow-repository"); shallow == "true" {
			return fmt.Errorf("this clone is shallow and lacks the release, commit %.7s: run git fetch --unshallow", releaseCommit)
		}
		return fmt.Errorf("this clone's history lacks the release, commit %.7s: %w", releaseCommit, err)
	}
	if err := os.Mkdir(tree, 0o700); err != nil {
		return err
	}
	archive := tree + ".tar"
	if _, err := run(root, "git", "archive", "-o", archive, releaseCommit); err != nil {
		return err
	}
	_, err = run(tree, "tar", "-xf", archive)
	return err
}

// run returns the trimmed output of a command that runs in dir.
func run(dir, program string, args ...string) (string, error) {
	var complaints strings.Builder
	cmd := exec.Command(program, args...)
	cmd.Dir, cmd.Env, cmd.Stderr = dir, append(os.Environ(), "GOWORK=off"), &complaints
	out, err := cmd.Output()
	if err != nil {
		return "", fmt.Errorf("in %s, %s: %w: %s", dir, cmd, err, &complaints)
	}
	return strings.TrimSpace(string(out)), nil
}

func TestAShallowCloneIsToldHowToGetTheRelease(t *testing.T) {
	_, missing := exec.LookPath("git")
	netns.Require(t, missing)
	dir := t.TempDir()
	for _, command := range []string{
		"init origin",
		"-C origin commit --allow-empty -m first",
		"-C origin commit --allow-empty -m second",
		"clone --no-local --depth 1 origin shallow",
	} {
		const settings = "-c user.name=test -c user.email=test@example.com -c commit.gpgsign=false "
		_, err := run(dir, "git", strings.Fields(settings+command)...)
		check(t, err)
	}
	for clone, want := range map[string]string{"shallow": "git fetch --unshallow", "origin": "history lacks the release"} {
		err := extractRelease(filepath.Join(dir, clone), filepath.Join(dir, "tree"))
		if err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, want %q", clone, err, want)
		}
	}
}
