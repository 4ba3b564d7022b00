package main

import (
	"context"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"
)

// writerFunc is called with each line that a program prints.
type writerFunc func(line string)

func (w writerFunc) Write(line []byte) (int, error) {
	w(string(line))
	return len(line), nil
}

// startServer returns where it listens, and a function that interrupts it and waits for its end.
func startServer(t *testing.T, name string) (addr string, shutDown func() error) {
	ctx, interrupt := context.WithCancel(t.Context())
	printed, out := io.Pipe()
	served := make(chan error, 1)
	go func() {
		err := run(ctx, out, []string{"serve", "127.0.0.1:0", name})
		out.CloseWithError(err)
		served <- err
	}()
	_, err := fmt.Fscanf(printed, "listening on %s\n", &addr)
	require.NoError(t, err)
	return addr, func() error {
		interrupt()
		return <-served
	}
}

func TestInterruptedDownloadResumesOnSockets(t *testing.T) {
	source := filepath.Join(t.TempDir(), "original")
	require.NoError(t, os.WriteFile(source, original, 0o600))
	addr, shutDown := startServer(t, source)
	target := filepath.Join(t.TempDir(), "copy")
	args := []string{"get", addr, target}

	// The client is interrupted as it prints its first offset, before any block. The test then adds some.
	ctx, interrupt := context.WithCancel(t.Context())
	defer interrupt()
	require.ErrorIs(t, run(ctx, writerFunc(func(line string) {
		if strings.HasPrefix(line, "downloading") {
			interrupt()
		}
	}), args), errInterrupted)
	require.NoError(t, os.WriteFile(target+".part", original[:1000], 0o600))

	var out strings.Builder
	require.NoError(t, run(t.Context(), &out, args))
	require.Contains(t, out.String(), "downloading from byte 1000 of")
	requireOnlyFile(t, target, original)

	missing := filepath.Join(t.TempDir(), "missing", "copy")
	require.ErrorIs(t, run(t.Context(), io.Discard, []string{"get", addr, missing}), os.ErrNotExist)
	require.NoError(t, shutDown())
}

func TestWrongArguments(t *testing.T) {
	missing := filepath.Join(t.TempDir(), "missing")
	require.ErrorContains(t, run(t.Context(), io.Discard, nil), "usage:")
	require.ErrorContains(t, run(t.Context(), io.Discard, []string{"get", "127.0.0.1", missing}), "the server's address")
	require.ErrorIs(t, run(t.Context(), io.Discard, []string{"serve", "127.0.0.1:0", missing}), os.ErrNotExist)
}
