package main

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/porous-go/porous"
	"github.com/porous-go/porous/pkg/realtime"
	"github.com/porous-go/porous/plugins/noise"
	"github.com/porous-go/porous/plugins/unordered"
)

const (
	mingw = "x86_64-w64-mingw32-gcc"
	wine  = "/usr/lib/wine/wine64"
)

// needTools skips a test that builds the library, which is slow, unless POROUS_NATIVE
// is set. A missing tool then fails it.
func needTools(t *testing.T, tools ...string) {
	if os.Getenv("POROUS_NATIVE") == "" {
		t.Skip("it builds the library; run .ci/native, or set POROUS_NATIVE=1")
	}
	require.Equal(t, "linux", runtime.GOOS, "POROUS_NATIVE is set, but these tests are written for Linux")
	for _, tool := range tools {
		_, err := exec.LookPath(tool)
		require.NoError(t, err, "POROUS_NATIVE is set, but a tool is missing")
	}
}

// command has a time limit, and ends with the test.
func command(t *testing.T, args ...string) *exec.Cmd {
	ctx, cancel := context.WithTimeout(t.Context(), 5*time.Minute)
	t.Cleanup(cancel)
	cmd := exec.CommandContext(ctx, args[0], args[1:]...)
	cmd.WaitDelay = time.Second // Wine's server inherits the pipes, and outlives the program
	return cmd
}

func output(t *testing.T, args ...string) (string, error) {
	out, err := command(t, args...).CombinedOutput()
	if errors.Is(err, exec.ErrWaitDelay) {
		err = nil
	}
	return strings.ReplaceAll(string(out), "\r\n", "\n"), err
}

func mustRun(t *testing.T, args ...string) string {
	out, err := output(t, args...)
	require.NoError(t, err, "%v:\n%s", args, out)
	return out
}

// compileC returns the path of a program that is linked to the library in dir.
func compileC(t *testing.T, compiler, dir, source string) string {
	program := filepath.Join(dir, filepath.Base(source)+".exe")
	mustRun(t, compiler, "-std=c11", "-Wall", "-Wextra", "-pedantic", "-Werror", "-I.", source, "-L"+dir, "-lporous", "-o", program)
	return program
}

func compileCSharp(t *testing.T, dir, source string) string {
	program := filepath.Join(dir, filepath.Base(source)+".exe")
	mustRun(t, "mcs", "-warn:4", "-warnaserror", "-out:"+program, "csharp/Porous.cs", source)
	return program
}

func TestNativeOnLinux(t *testing.T) {
	needTools(t, "gcc", "g++", "mcs", "mono")
	dir := t.TempDir()
	mustRun(t, "go", "build", "-buildmode=c-shared", "-o", filepath.Join(dir, "libporous.so"), ".")
	t.Setenv("LD_LIBRARY_PATH", dir)
	server := startExampleServer(t)

	t.Run("C example", func(t *testing.T) { checkExample(t, server, compileC(t, "gcc", dir, "../../examples/c/echo.c")) })
	t.Run("C API", func(t *testing.T) { checkAPI(t, compileC(t, "gcc", dir, "testdata/api.c")) })
	t.Run("C# example", func(t *testing.T) {
		checkExample(t, server, "mono", compileCSharp(t, dir, "../../examples/csharp/Echo.cs"))
	})
	t.Run("C# API", func(t *testing.T) { checkAPI(t, "mono", compileCSharp(t, dir, "testdata/Api.cs")) })
	t.Run("header in C++", func(t *testing.T) {
		mustRun(t, "g++", "-fsyntax-only", "-Wall", "-pedantic", "-Werror", "-x", "c++", "porous.h")
	})
}

func TestNativeUnderWine(t *testing.T) {
	needTools(t, mingw, wine)
	overlay := os.Getenv("POROUS_WINE_OVERLAY")
	require.NotEmpty(t, overlay, "Wine must be set up first; run .ci/native library")
	dir := t.TempDir()
	mustRun(t, "env", "GOOS=windows", "GOARCH=amd64", "CGO_ENABLED=1", "CC="+mingw,
		"go", "build", "-overlay", overlay, "-buildmode=c-shared", "-o", filepath.Join(dir, "libporous.dll"), ".")

	t.Run("C example", func(t *testing.T) {
		checkExample(t, startExampleServer(t), wine, compileC(t, mingw, dir, "../../examples/c/echo.c"))
	})
	t.Run("C API", func(t *testing.T) { checkAPI(t, wine, compileC(t, mingw, dir, "testdata/api.c")) })
}

type exampleServer struct{ address, key string }

func startExampleServer(t *testing.T) (server exampleServer) {
	program := filepath.Join(t.TempDir(), "server")
	mustRun(t, "go", "build", "-o", program, "../../examples/c/server")
	cmd := command(t, program, "127.0.0.1:0")
	out, err := cmd.StdoutPipe()
	require.NoError(t, err)
	require.NoError(t, cmd.Start())
	t.Cleanup(func() { _ = cmd.Wait() }) // the end of the test has killed it
	_, err = fmt.Fscanln(bufio.NewReader(out), &server.address, &server.key)
	require.NoError(t, err)
	return server
}

func checkExample(t *testing.T, server exampleServer, program ...string) {
	require.Equal(t, "echo: hello\ndisconnected: goodbye\n", mustRun(t, append(program, server.address, server.key, "hello")...))

	out, err := output(t, append(program, server.address, noise.GenerateKey().Public().String(), "hello")...)
	require.Error(t, err)
	require.Contains(t, out, noise.ErrServerKey.Error())
}

// checkAPI runs a program of testdata, which uses every function against this echo server.
func checkAPI(t *testing.T, program ...string) {
	key := noise.GenerateKey()
	server, err := porous.Listen("127.0.0.1:0", realtime.Stack(), porous.Use(noise.New(noise.Config{Key: key})),
		porous.Channels(2), porous.Channel(1, porous.ChannelConfig{Sequencer: unordered.New(unordered.Config{})}),
		porous.Admit(func(r porous.Request) error {
			if string(r.Token) != "ada" {
				return &porous.RefusalError{Code: 200, Reason: "unknown player"}
			}
			return nil
		}))
	require.NoError(t, err)
	t.Cleanup(func() { _ = server.Close(t.Context()) })
	go echoAll(t.Context(), server)

	stack := "realtime+noise:server=" + key.Public().String()
	require.Equal(t, "ok\n", mustRun(t, append(program, server.Addr().String(), stack)...))
}

func echoAll(ctx context.Context, server *porous.Host) {
	for {
		peer, err := server.Accept(ctx)
		if err != nil {
			return
		}
		go func() {
			for {
				m, err := peer.Receive(ctx)
				if err != nil || peer.Send(ctx, m.Channel, m.Mode, m.Data) != nil {
					return
				}
			}
		}()
	}
}
