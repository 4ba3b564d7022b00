//go:build !js

// Porous-web writes the files with which a page in JavaScript or TypeScript connects to a
// server of package webrtc:
//
//	go run github.com/porous-go/porous/cmd/porous-web [-all] FOLDER
//
// They are porous.js, its declarations porous.d.ts, and the two that it loads: porous.wasm,
// which is this package built for js/wasm, and Go's wasm_exec.js. Run it in a module that
// requires Porous.
//
// The client has the plugins of the stacks default and realtime, and noise and unordered.
// With -all it has every plugin, and is a larger download.
package main

import (
	_ "embed"
	"errors"
	"flag"
	"fmt"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
)

const (
	usage       = "usage: porous-web [-all] FOLDER"
	thisPackage = "github.com/porous-go/porous/cmd/porous-web"
)

var (
	//go:embed porous.js
	module []byte
	//go:embed porous.d.ts
	declarations []byte
)

func main() {
	if err := run(os.Args[1:]); err != nil {
		fmt.Fprintln(os.Stderr, err)
		os.Exit(1)
	}
}

func run(args []string) error {
	flags := flag.NewFlagSet("porous-web", flag.ContinueOnError)
	flags.SetOutput(io.Discard)
	all := flags.Bool("all", false, "")
	if err := flags.Parse(args); err != nil {
		return fmt.Errorf("%w\n%s", err, usage)
	}
	if flags.NArg() != 1 {
		return errors.New(usage)
	}
	folder := flags.Arg(0)
	if err := os.MkdirAll(folder, 0o755); err != nil {
		return err
	}
	if err := buildClient(filepath.Join(folder, "porous.wasm"), *all); err != nil {
		return err
	}
	support, err := readWasmExec()
	if err != nil {
		return err
	}
	return errors.Join(
		os.WriteFile(filepath.Join(folder, "wasm_exec.js"), support, 0o644),
		os.WriteFile(filepath.Join(folder, "porous.js"), module, 0o644),
		os.WriteFile(filepath.Join(folder, "porous.d.ts"), declarations, 0o644))
}

func buildClient(file string, allPlugins bool) error {
	args := []string{"build", "-trimpath", "-ldflags=-s -w", "-o", file}
	if allPlugins {
		args = append(args, "-tags=porous_all")
	}
	build := exec.Command("go", append(args, thisPackage)...)
	build.Env = append(build.Environ(), "GOOS=js", "GOARCH=wasm")
	if output, err := build.CombinedOutput(); err != nil {
		return fmt.Errorf("build the client, which needs Go and a module that requires Porous: %w\n%s", err, output)
	}
	return nil
}

// readWasmExec returns the script that runs Go in a browser. It must be of the Go that built the client.
func readWasmExec() ([]byte, error) {
	root, err := exec.Command("go", "env", "GOROOT").Output()
	if err != nil {
		return nil, fmt.Errorf("go env GOROOT: %w", err)
	}
	return os.ReadFile(filepath.Join(strings.TrimSpace(string(root)), "lib", "wasm", "wasm_exec.js"))
}
