//go:build !js

package main

import (
	"os"
	"testing"

	"github.com/stretchr/testify/require"
)

// The tests of package webrtc run what the command writes, in a browser.

func TestWrongArguments(t *testing.T) {
	require.EqualError(t, run(nil), usage)
	require.ErrorContains(t, run([]string{"-every", "public"}), "-every")
}

func TestOutsideAModuleItSaysWhatItNeedsAndWritesNothing(t *testing.T) {
	t.Chdir(t.TempDir())
	t.Setenv("GOPROXY", "off")
	require.ErrorContains(t, run([]string{"public"}), "a module that requires Porous")
	files, err := os.ReadDir("public")
	require.NoError(t, err)
	require.Empty(t, files)
}
