package doctest

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"
)

func TestGoBlocksCompile(t *testing.T) {
	output, err := build(t, manual(t))
	require.NoError(t, err, output)
	require.Regexp(t, `ok\s+example.com/manual/\S*writing-a-plugin/mine`, output, "the guide's plugins must pass their kits")
	require.Regexp(t, `ok\s+example.com/manual/\S*tutorial/tug`, output, "the tutorial's game must pass its test")
}

func TestBlocksThatDoNotCompileAreFoundAtTheirLine(t *testing.T) {
	blocks := []string{
		"msg, err := peer.Receive(ctx)",
		"func wait(time int) int { return time }",
		"peer.Transmit(data)",
		"package main; func main() { missing() }",
		"if {",
	}
	text := "```go\n" + strings.Join(blocks, "\n```\n```go\n") + "\n```\n"
	output, err := build(t, []page{readPage(t, write(t, filepath.Join(t.TempDir(), "page.md"), text))})
	require.Error(t, err)
	for i, sound := range []bool{true, true, false, false, false} {
		require.Equal(t, !sound, strings.Contains(output, fmt.Sprintf("page.md:%d:", 3*i+2)), "%s\n%s", blocks[i], output)
	}
}

// build compiles the pages' blocks, and runs those that are tests, with one go command.
// They make a module of their own, so they see no more than a user's would.
func build(t *testing.T, pages []page) (output string, err error) {
	dir, imports := t.TempDir(), importable(t)
	for i, p := range pages {
		folder := filepath.Join(dir, fmt.Sprintf("%d-%s", i, strings.TrimSuffix(filepath.Base(p.path), ".md")))
		for _, b := range p.blocks {
			name := b.title
			if name == "" {
				name = fmt.Sprintf("line%d/block.go", b.line)
			}
			require.True(t, filepath.IsLocal(name), "%s:%d: the title %q leaves its folder", p.path, b.line, name)
			write(t, filepath.Join(folder, name), complete(fmt.Sprintf("//line %s:%d:1\n%s", p.path, b.line, b.code), imports))
		}
	}
	writeModule(t, dir)

	command := exec.Command("go", "test", "-vet=off", "./...")
	command.Dir = dir
	command.Env = append(command.Environ(), "GOWORK=off", "GOFLAGS=-mod=readonly")
	out, err := command.CombinedOutput()
	return string(out), err
}

// writeModule makes dir a module that requires the repository and all that it requires. The go
// command then needs only the modules that the other tests do. A workspace would need more.
func writeModule(t *testing.T, dir string) {
	root := repository(t)
	requirements, err := os.ReadFile(filepath.Join(root, "go.mod"))
	require.NoError(t, err)
	sums, err := os.ReadFile(filepath.Join(root, "go.sum"))
	require.NoError(t, err)

	renamed := strings.Replace(string(requirements), "module "+module, "module example.com/manual", 1)
	write(t, filepath.Join(dir, "go.mod"), fmt.Sprintf("%s\nrequire %s v0.0.0\nreplace %[2]s => %q\n", renamed, module, root))
	write(t, filepath.Join(dir, "go.sum"), string(sums))
}
